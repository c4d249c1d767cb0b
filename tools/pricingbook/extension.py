"""The Sphinx extension that _config.yml names. It executes the chapters, and hands them to Sphinx.

Sphinx writes to a scratch folder. The site and the results reach the real one together, once all is ready.
"""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx

from pricingbook.assets import mathjax
from pricingbook.build import Options
from pricingbook.edition import read_edition
from pricingbook.output import check_output, publishing
from pricingbook.site.downloads import write_downloads
from pricingbook.site.executed import ExecutedBook, check_build, execute_book
from pricingbook.site.lesson import write_lesson
from pricingbook.site.pages import notebook_page, text_page
from pricingbook.site.pdf import find_browser, write_pdf
from pricinglib.errors import InputError

# The theme ships these for its own developers, for other languages and for browsers without WOFF2.
UNUSED = ("**/*.map", "**/*.ttf", "**/*.mo", "**/*.po", "*macros.html")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("pricingbook_options", Options(), "")
    build = _Build()
    app.connect("config-inited", build.execute, priority=950)  # once Sphinx has accepted _toc.yml
    app.connect("source-read", build.read)
    app.connect("html-page-context", _without_links_back)
    app.connect("build-finished", build.finish, priority=950)  # once the theme has written its files
    return {"parallel_read_safe": False}


class _Build:
    book: ExecutedBook

    def execute(self, app: Any, config: Any) -> None:
        # Pages reach their pictures by relative paths, which on Windows cannot lead to another drive.
        is_near = Path(tempfile.gettempdir()).drive == Path(app.srcdir).drive
        self.scratch = tempfile.TemporaryDirectory(dir=None if is_near else app.srcdir)  # removed at exit
        options: Options = config.pricingbook_options
        self.ready = Path(self.scratch.name, "ready")
        self.site = options.out / "html" if options.out else Path(app.outdir)
        with _refusing():
            edition = read_edition(Path(app.srcdir), config.external_toc_path)
            self.browser = find_browser() if options.pdf else ""
            check_build(edition, options)
            names = [f"notebooks/{name}.ipynb" for name in edition.notebooks]
            check_output(self.site.parent, [f"{self.site.name}/index.html", *names])
            self.book = execute_book(edition, options, self.ready)
        config.nb_execution_mode = "off"
        config.include_patterns = [f"{page}.*" for page in edition.pages]
        if self.book.notice:
            config.html_theme_options["announcement"] = self.book.notice
        app.doctreedir = Path(self.scratch.name, "doctrees")
        if self.site.name == "html":  # any other builder only gets the executed chapters
            app.outdir = Path(self.scratch.name, "html")

    def read(self, app: Sphinx, page: str, source: list[str]) -> None:
        if page.rpartition("/")[2] in self.book.notebooks and source[0].lstrip("\ufeff \n").startswith("{"):
            notebook = notebook_page(self.book, page, Path(self.scratch.name))
            source[0] = nbformat.writes(notebook)
        else:
            source[0] = text_page(self.book, page, source[0])

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        with self.scratch, _refusing():
            if error or self.site.name != "html":
                return
            html = Path(app.outdir).rename(self.ready / "html")
            for path in [path for pattern in UNUSED for path in html.glob(f"_static/{pattern}")]:
                path.unlink()
            shutil.copyfile(mathjax(), html / "_static" / "mathjax.js")
            (html / ".nojekyll").touch()  # or GitHub Pages, serving from a branch, hides _static and _images
            write_downloads(self.book, html)
            write_lesson(self.book, html / "lesson")
            if self.browser:
                write_pdf(self.book, html, self.browser)
            with publishing(self.site.parent, "build") as drafts:
                shutil.copytree(self.ready, drafts, copy_function=shutil.copyfile, dirs_exist_ok=True)


def _without_links_back(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """From source code to the reference. Sphinx gets them wrong where the package re-exports a name."""
    if page.startswith("_modules/"):
        context["body"] = re.sub(r'<a class="viewcode-back".*?</a>', "", context["body"])


@contextlib.contextmanager
def _refusing() -> Iterator[None]:
    """Sphinx would show any exception as a crash. An exit prints its one line."""
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(f"pricinglib: {error}") from error
