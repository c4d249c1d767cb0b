"""Copies of a chapter that leave the book: to run elsewhere, or to set as homework."""

import ast
import copy
import json
import posixpath
import re
from collections.abc import Mapping
from typing import Any

import nbformat

from pricingbook.site.addresses import Addresses
from pricingbook.site.wheel import WHEEL, dependencies
from pricinglib.book.contents import Notebook, open_notebook
from pricinglib.book.parameters import WHERE_TO_RUN, written

# The reader's Jupyter is running, and Colab's breaks if it is replaced. The rest serve only a build.
LEFT_ALONE = ("ipykernel", "jupyter", "jupyter-book", "hatchling")
LINK_TO_A_PAGE = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+)\.(?:ipynb|md)(#[\w-]+)?\)")
INSTALLER = """\
# Installs pricinglib if this Python lacks it. It is not on PyPI, so it comes as a file from the book's site.
def _install(site=SITE, wheel=WHEEL):
    import importlib.util, os, site as folders, subprocess, sys

    if getattr(importlib.util.find_spec("pricinglib"), "origin", None):
        return
    advice = f"Save {wheel}, from the book's page 'Getting started', in {os.getcwd()}. Then run this again."
    if sys.version_info < (3, 11):
        raise RuntimeError("pricinglib needs Python 3.11 or later. Choose a newer kernel.")
    if not site and not os.path.isfile(wheel):
        raise RuntimeError(f"pricinglib is not installed. {advice}")
    source = os.path.abspath(wheel) if os.path.isfile(wheel) else f"{site}/{wheel}"
    needs = [
NEEDS
    ]
    print(f"Installing {source} and the libraries that it needs. This can take a few minutes.")
    for wanted, remedy in [(needs, "Check the network."), (["--no-deps", source], advice)]:
        done = subprocess.run([sys.executable, "-m", "pip", "install", "-q", *wanted], capture_output=True)
        if done.returncode:
            raise RuntimeError(f"pip failed. {remedy}\\n{done.stderr.decode(errors='replace')}")
    if folders.ENABLE_USER_SITE:
        folders.addsitedir(folders.getusersitepackages())
    importlib.invalidate_caches()


_install()"""


def settings_of(executed: Any) -> dict[str, Any]:
    """What a build set in a chapter, less what belongs to the machine that it ran on."""
    given = executed.metadata.get("papermill", {}).get("parameters", {})
    return {name: value for name, value in given.items() if name not in (*WHERE_TO_RUN, "results")}


def runnable(chapter: Notebook, settings: Mapping[str, Any], addresses: Addresses, name: str = "") -> Any:
    """A notebook that needs no neighbour, with `settings` as its defaults. `name` is its file's stem."""
    notebook = open_notebook(chapter.path)
    notebook.metadata.pop("pricinglib", None)
    for cell in notebook.cells:
        cell.source = LINK_TO_A_PAGE.sub(lambda link: _link(link, chapter, addresses), cell.source)
        if cell.cell_type == "markdown":
            cell.source = cell.source.replace(f"{chapter.page}.ipynb", f"{name or chapter.name}.ipynb")
    place = next(k for k, cell in enumerate(notebook.cells) if "parameters" in tags_of(cell))
    changed = {k: v for k, v in settings.items() if written(v) != written(chapter.declared[k].default)}
    notebook.cells[place].source = _with_defaults(notebook.cells[place].source, changed)
    # Above the parameters, since the chapter takes the last cell of assignments before it to be them.
    notebook.cells.insert(place, _installer(addresses))
    return notebook


def homework(notebook: Any) -> Any | None:
    """With an empty cell in place of each solution, and no answer key. None if there are no exercises."""
    cells: list[Any] = []
    for cell in copy.deepcopy(notebook.cells):
        if "solution" in tags_of(cell):
            if "answer" not in tags_of(cells[-1]):
                cells.append(nbformat.v4.new_code_cell(id=cell.id, metadata={"tags": ["answer"]}))
        elif "answer-key" not in tags_of(cell):
            cells.append(cell)
    if not any("answer" in tags_of(cell) for cell in cells):
        return None
    return nbformat.v4.new_notebook(cells=cells, metadata=notebook.metadata)


def tags_of(cell: Any) -> list[str]:
    return list(cell.metadata.get("tags", ()))


def _link(link: re.Match[str], chapter: Notebook, addresses: Addresses) -> str:
    page = posixpath.normpath(posixpath.join(posixpath.dirname(chapter.page), link[2]))
    return f"[{link[1]}]({addresses.site}/{page}.html{link[3] or ''})" if addresses.site else link[1]


def _with_defaults(source: str, values: Mapping[str, Any]) -> str:
    lines = source.encode().split(b"\n")  # the parser counts columns in bytes
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.AnnAssign) and node.value and (name := ast.unparse(node.target)) in values:
            value = tuple(values[name]) if ast.unparse(node.annotation) == "tuple" else values[name]
            literal = json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
            first, last = node.value.lineno - 1, (node.value.end_lineno or 0) - 1
            before, after = lines[first][: node.value.col_offset], lines[last][node.value.end_col_offset :]
            lines[first : last + 1] = [before + literal.encode() + after]
    return b"\n".join(lines).decode()


def _installer(addresses: Addresses) -> Any:
    needs = [need for need in dependencies() if re.split(r"[^\w-]", need)[0] not in LEFT_ALONE]
    rows = [", ".join(map(json.dumps, needs[k : k + 4])) for k in range(0, len(needs), 4)]
    listed = "\n".join(f"        {row}," for row in rows)
    source = INSTALLER.replace("NEEDS", listed).replace("=WHEEL", f'="{WHEEL}"')
    return nbformat.v4.new_code_cell(
        source.replace("=SITE", f'="{addresses.site}"'),
        id="install",
        metadata={"jupyter": {"source_hidden": True}},
    )
