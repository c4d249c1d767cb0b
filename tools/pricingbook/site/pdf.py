"""The built site as one PDF. Chromium prints it, so maths and tables look as they do on the screen."""

import base64
import contextlib
import os
import posixpath
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from bs4 import BeautifulSoup
from pygments.formatters import HtmlFormatter
from pypdf import PdfReader

from pricingbook.assets import fill, mathjax
from pricingbook.site.downloads import PDF
from pricingbook.site.executed import ExecutedBook
from pricinglib.errors import InputError

BROWSER_VARIABLE = "PRICINGLIB_BROWSER"
BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
    "microsoft-edge",
)
FLAGS = (
    *("--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"),
    *("--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=60000"),
    *("--no-pdf-header-footer", "--generate-pdf-document-outline"),
)
PATIENCE = 900  # seconds for one printing
SCREEN_ONLY = (
    ".headerlink, .page-files, .table-files, .toctree-wrapper, .viewcode-link, summary, script, "
    ".tag_hide-input:not(.tag_setup) details"
)


def find_browser() -> str:
    """The first browser that prints a trial page."""
    named = os.environ.get(BROWSER_VARIABLE)
    problem = f"{BROWSER_VARIABLE} names {named}, which is no program" if named else "none is on PATH"
    refusal = InputError(
        f"--pdf needs Chromium, Chrome or Edge, and {problem}. Install one, as with "
        f"`apt install chromium`, or give its path in {BROWSER_VARIABLE}."
    )
    for browser in filter(None, map(shutil.which, [named] if named else BROWSERS)):
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                _print(browser, "<p>A trial</p>", Path(scratch))
            return browser
        except InputError as error:
            refusal = error
    raise refusal


def write_pdf(book: ExecutedBook, site: Path, browser: str) -> None:
    """It is printed twice: the first printing tells the contents their page numbers."""
    parts, pages = book.edition.parts, book.edition.pages
    articles = {page: _article(site, page, pages, book.addresses.site) for page in pages}
    contents = {
        part: [e for page in listed for e in _entries(articles[page])] for part, listed in parts.items()
    }
    values = {
        "book": book,
        "contents": contents,
        "body": "\n".join(map(str, articles.values())),
        "mathjax": mathjax().read_text(encoding="utf-8"),
        "code": HtmlFormatter(style="default").get_token_style_defs(".highlight"),
    }
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        draft = PdfReader(_print(browser, fill("print.html", numbers={}, **values), Path(scratch)))
        numbers = {
            unquote(name.lstrip("/")): (draft.get_destination_page_number(place) or 0) + 1
            for name, place in draft.named_destinations.items()
        }
        printed = _print(browser, fill("print.html", numbers=numbers, **values), Path(scratch))
        shutil.copyfile(printed, site / PDF)


def _article(site: Path, page: str, pages: list[str], site_url: str) -> Any:
    """A page's text, with its pictures inside, and with ids and links that hold among all the pages."""
    article: Any = BeautifulSoup((site / f"{page}.html").read_text(encoding="utf-8"), "html.parser").article
    folder = posixpath.dirname(page)
    for node in article.select(SCREEN_ONLY):
        node.extract()
    for node in article.select("details, a.image-reference"):
        node.unwrap()
    for node in article.select("[id]"):
        node["id"] = _anchor(page, node["id"])
    for node in article.select("img"):
        if not node["src"].startswith("data:"):
            picture = site / folder / unquote(node["src"])
            kind = {".svg": "svg+xml", ".jpg": "jpeg"}.get(picture.suffix, picture.suffix[1:])
            node["src"] = f"data:image/{kind};base64,{base64.b64encode(picture.read_bytes()).decode()}"
    for node in article.select('a[href]:not([href*=":"])'):
        file, _, anchor = node["href"].partition("#")
        target = posixpath.normpath(posixpath.join(folder, file)) if file else f"{page}.html"
        if target.removesuffix(".html") in pages:
            node["href"] = "#" + _anchor(target.removesuffix(".html"), anchor)
        elif site_url:
            node["href"] = f"{site_url}/{target}"
        else:
            node.unwrap()
    article["id"] = _anchor(page, "")
    return article


def _anchor(page: str, name: str) -> str:
    return f"{page.replace('/', '-')}--{name}"


def _entries(article: Any) -> list[dict[str, str]]:
    """The lines of the contents: a page's title and, in a numbered chapter, its sections."""
    headings = article.select("h1, h2" if article.select("h1 .section-number") else "h1")
    return [
        {
            "level": heading.name,
            "id": (article if heading.name == "h1" else heading.parent)["id"],
            "html": heading.decode_contents(),
        }
        for heading in headings
        if heading.parent.name == "section"
    ]


def _print(browser: str, page: str, folder: Path) -> Path:
    source, printed = folder / "book.html", folder / PDF
    source.write_text(page, encoding="utf-8")
    printed.unlink(missing_ok=True)
    command = [browser, *FLAGS, f"--user-data-dir={folder / 'profile'}", f"--print-to-pdf={printed}"]
    if sys.platform == "linux" and os.geteuid() == 0:
        command.append("--no-sandbox")  # it does not start as root otherwise
    log, deadline = folder / "log", time.monotonic() + PATIENCE
    # Chromium opens a socket under TMPDIR, and a socket's path must be short.
    env = {name: value for name, value in os.environ.items() if name != "TMPDIR"}
    with (
        log.open("wb") as said,
        subprocess.Popen([*command, source.as_uri()], stdout=said, stderr=said, env=env) as run,
    ):
        # On macOS Chrome may write the file and never exit.
        while run.poll() is None and not _is_whole(printed) and time.monotonic() < deadline:
            time.sleep(0.2)
        with contextlib.suppress(subprocess.TimeoutExpired):
            run.wait(3)
        run.kill()
    if not _is_whole(printed):
        problem = log.read_text(errors="replace").strip().rpartition("\n")[2] or "it wrote no file in time"
        raise InputError(
            f"{browser} could not print a PDF ({problem}). Install Chromium or Google Chrome, not as a snap, "
            f"and give its path in {BROWSER_VARIABLE}."
        )
    return printed


def _is_whole(pdf: Path) -> bool:
    return pdf.is_file() and pdf.read_bytes().rstrip().endswith(b"%%EOF")
