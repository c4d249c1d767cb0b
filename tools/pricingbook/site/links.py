"""Links between an edition's pages."""

import posixpath
import re

import pricinglib
from pricingbook.results import notes_of
from pricingbook.site.executed import ExecutedBook
from pricinglib.book.contents import Notebook, notebooks
from pricinglib.phrases import listing

LINK_TO_A_PAGE = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+)\.(?:ipynb|md)(#[\w-]+)?\)")
LINK_TO_THE_KIT = re.compile(r'<a href="\.\./lesson/[^>]*>(.*?)</a>')
REFERENCE = "docs/reference"


def target_of(page: str, link: re.Match[str]) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link[2])).lstrip("/")


def relinked(book: ExecutedBook, page: str, markdown: str) -> str:
    """A link to a dropped page becomes text. One to `#table-STEM` or `#figure-NAME` finds that exhibit."""
    edition = book.edition

    def mended(link: re.Match[str]) -> str:
        text, target, anchor = link[1], target_of(page, link), link[3] or ""
        name = target.rpartition("/")[2]
        if re.fullmatch(r"Chapter \d+", text) and list(edition.notebooks) != list(notebooks()):
            chapter = edition.notebooks.get(name) or notebooks().get(name)  # the numbers have changed
            text = chapter.title if chapter else text
        if edition.has_dropped(target):
            return text
        address = link[0].rpartition("](")[2].removesuffix(")")
        if anchor.startswith(("#table-", "#figure-")) and name in book.notebooks:
            notes = notes_of(book.notebooks[name])
            labels = {f"#table-{note['stem']}": f"#table-{note['stem']}" for note in notes if "stem" in note}
            labels |= {
                f"#figure-{note['figure']}": f"#{note['figure']}" for note in notes if "figure" in note
            }
            address = labels.get(anchor, address.removesuffix(anchor))
        return f"[{text}]({address})"

    if "classroom" not in edition.notebooks:
        markdown = LINK_TO_THE_KIT.sub(r"\1 (not in this edition)", markdown)
    return LINK_TO_A_PAGE.sub(mended, markdown)


def library_links(book: ExecutedBook, chapter: Notebook) -> str:
    """A closing line that leads from a chapter's calls to their reference, and so to their source."""
    code = "\n".join(cell.source for cell in book.notebooks[chapter.name].cells if cell.cell_type == "code")
    used = [name for name in dir(pricinglib) if f"pl.{name}(" in code and name.islower()]
    if not used or REFERENCE not in book.edition.pages:
        return ""
    links = listing(f"{{py:func}}`pl.{name} <pricinglib.{name}>`" for name in used)
    return f"*This page's cells call {links}. Each link leads on to the source code.*"
