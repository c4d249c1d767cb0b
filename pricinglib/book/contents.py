"""The book's notebooks, and the parameters that each takes."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
import papermill
import yaml

from pricinglib.resources import SOURCES


@dataclass(frozen=True)
class Notebook:
    page: str  # as in _toc.yml, such as "chapters/frontier"
    title: str
    parameters: dict[str, dict[str, str]]  # each one's default and help, as papermill reads them
    quick: dict[str, Any]  # its parameters in the quick profile

    @property
    def name(self) -> str:
        return Path(self.page).name

    @property
    def path(self) -> Path:
        return SOURCES / f"{self.page}.ipynb"

    @property
    def reads_results(self) -> bool:
        """Such a notebook reports on the others, and so runs after them."""
        return "results" in self.parameters


@cache
def notebooks() -> dict[str, Notebook]:
    toc = yaml.safe_load((SOURCES / "_toc.yml").read_text(encoding="utf-8"))
    pages = [toc["root"], *(entry["file"] for part in toc["parts"] for entry in part["chapters"])]
    found = [_read(page) for page in pages if (SOURCES / f"{page}.ipynb").is_file()]
    return {notebook.name: notebook for notebook in found}


def _read(page: str) -> Notebook:
    path = SOURCES / f"{page}.ipynb"
    source = nbformat.read(path, 4)
    title = source.cells[0].source.partition("\n")[0].lstrip("# ")
    return Notebook(
        page, title, papermill.inspect_notebook(str(path)), dict(source.metadata.pricinglib.quick)
    )


def parameter_reference() -> str:
    """A Markdown page that lists every chapter's parameters."""
    lines = [
        "# Chapter parameters\n",
        "Set one with `-p NAME VALUE`, through `papermill` or `pricinglib run`.",
    ]
    for notebook in notebooks().values():
        if notebook.page.startswith("chapters/"):
            lines += [f"\n## `{notebook.name}`\n\n[{notebook.title}](../{notebook.page}.ipynb)\n"]
            lines += ["| Parameter | Default | Quick profile | Meaning |\n|:--|:--|:--|:--|"]
            lines += [
                f"| `{name}` | `{about['default']}` | {notebook.quick.get(name, '')} | {about['help']} |"
                for name, about in notebook.parameters.items()
            ]
    return "\n".join(lines) + "\n"
