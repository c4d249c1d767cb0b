"""The files that the site's pages offer, and the links to them."""

import html
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from pricingbook.latex import labelled, latex_frame
from pricingbook.results import notes_of, write_results, write_tables
from pricingbook.site.addresses import Addresses
from pricingbook.site.portable_notebooks import homework, runnable, settings_of, tags_of
from pricingbook.site.wheel import WHEEL, write_wheel
from pricinglib.book.contents import Notebook, notebooks

PDF = "book.pdf"


@dataclass(frozen=True)
class Edition:
    """What one build says of itself on its pages."""

    notice: str = ""
    addresses: Addresses = Addresses()
    has_pdf: bool = False


def write_downloads(executed: Mapping[str, Any], site: Path, addresses: Addresses) -> None:
    """Write notebooks/, homework/, tables/ and the wheel into the site."""
    for folder in ("notebooks", "homework", "tables"):
        (site / folder).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        exhibits = Path(scratch)
        write_results(executed.values(), exhibits)
        write_tables(executed.values(), exhibits)
        for name, notebook in executed.items():
            for stem, note in offered_tables(name, notebook):
                if "csv" in note:
                    latex = labelled(stem, [latex_frame(note["table"], note["caption"])])
                    (exhibits / f"{stem}.tex").write_text(latex, encoding="utf-8")
                    (exhibits / f"{stem}.csv").write_bytes(note["csv"].encode())
                for file in (f"{stem}.csv", f"{stem}.tex"):
                    shutil.copyfile(exhibits / file, site / "tables" / file)
            copy = runnable(notebooks()[name], settings_of(notebook), addresses)
            nbformat.write(copy, site / "notebooks" / f"{name}.ipynb")
            if exercises := homework(copy):
                nbformat.write(exercises, site / "homework" / f"{name}.ipynb")
    write_wheel(site)


def offered_tables(name: str, notebook: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each table's note, after the stem of its files: its exhibit, or else its place in the chapter."""
    for place, note in enumerate((note for note in notes_of(notebook) if "table" in note), 1):
        if "csv" in note or "results" in note:
            yield f"{name}-{place}" if "csv" in note else note["results"][0]["exhibit"], note


def table_links(chapter: Notebook, stem: str) -> str:
    files = {"CSV": f"tables/{stem}.csv", "LaTeX": f"tables/{stem}.tex"}
    links = " ".join(_link(chapter, text, file) for text, file in files.items())
    return f'<div class="table-files">This table as {links}</div>'


def chapter_links(chapter: Notebook, notebook: Any, edition: Edition) -> str:
    """The row of links under a page's title."""
    is_chapter, addresses = "/" in chapter.page, edition.addresses
    has_exercises = any("solution" in tags_of(cell) for cell in notebook.cells)
    links = {
        "Notebook": f"notebooks/{chapter.name}.ipynb",
        "Parameters": is_chapter and f"docs/parameters.html#{chapter.name.replace('_', '-')}",
        "Homework": has_exercises and f"homework/{chapter.name}.ipynb",
        "Run on Binder": is_chapter and addresses.binder(chapter.page),
        "The book as a PDF": not is_chapter and edition.has_pdf and PDF,
        "Source": not is_chapter and addresses.repository,
        "Getting started": "docs/start.html",
    }
    shown = " ".join(_link(chapter, text, target) for text, target in links.items() if target)
    return f'<nav class="page-files" aria-label="Files of this page">{shown}</nav>'


def start_page(markdown: str, edition: Edition) -> str:
    """docs/start.md, with the addresses of this edition in place of its comment."""
    site, repository = edition.addresses.site, edition.addresses.repository
    extras = {
        f'The whole book is also <a href="../{PDF}">one PDF</a>.': edition.has_pdf,
        f"The source is at <{repository}>.": repository,
        "*Run on Binder*, under a chapter's title, opens the repository's copy of that notebook on a free "
        "public server, with the chapter's default parameters.": edition.addresses.binder(""),
    }
    markdown = markdown.replace("<!-- this edition -->", " ".join(text for text, on in extras.items() if on))
    return markdown.replace(f"pip install ./{WHEEL}", f"pip install {site or '.'}/{WHEEL}")


def _link(chapter: Notebook, text: str, target: str) -> str:
    address = target if "://" in target else "../" * chapter.page.count("/") + target
    saved = " download" * (target.endswith((".ipynb", ".csv", ".tex")) and "://" not in target)
    return f'<a href="{html.escape(address)}"{saved}>{text}</a>'
