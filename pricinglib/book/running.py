"""The notebook that is running: which of its names are parameters, and which hold the book's results."""

import dis
import json
from collections.abc import MutableMapping
from difflib import get_close_matches
from typing import Any

from pricinglib.book.contents import check_names
from pricinglib.book.parameters import SHARED, Declared, declarations
from pricinglib.errors import InputError
from pricinglib.resources import SOURCES

INJECTED = "# Parameters\n"  # how papermill opens the cell that it adds


def books_cells(chapter: str) -> list[str]:
    """The code of the book's chapter of that name, from its parameters on; none for a user's own."""
    path = SOURCES / "chapters" / f"{chapter}.ipynb"
    cells = json.loads(path.read_bytes())["cells"] if path.is_file() else []
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def parameters_of(namespace: MutableMapping[str, Any], chapter: str) -> tuple[dict[str, Declared], list[str]]:
    """What the parameters cell declares, and any names that were set beside those to no effect.

    Only that cell's text tells a parameter from a reader's variable, and from Python 3.14 only it holds the
    types. It is the latest cell run that declares at least half as many types as any.
    """
    cells = [(source, declarations(source)) for source in namespace.get("In", ())]
    typed = [{name: line for name, line in lines.items() if line.kind} for _, lines in cells]
    most = max(map(len, typed), default=0)
    if not most:
        return {name: Declared(namespace[name]) for name in SHARED if name in namespace}, []
    place = max(k for k, lines in enumerate(typed) if 2 * len(lines) >= most)
    declared, unused = cells[place][1], []
    for source, lines in cells[place + 1 :]:
        if source.startswith(INJECTED):
            unused += [name for name in lines if name not in declared and not name.startswith("PAPERMILL_")]
    check_names(unused, declared)
    if books := books_cells(chapter):
        own = declarations(books[0])
        for name in declared.keys() - own:
            if declared[name].default is not None and (meant := get_close_matches(name, own, 1, 0.8)):
                raise InputError(f"This chapter has no parameter {name!r}. Did you mean {meant[0]!r}?")
        if lacking := [name for name in own if name in SHARED and name not in declared]:
            raise InputError(f"The parameters cell lacks {lacking[0]!r}. Take it from the book's chapter.")
        hers = [name for name in declared if name not in own and name not in typed[place]]
        unused += [name for name in hers if declared.pop(name).default is not None]
    return declared, unused


def clear_results(namespace: MutableMapping[str, Any], chapter: str) -> None:
    """Remove what the book's cells after the set-up have assigned, so that none can show it as new."""
    cells = (dis.get_instructions(compile(source, chapter, "exec")) for source in books_cells(chapter))
    assigned = [{step.argval for step in steps if step.opname == "STORE_NAME"} for steps in cells]
    for name in set().union(*assigned[2:]).difference(*assigned[:2]):
        namespace.pop(name, None)
