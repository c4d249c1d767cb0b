"""`pricinglib build` and `pricinglib run`. Output appears only once all of it is ready."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from pricinglib.book.contents import notebooks
from pricinglib.book.execute import execute, execute_all
from pricinglib.book.page import render_page
from pricinglib.book.parameters import COMMON
from pricinglib.book.render import render_site
from pricinglib.book.results import write_results
from pricinglib.errors import check_choice
from pricinglib.montecarlo.workers import connect

QUICK_NOTICE = "Quick profile: this copy was built on few replications, so its numbers are noisy."
MANIFEST = ".built.json"  # the files of the last build, which the next may remove


def build_book(out: Path, profile: str, settings: Mapping[str, Any]) -> Path:
    """Write html/, notebooks/ and results/ under `out`, and return the front page."""
    _check_settings(settings)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        ready = Path(scratch) / "ready"
        everything = notebooks().values()
        executed = execute_all([n for n in everything if not n.reads_results], profile, settings)
        write_results(executed.values(), ready / "results")
        reporting = {**settings, "results": str(ready / "results")}
        executed |= execute_all([n for n in everything if n.reads_results], profile, reporting)
        write_results(executed.values(), ready / "results")

        notice = QUICK_NOTICE if profile == "quick" else ""
        render_site(executed, Path(scratch) / "book", notice).rename(ready / "html")
        (ready / "notebooks").mkdir()
        for name, notebook in executed.items():
            if notice:
                notebook.cells.insert(1, nbformat.v4.new_markdown_cell(f"> **{notice}**", id="quick-profile"))
            nbformat.write(notebook, ready / "notebooks" / f"{name}.ipynb")
        _publish(ready, out)
    return out / "html" / "index.html"


def run_chapter(name: str, parameters: Mapping[str, Any], out: Path) -> Path:
    """Write NAME.ipynb, NAME.html and results/ under `out`, and return the page."""
    notebook = notebooks()[check_choice("chapter", name.removesuffix(".ipynb"), notebooks())]
    _check_settings(parameters)
    out.mkdir(parents=True, exist_ok=True)
    executed = execute(notebook, {key: _typed(value) for key, value in parameters.items()})
    page = render_page(executed, notebook.title)
    write_results([executed], out / "results")
    nbformat.write(executed, out / f"{notebook.name}.ipynb")
    (out / f"{notebook.name}.html").write_text(page, encoding="utf-8")
    return out / f"{notebook.name}.html"


def _typed(value: Any) -> Any:
    """Show 20 as a number in the notebook, but leave text such as "007" as it was typed."""
    return int(value) if isinstance(value, str) and value.isdecimal() and str(int(value)) == value else value


def _check_settings(settings: Mapping[str, Any]) -> None:
    for name in COMMON.keys() & settings.keys():
        COMMON[name](name, settings[name])
    if settings.get("scheduler"):
        connect(settings["scheduler"]).close()


def _publish(ready: Path, out: Path) -> None:
    """Swap each finished folder in by renaming. Files that no build put there are carried over."""
    try:
        ours = set(json.loads((out / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        ours = set()
    built = [path.relative_to(ready).as_posix() for path in ready.rglob("*") if path.is_file()]
    ours.update(built)
    with tempfile.TemporaryDirectory(dir=out, prefix=".publish-") as scratch:
        for folder in [path.name for path in ready.iterdir()]:
            new = Path(shutil.move(ready / folder, scratch))
            for path in (out / folder).rglob("*"):
                if (path.is_file() or path.is_symlink()) and path.relative_to(out).as_posix() not in ours:
                    kept = Path(scratch) / path.relative_to(out)
                    kept.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(path, kept, follow_symlinks=False)
            if (out / folder).exists():
                (out / folder).rename(f"{new}.old")
            new.rename(out / folder)
    (out / MANIFEST).write_text(json.dumps(built), encoding="utf-8")
