"""Turn executed notebooks into the static site."""

import base64
import copy
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import yaml

from pricingbook.assets import mathjax
from pricingbook.page import WIDGET, in_page_order
from pricingbook.site.downloads import (
    Edition,
    chapter_links,
    offered_tables,
    start_page,
    table_links,
    write_downloads,
)
from pricingbook.site.lesson import write_lesson
from pricinglib.book.contents import Notebook, notebooks
from pricinglib.errors import InputError
from pricinglib.resources import SOURCES

COPIED = ("_toc.yml", "references.bib", "_static", "docs")
JUPYTER_BOOK = (
    "from pricinglib import process; process.start_quickly(); from jupyter_book.cli.main import main; main()"
)
# The theme ships these for its own developers, for other languages and for browsers without WOFF2.
UNUSED = ("**/*.map", "**/*.ttf", "**/*.mo", "**/*.po", "*macros.html")


def render_site(executed: Mapping[str, Any], stage: Path, edition: Edition) -> Path:
    """Lay the book out under `stage` and render it. Any warning is an error."""
    stage.mkdir()
    for name in COPIED:
        copier: Any = shutil.copytree if (SOURCES / name).is_dir() else shutil.copyfile
        copier(SOURCES / name, stage / name)
    (stage / "docs").chmod(0o755)  # the sources may be read-only
    (stage / "docs" / "parameters.md").write_text(parameter_reference(), encoding="utf-8")
    start = stage / "docs" / "start.md"
    start.chmod(0o644)
    start.write_text(start_page(start.read_text(encoding="utf-8"), edition), encoding="utf-8")
    config = yaml.safe_load((SOURCES / "_config.yml").read_text(encoding="utf-8"))
    config["html"]["announcement"] = edition.notice
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    for name, notebook in executed.items():
        path = stage / f"{notebooks()[name].page}.ipynb"
        path.parent.mkdir(exist_ok=True)
        nbformat.write(_for_the_site(notebooks()[name], notebook, path.parent, edition), path)
    command = [sys.executable, "-c", JUPYTER_BOOK, "build", str(stage), "-W", "--keep-going", "-q"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise InputError(f"The site did not render:\n{done.stderr.partition('Traceback')[0] or done.stderr}")
    site = stage / "_build" / "html"
    _finish(site)
    write_downloads(executed, site, edition.addresses)
    write_lesson(executed, site / "lesson", edition)
    return site


def parameter_reference() -> str:
    """A Markdown page that lists every chapter's parameters."""
    lines = [
        "# Chapter parameters\n",
        "Set them with `-p NAME VALUE` or in a settings file, as in [Your own market](rerun.md).",
    ]
    for notebook in notebooks().values():
        if notebook.page.startswith("chapters/"):
            lines += [f"\n## `{notebook.name}`\n\n[{notebook.title}](../{notebook.page}.ipynb)\n"]
            lines += ["| Parameter | Default | Quick profile | Meaning |\n|:--|:--|:--|:--|"]
            lines += [
                f"| `{name}` | `{notebook.declared[name].default!r}` | {notebook.quick.get(name, '')} "
                f"| {about['help']} |"
                for name, about in notebook.parameters.items()
            ]
    return "\n".join(lines) + "\n"


def _finish(site: Path) -> None:
    static = site / "_static"
    for path in [path for pattern in UNUSED for path in static.glob(pattern)]:
        path.unlink()
    for folder in sorted(static.glob("**/"), reverse=True):
        if not any(folder.iterdir()):
            folder.rmdir()
    shutil.copyfile(mathjax(), static / "mathjax.js")
    (site / ".nojekyll").touch()  # or GitHub Pages, serving from a branch, hides _static and _images


def _for_the_site(chapter: Notebook, notebook: Any, folder: Path, edition: Edition) -> Any:
    """A copy whose tables and figures are MyST directives, which Sphinx numbers, and whose solutions fold."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.pop("widgets", None)  # a progress bar's, for which the page would fetch outside scripts
    notebook.cells = in_page_order(notebook.cells)
    title, _, opening = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\n{chapter_links(chapter, notebook, edition)}\n\n{opening}"
    for stem, note in offered_tables(chapter.name, notebook):
        note["links"] = table_links(chapter, stem)
    for cell in notebook.cells:
        tags = cell.metadata.setdefault("tags", [])
        if "solution" in tags:
            tags.append("hide-cell")
            cell.metadata["mystnb"] = {
                "code_prompt_show": "Show the solution",
                "code_prompt_hide": "Hide the solution",
            }
        if "injected-parameters" in tags:
            # Where and on how many workers the book was built is no part of it.
            kept = [
                line
                for line in cell.source.splitlines()
                if not line.startswith(("#", "results", "jobs", "scheduler"))
            ]
            cell.source = "\n".join(kept)
            tags += ["remove-cell"] * (not kept)
        if cell.cell_type == "code":
            cell.outputs = [shown for output in cell.outputs if (shown := _as_myst(output, folder))]
    return notebook


def _as_myst(output: Any, folder: Path) -> Any:
    about = output.get("metadata", {}).get("pricinglib", {})
    if "figure" in about:
        (folder / f"{about['figure']}.png").write_bytes(base64.b64decode(output.data["image/png"]))
        options = f":name: {about['figure']}\n:alt: {about['alt']}\n:width: {about['width']}px"
        markdown = f"::::{{figure}} {about['figure']}.png\n{options}\n\n{about['caption']}\n::::"
    elif "table" in about:
        markdown = f"::::{{table}} {about['caption']}\n:class: results\n\n{about['table']}\n::::"
        markdown += f"\n\n{about.get('links', '')}"
    else:
        data = output.get("data", {})
        is_empty = about.get("notebook_only") or data.get("text/markdown") == "" or WIDGET in data
        return None if is_empty else output
    return nbformat.v4.new_output("display_data", {"text/markdown": markdown})
