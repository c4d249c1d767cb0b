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
from pricingbook.edition import edition_of, read_edition
from pricingbook.site.downloads import write_downloads
from pricingbook.site.executed import ExecutedBook, check_build, execute_book
from pricingbook.site.lesson import write_lesson
from pricingbook.site.pages import notebook_page, text_page
from pricingbook.site.pdf import find_browser, write_pdf
from pricinglib.errors import InputError
from pricinglib.output import check_output, publishing

# The theme ships these for its own developers, for other languages and for browsers without WOFF2.
UNUSED = ("**/*.map", "**/*.ttf", "**/*.mo", "**/*.po", "*macros.html")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("pricingbook_options", Options(), "")
    build = _Build()
    app.connect("config-inited", build.choose_pages, priority=950)  # once Sphinx has accepted _toc.yml
    app.connect("builder-inited", build.execute, priority=0)
    app.connect("source-read", build.read)
    app.connect("html-page-context", build.lay_out)
    app.connect("build-finished", build.finish, priority=950)  # once the theme has written its files
    return {"parallel_read_safe": False}


class _Build:
    book: ExecutedBook

    def choose_pages(self, app: Any, config: Any) -> None:
        # Pages reach their pictures by relative paths, which on Windows cannot lead to another drive.
        is_near = Path(tempfile.gettempdir()).drive == Path(app.srcdir).drive
        self.scratch = tempfile.TemporaryDirectory(dir=None if is_near else app.srcdir)  # removed at exit
        with _refusing():
            if toc := config.overrides.get("external_toc_path"):
                self.edition = read_edition(Path(app.srcdir), toc)
            else:  # Jupyter Book was given one page
                self.edition = edition_of(
                    Path(app.srcdir), {"root": config.root_doc}, config.html_title, config.author
                )
        config.nb_execution_mode = "off"
        config.include_patterns = [f"{page}.*" for page in self.edition.pages]
        app.doctreedir = Path(self.scratch.name, "doctrees")

    def execute(self, app: Any) -> None:
        options: Options = app.config.pricingbook_options
        self.ready = Path(self.scratch.name, "ready")
        self.site = options.out / "html" if options.out else Path(app.outdir)
        with _refusing():
            if app.builder.name == "singlehtml" and self.site.name == "html":
                raise InputError(
                    "The pdfhtml builder would write over the site. Use `pricinglib build --pdf`."
                )
            self.browser = find_browser() if options.pdf else ""
            check_build(self.edition, options)
            if app.builder.name == "html":  # any other builder only gets the executed chapters
                names = [f"notebooks/{name}.ipynb" for name in self.edition.notebooks]
                check_output(self.site.parent, [f"html/{self.edition.pages[0]}.html", *names])
                app.outdir = app.builder.outdir = Path(self.scratch.name, "html")
            self.book = execute_book(self.edition, options, self.ready)

    def read(self, app: Sphinx, page: str, source: list[str]) -> None:
        if page.rpartition("/")[2] in self.book.notebooks and source[0].lstrip("\ufeff \n").startswith("{"):
            notebook = notebook_page(self.book, page, Path(self.scratch.name))
            source[0] = nbformat.writes(notebook)
        else:
            source[0] = text_page(self.book, page, source[0])

    def lay_out(self, app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
        if self.book.notice:
            context["theme_announcement"] = self.book.notice
        if page.startswith("_modules/"):  # Sphinx gets these links wrong where the package re-exports a name
            context["body"] = re.sub(r'<a class="viewcode-back".*?</a>', "", context["body"])

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        with self.scratch, _refusing():
            if not error and app.builder.format == "html":
                shutil.copyfile(mathjax(), Path(app.outdir, "_static", "mathjax.js"))
            if error or app.builder.name != "html":
                return
            html = Path(app.outdir).rename(self.ready / "html")
            for path in [path for pattern in UNUSED for path in html.glob(f"_static/{pattern}")]:
                path.unlink()
            (html / ".nojekyll").touch()  # or GitHub Pages, serving from a branch, hides _static and _images
            write_downloads(self.book, html)
            write_lesson(self.book, html / "lesson")
            if self.browser:
                write_pdf(self.book, html, self.browser)
            with publishing(self.site.parent, "build") as drafts:
                shutil.copytree(self.ready, drafts, copy_function=shutil.copyfile, dirs_exist_ok=True)


@contextlib.contextmanager
def _refusing() -> Iterator[None]:
    """Sphinx would show any exception as a crash. An exit prints its one line."""
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(f"pricinglib: {error}") from error
