"""`pricinglib build`: `jupyter-book build` with options. The work is done by `pricingbook.extension`."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jupyter_book.config import get_final_config
from jupyter_book.sphinx import build_sphinx

from pricingbook.edition import read_edition
from pricinglib.errors import InputError
from pricinglib.resources import SOURCES

EXTENSION = "pricingbook.extension"


@dataclass(frozen=True)
class Options:
    """What `pricinglib build` was asked. Plain `jupyter-book build` has the defaults."""

    out: Path | None = None
    profile: str = "paper"
    settings: Mapping[str, Any] = field(default_factory=dict)
    site_url: str = ""
    repository: str = ""
    pdf: bool = False


def build_book(out: Path, **asked: Any) -> Path:
    """Build the book in the current folder, or else the packaged one, and return its front page.

    It writes html/, notebooks/, results/, tables/ and figures/ under `out`. Any warning is an error.
    The keywords are the fields of `Options`.
    """
    if Path("_toc.yml").is_file():
        folder = Path.cwd()
        print(f"Building the book in {folder}.", flush=True)
    else:
        folder = SOURCES
        print("Building the packaged book, since this folder has no _toc.yml.", flush=True)
    read_edition(folder)
    config = folder / "_config.yml"
    usual = {"latex_individualpages": False}  # Jupyter Book's own command always passes this
    extensions = get_final_config(user_yaml=config, cli_config=dict(usual), sourcedir=folder)[0]["extensions"]
    overrides = usual | {
        "extensions": list(dict.fromkeys([*extensions, EXTENSION])),
        "external_toc_path": (folder / "_toc.yml").as_posix(),
        "pricingbook_options": Options(out, **asked),
    }
    unused = tempfile.TemporaryDirectory()  # Sphinx makes its output folder before anything is checked
    try:
        failure = build_sphinx(
            folder,
            Path(unused.name, "html"),
            noconfig=True,
            path_config=config,
            confoverrides=overrides,
            quiet=True,
            warningiserror=True,
        )
    except SystemExit as stop:  # how the extension passes a refusal through Sphinx
        raise stop.__cause__ or stop from None
    finally:
        unused.cleanup()
    if isinstance(failure, KeyboardInterrupt):
        raise failure
    if failure:
        raise InputError("The site did not render, for the reason above. The output folder is as it was.")
    return out / "html" / "index.html"
