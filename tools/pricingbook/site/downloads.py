"""The files that the site's pages offer, and the links to them."""

import html
from pathlib import Path

import nbformat
from docutils.nodes import make_id

from pricingbook.latex import latex_table
from pricingbook.results import notes_of
from pricingbook.site.executed import ExecutedBook
from pricingbook.site.portable_notebooks import homework, runnable, settings_of, tags_of
from pricingbook.site.wheel import WHEEL, write_wheel
from pricingbook.table_files import table_as_csv
from pricinglib.book.contents import Notebook
from pricinglib.book.tables import from_note

PDF = "book.pdf"


def write_downloads(book: ExecutedBook, site: Path) -> None:
    """Write notebooks/, homework/, tables/ and the wheel into the site."""
    for folder in ("notebooks", "homework", "tables"):
        (site / folder).mkdir(exist_ok=True)
    for name, notebook in book.notebooks.items():
        for note in notes_of(notebook):
            if stem := note.get("stem"):
                latex = latex_table(from_note(note), note["caption"], stem)
                (site / "tables" / f"{stem}.tex").write_text(latex, encoding="utf-8")
                (site / "tables" / f"{stem}.csv").write_bytes(table_as_csv(from_note(note)).encode())
        copy = runnable(book.edition, name, settings_of(notebook), book.addresses)
        nbformat.write(copy, site / "notebooks" / f"{name}.ipynb")
        if exercises := homework(copy):
            nbformat.write(exercises, site / "homework" / f"{name}.ipynb")
    write_wheel(site)


def table_links(chapter: Notebook, stem: str) -> str:
    files = {"CSV": f"tables/{stem}.csv", "LaTeX": f"tables/{stem}.tex"}
    links = " ".join(_link(chapter, text, file) for text, file in files.items())
    return f'<div class="table-files">This table as {links}</div>'


def chapter_links(book: ExecutedBook, chapter: Notebook) -> str:
    """The row of links under a page's title."""
    pages = book.edition.pages
    links = {"Notebook": f"notebooks/{chapter.name}.ipynb"}
    if chapter.page == pages[0]:
        links |= {"The book as a PDF": PDF if book.has_pdf else "", "Source": book.addresses.repository}
    else:
        if chapter.declared and "docs/parameters" in pages:
            links["Parameters"] = f"docs/parameters.html#{make_id(chapter.name)}"
        if any("solution" in tags_of(cell) for cell in book.notebooks[chapter.name].cells):
            links["Homework"] = f"homework/{chapter.name}.ipynb"
        links["Run on Binder"] = book.addresses.binder(chapter.page)
    if "docs/start" in pages:
        links["Getting started"] = "docs/start.html"
    shown = " ".join(_link(chapter, text, target) for text, target in links.items() if target)
    return f'<nav class="page-files" aria-label="Files of this page">{shown}</nav>'


def start_page(book: ExecutedBook, markdown: str) -> str:
    """docs/start.md, with the addresses of this edition in place of its comment."""
    site, repository = book.addresses.site, book.addresses.repository
    extras = {
        f'The whole book is also <a href="../{PDF}">one PDF</a>.': book.has_pdf,
        f"The source is at <{repository}>.": repository,
        "*Run on Binder*, under a chapter's title, opens the repository's copy of that notebook on a free "
        "public server, with the chapter's default parameters.": book.addresses.binder(""),
    }
    markdown = markdown.replace("<!-- this edition -->", " ".join(text for text, on in extras.items() if on))
    return markdown.replace(f"pip install ./{WHEEL}", f"pip install {site or '.'}/{WHEEL}")


def _link(chapter: Notebook, text: str, target: str) -> str:
    if "://" in target:
        return f'<a href="{html.escape(target)}">{text}</a>'
    address = "../" * chapter.page.count("/") + target
    saved = " download" if target.endswith((".ipynb", ".csv", ".tex")) else ""
    return f'<a href="{html.escape(address)}"{saved}>{text}</a>'
