"""`pricinglib run`. Output appears only once the notebook has finished."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from pricingbook.execute import execute
from pricingbook.page import render_page, write_students_page
from pricingbook.results import write_results, write_tables
from pricingbook.settings import check_scheduler, parameters_for
from pricinglib.book.contents import find_notebook
from pricinglib.errors import InputError


def run_chapter(
    name: str, parameters: Mapping[str, Any], out: Path, filed: Mapping[str, Any] | None = None
) -> Path:
    """Write NAME.ipynb, NAME.html, results/, tables/ and figures/ under `out`, and return the page.

    `name` is a chapter or the path of a notebook. `parameters` override `filed`, a settings file's.
    """
    notebook = find_notebook(name)
    out.mkdir(parents=True, exist_ok=True)
    parameters = parameters_for(notebook, filed or {}, parameters)
    if (copy := out / f"{notebook.name}.ipynb").exists() and copy.samefile(notebook.path):
        raise InputError(f"The executed copy would replace {name} itself. Choose another folder with --out.")
    check_scheduler(parameters)
    with tempfile.TemporaryDirectory() as figures:
        executed = execute(notebook, parameters, Path(figures))
        page = render_page(executed, notebook.title)
        for figure in Path(figures).iterdir():
            (out / "figures").mkdir(exist_ok=True)
            shutil.copyfile(figure, out / "figures" / figure.name)
    write_results([executed], out / "results")
    write_tables([executed], out / "tables")
    write_students_page(executed, out)
    nbformat.write(executed, copy)
    (out / f"{notebook.name}.html").write_text(page, encoding="utf-8")
    return out / f"{notebook.name}.html"
