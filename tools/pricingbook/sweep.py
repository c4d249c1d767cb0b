"""`pricinglib sweep`: one chapter over a grid of settings."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import nbformat

from pricingbook.collect import as_table, of_notebook
from pricingbook.execute import execute
from pricingbook.lanes import side_by_side
from pricingbook.rehearsal import check_parameters
from pricingbook.results import notes_of
from pricingbook.settings import parameters_for
from pricingbook.sweep_page import sweep_page
from pricinglib.book.contents import Notebook, find_notebook
from pricinglib.book.parameters import written
from pricinglib.errors import InputError
from pricinglib.output import check_output, publishing
from pricinglib.textfiles import csv_text

MOST_RUNS = 500


def sweep_chapter(
    name: str, grid: Sequence[Sequence[str]], filed: Mapping[str, Any], typed: Mapping[str, Any], out: Path
) -> Path:
    """Write sweep.csv, sweep.html and notebooks/ under `out`. Each of `grid` is a name and its values."""
    notebook = find_notebook(name)
    axes = _axes(notebook, grid, typed)
    cells = {}
    for values in itertools.product(*axes.values()):
        cell = dict(zip(axes, values, strict=True))
        label = ", ".join(f"{key} {written(value)}" for key, value in cell.items())
        cells[label] = parameters_for(notebook, filed, {**typed, **cell})
    settings = {**filed, **typed}
    check_parameters({f"With {label}": (notebook, own) for label, own in cells.items()}, settings)
    check_output(out, ["sweep.csv", "sweep.html", f"notebooks/{notebook.name}-001.ipynb"])

    runs = side_by_side({label: partial(_attempt, notebook, own) for label, own in cells.items()}, settings)
    refused = {label: str(run) for label, run in runs.items() if isinstance(run, InputError)}
    executed = [run for label, run in runs.items() if label not in refused]
    if not executed:
        raise next(iter(runs.values()))
    table = as_table(map(of_notebook, executed))
    if table.empty:
        raise InputError(f"{notebook.name} files no results to collect. Show them with chapter.table.")
    for label, reason in refused.items():
        print(f"No results for {label}. {reason}", file=sys.stderr)
    with publishing(out, "sweep") as ready:
        (ready / "notebooks").mkdir()
        for number, run in enumerate(executed, 1):
            nbformat.write(run, ready / "notebooks" / f"{notebook.name}-{number:03}.ipynb")
        (ready / "sweep.csv").write_bytes(csv_text(table).encode())
        page = sweep_page(notebook.title, table, list(axes), refused, notes_of(*executed))
        (ready / "sweep.html").write_text(page, encoding="utf-8")
    return out / "sweep.html"


def _attempt(notebook: Notebook, parameters: Mapping[str, Any], cores: int) -> Any:
    """A run that stops is named on the page with its reason, and is no cause to lose the others."""
    try:
        return execute(notebook, parameters, cores=cores)
    except InputError as refusal:
        return refusal


def _axes(
    notebook: Notebook, grid: Sequence[Sequence[str]], typed: Mapping[str, Any]
) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for name, *values in grid:
        if name in axes or name in typed:
            raise InputError(f"{name} is given twice. Put all of its values after one -g.")
        if not values:
            raise InputError(f"-g {name} has no values. List them after the name, as in -g n_moves 2 4 8.")
        if name in ("jobs", "scheduler", "results"):
            raise InputError(f"{name} changes no result, so it cannot be swept. Set it with -p.")
        axes[name] = [parameters_for(notebook, {}, {name: value})[name] for value in values]
        if repeated := [value for value in axes[name] if axes[name].count(value) > 1]:
            raise InputError(f"-g {name} lists {written(repeated[0])} more than once. Keep one.")
    if (runs := math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(f"The grid has {runs:,} cells, and a sweep takes {MOST_RUNS}. Use fewer values.")
    return axes
