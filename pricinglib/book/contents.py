"""The book's notebooks, or a user's own, and the parameters that each takes."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import yaml

from pricinglib.book.parameters import Declared, declarations
from pricinglib.errors import InputError, check_choice
from pricinglib.resources import SOURCES


@dataclass(frozen=True)
class Notebook:
    path: Path
    title: str
    declared: dict[str, Declared]
    quick: dict[str, Any]  # its parameters in the quick profile
    page: str = ""  # as in its book's _toc.yml, such as "chapters/frontier"

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def parameters(self) -> dict[str, dict[str, str]]:
        """Each one's default and help, as papermill reads them."""
        import papermill  # a chapter's own kernel has no need of it

        return papermill.inspect_notebook(str(self.path))

    @property
    def reads_results(self) -> bool:
        """Such a notebook reports on the others, and so runs after them."""
        return "results" in self.declared


@cache
def notebooks() -> dict[str, Notebook]:
    """Those of the packaged book, by name."""
    toc = yaml.safe_load((SOURCES / "_toc.yml").read_text(encoding="utf-8"))
    return {notebook.name: notebook for notebook in notebooks_of(SOURCES, pages_in(toc, SOURCES))}


def pages_in(toc: Any, folder: Path) -> Iterator[str]:
    """The pages that a _toc.yml lists, or any part of one, in order and without their files' endings."""
    if isinstance(toc, list):
        for entry in toc:
            yield from pages_in(entry, folder)
    elif isinstance(toc, dict):
        files = [str(toc[key]) for key in ("root", "file") if key in toc]
        if "glob" in toc:
            files += sorted(path.relative_to(folder).as_posix() for path in folder.glob(toc["glob"]))
        yield from (re.sub(r"\.(ipynb|md|rst)$", "", file) for file in files)
        yield from pages_in(list(toc.values()), folder)


def notebooks_of(folder: Path, pages: Iterable[str]) -> list[Notebook]:
    paths = {page: folder / f"{page}.ipynb" for page in pages}
    return [_notebook(path, page) for page, path in paths.items() if path.is_file()]


def find_notebook(name: str) -> Notebook:
    """The user's notebook if `name` is the path of one; otherwise the book's chapter of that name."""
    path = Path(name).expanduser()
    if path.suffix == ".ipynb" and path.is_file():
        return _notebook(path.resolve())
    if path.name != name or (path.suffix and path.stem not in notebooks()):
        raise InputError(
            f"There is no notebook at {name}. Give a chapter's name, or the path of an .ipynb file."
        )
    return notebooks()[check_choice("chapter", path.stem, notebooks())]


def open_notebook(path: Path) -> Any:
    import nbformat  # slow to import, and most kernels open no notebook

    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), 4)
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise InputError(
            f"{path} is not a Jupyter notebook, or is damaged. Save it again from Jupyter."
        ) from None


def declared_in(notebook: Any) -> dict[str, Declared]:
    tagged = (cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    return declarations(next(tagged, ""))


def check_names(names: Iterable[Any], own: Collection[str]) -> None:
    """Each must be one of `own` or, since a settings file serves every chapter, another chapter's."""
    for name in names:
        anywhere = dict.fromkeys(taken for notebook in notebooks().values() for taken in notebook.declared)
        if name not in own and name not in anywhere:
            check_choice("parameter", name, own or anywhere)


def _notebook(path: Path, page: str = "") -> Notebook:
    source = open_notebook(path)
    headings = (re.match(r"\s*# +(.+)", cell.source) for cell in source.cells if cell.cell_type == "markdown")
    title = next((found[1] for found in headings if found), path.stem)
    quick = dict(source.metadata.get("pricinglib", {}).get("quick", {}))
    return Notebook(path, title, declared_in(source), quick, page)
