"""One edition of the book: a folder with a _config.yml and a _toc.yml, which alone says what is in it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from pricinglib.book.contents import Notebook, notebooks_of, open_notebook, pages_in
from pricinglib.book.tables import escape
from pricinglib.errors import InputError
from pricinglib.resources import SOURCES

CHAPTER_NAME = r"""book\.Chapter\(\s*["'](.+?)["']"""
SUFFIXES = (".ipynb", ".md", ".rst")


@dataclass(frozen=True)
class Edition:
    folder: Path
    title: str
    author: str
    parts: dict[str, list[str]]  # the pages under each caption; the front page comes first, under ""
    notebooks: dict[str, Notebook]  # by name

    @property
    def pages(self) -> list[str]:
        return [page for pages in self.parts.values() for page in pages]

    def retitle(self, notebook: Any) -> None:
        """Give the book's title to a notebook whose first cell is tagged `book-title`."""
        first = notebook.cells[0]
        if "book-title" in first.metadata.get("tags", ()):
            first.source = f"# {escape(self.title)}\n" + first.source.lstrip().partition("\n")[2]

    def has_dropped(self, page: str) -> bool:
        """Whether a page exists, here or in the packaged book, but is not in this edition."""
        return page not in self.pages and (_exists(self.folder, page) or _exists(SOURCES, page))


def read_edition(folder: Path = SOURCES, toc_file: Path | str = "_toc.yml") -> Edition:
    config = _loaded(folder / "_config.yml")
    return edition_of(folder, _loaded(folder / toc_file), config.get("title", ""), config.get("author", ""))


def edition_of(folder: Path, toc: dict[str, Any], title: Any, author: Any) -> Edition:
    """Refuses contents that could not be built, before any chapter runs."""
    parts = {"": list(pages_in({key: toc[key] for key in toc if key != "parts"}, folder))}
    for part in toc.get("parts") or ():
        caption = str(part.get("caption", "")) if isinstance(part, dict) else ""
        parts.setdefault(caption, []).extend(pages_in(part, folder))
    pages = [page for listed in parts.values() for page in listed]
    for page in pages:
        if not _exists(folder, page):
            raise InputError(
                f"_toc.yml lists {page}, and there is no such notebook or page. Mend or remove it."
            )
        if pages.count(page) > 1:
            raise InputError(f"_toc.yml lists {page} twice. Keep one.")
    named: dict[str, Notebook] = {}
    filing: dict[str, str] = {}  # the page that files its results under each name
    for notebook in notebooks_of(folder, pages):
        if named.setdefault(notebook.name, notebook) is not notebook:
            raise InputError(f"Two notebooks of the book are named {notebook.name}. Rename {notebook.page}.")
        cells = open_notebook(notebook.path).cells
        if not (cells and cells[0].cell_type == "markdown" and re.match(r"\s*# ", cells[0].source)):
            raise InputError(
                f"{notebook.page} has no title. Start it with a Markdown cell such as `# My chapter`."
            )
        for name in re.findall(CHAPTER_NAME, "\n".join(cell.source for cell in cells)):
            if filing.setdefault(name, notebook.page) != notebook.page:
                raise InputError(
                    f'{filing[name]} and {notebook.page} both call themselves "{name}". Change that name '
                    "wherever it stands in quotes in one of them."
                )
    return Edition(folder, str(title), str(author), parts, named)


def _exists(folder: Path, page: str) -> bool:
    return any((folder / f"{page}{suffix}").is_file() for suffix in SUFFIXES)


def _loaded(path: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load(path.read_bytes()) or {})
    except (yaml.YAMLError, ValueError, TypeError) as error:
        raise InputError(f"{path} cannot be read: {' '.join(str(error).split())}. Mend it.") from None
