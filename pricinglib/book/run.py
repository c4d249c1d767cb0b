"""`pricinglib run`. Output appears only once the notebook has finished."""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat

from pricinglib.book.contents import find_notebook
from pricinglib.book.execute import execute, execute_in
from pricinglib.book.kernels import Kernel
from pricinglib.book.settings import check_scheduler, parameters_for
from pricinglib.errors import InputError
from pricinglib.process import FIGURES_VARIABLE


def run_chapter(
    name: str,
    parameters: Mapping[str, Any],
    out: Path,
    filed: Mapping[str, Any] | None = None,
    kernel: Kernel | None = None,
) -> Path:
    """Write NAME.ipynb, NAME.html, results/, tables/ and figures/ under `out`, and return the page.

    `name` is a chapter or the path of a notebook. `parameters` override `filed`, a settings file's.
    `kernel` is what `head_start` gave for the same name.
    """
    notebook = find_notebook(name)
    out.mkdir(parents=True, exist_ok=True)
    parameters = parameters_for(notebook, filed or {}, parameters)
    if (copy := out / f"{notebook.name}.ipynb").exists() and copy.samefile(notebook.path):
        raise InputError(f"The executed copy would replace {name} itself. Choose another folder with --out.")
    check_scheduler(parameters)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as meanwhile:
        writer = meanwhile.submit(_writer)
        figures, drawn = Path(kernel.variables[FIGURES_VARIABLE] if kernel else scratch), []
        if kernel:
            executed = execute_in(
                kernel, notebook, parameters, lambda: drawn.append(meanwhile.submit(_finish, figures))
            )
        else:
            executed = execute(notebook, parameters, figures)
        page = writer.result()(executed, notebook.title, out)
        for future in drawn:
            future.result()
        for figure in figures.iterdir():
            (out / "figures").mkdir(exist_ok=True)
            shutil.copyfile(figure, out / "figures" / figure.name)
    nbformat.write(executed, copy)
    (out / f"{notebook.name}.html").write_text(page, encoding="utf-8")
    return out / f"{notebook.name}.html"


def _finish(figures: Path) -> None:
    from pricinglib.book.figure_files import finish_drafts

    finish_drafts(figures)


def _writer() -> Callable[[Any, str, Path], str]:
    """What writes a notebook's results and returns its page. Its imports load while the notebook runs."""
    from pricinglib.book.page import render_page
    from pricinglib.book.results import write_results, write_tables
    from pricinglib.book.students import write_students_page

    def write(executed: Any, title: str, out: Path) -> str:
        page = render_page(executed, title)
        write_results([executed], out / "results")
        write_tables([executed], out / "tables")
        write_students_page(executed, out)
        return page

    return write
