"""The results of any number of runs as one table."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pricingbook import results
from pricingbook.results import EVERYTHING, EXHIBIT_COLUMNS, notes_of
from pricinglib.book.contents import declared_in, open_notebook
from pricinglib.book.parameters import WHERE_TO_RUN, written
from pricinglib.errors import InputError, warn


def read_results(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """Gather the numbers of any runs into one table.

    Parameters
    ----------
    *paths : str or path
        Executed notebooks, or folders that run, build or sweep wrote. A notebook that failed is left out,
        with a warning.

    Returns
    -------
    pandas.DataFrame
        A row for each number. The columns are `chapter`, each parameter of the run, and then `exhibit`,
        `row`, `quantity`, `value` and its standard error `se`. A parameter that holds several values is
        given as text, as `-p` takes it.

    Examples
    --------
    >>> import papermill, pricinglib as pl
    >>> _ = papermill.execute_notebook(
    ...     "chapters/generator.ipynb", "few.ipynb", {"n_moves": 3, "replications": 5}, progress_bar=False
    ... )
    >>> pl.read_results("few.ipynb")[["n_moves", "exhibit", "quantity"]].head(2)
       n_moves  exhibit quantity
    0        3  moments    moves
    1        3  moments     size
    """
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            "Name notebooks or output folders one by one; for a list, write read_results(*paths)."
        )
    unread: list[InputError] = []
    runs = [run for path in paths for run in _runs(Path(path).expanduser(), unread)]
    if not runs:
        raise unread[0]
    for error in unread:
        warn(f"One notebook is left out. {error}")
    return as_table(runs)


def as_table(runs: Iterable[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(runs, ignore_index=True).astype({"value": float, "se": float})
    return table[[*table.columns.drop(EXHIBIT_COLUMNS), *EXHIBIT_COLUMNS]]


def of_notebook(notebook: Any) -> pd.DataFrame:
    notes = notes_of(notebook)
    values = [result for note in notes for result in note.get("results", ())]
    recorded = [note["parameters"] for note in notes if "parameters" in note]
    # The first release recorded none, but its notebooks hold their defaults and what papermill passed.
    declared, passed = declared_in(notebook), notebook.metadata.get("papermill", {}).get("parameters", {})
    if not recorded:
        recorded = [
            {name: line.convert(name, passed.get(name, line.default)) for name, line in declared.items()}
        ]
    table = pd.DataFrame(values, columns=["chapter", *EXHIBIT_COLUMNS])
    # Saving a notebook sorts its metadata, so the order comes from the parameters cell.
    parameters = {name: None for name in declared if name in recorded[-1]} | recorded[-1]
    return _with_parameters(table.drop_duplicates(EXHIBIT_COLUMNS[:3], keep="last"), parameters)


def _runs(path: Path, unread: list[InputError]) -> list[pd.DataFrame]:
    """Those at one path. What cannot be read is added to `unread`."""
    if not path.exists():
        raise InputError(f"There is nothing at {path}. Give an executed notebook or an output folder.")
    files = (
        [path] if path.is_file() else [*sorted(path.glob("notebooks/*.ipynb")), *sorted(path.glob("*.ipynb"))]
    )
    runs, earlier = [], len(unread)
    for file in files:
        try:
            runs.append(of_notebook(_finished(file)))
        except InputError as error:
            unread.append(error)
    if runs := [run for run in runs if len(run)]:
        return runs
    for folder in (path, path / "results"):
        if (folder / EVERYTHING).is_file() and len((found := results.load_results(folder)).values):
            by_chapter = found.values.reset_index().groupby("chapter", sort=False)
            return [_with_parameters(own, found.parameters.get(str(name), {})) for name, own in by_chapter]
    if len(unread) == earlier:
        raise InputError(f"{path} holds no results. Give a notebook that was executed, or an output folder.")
    return []


def _finished(path: Path) -> Any:
    notebook = open_notebook(path)
    states = {cell.metadata.get("papermill", {}).get("status") for cell in notebook.cells}
    if states & {"failed", "running", "pending"}:
        raise InputError(
            f"{path} did not run to its end, so its results are partial. Run it again or remove it."
        )
    return notebook


def _with_parameters(values: pd.DataFrame, parameters: Mapping[str, Any]) -> pd.DataFrame:
    taken = ["chapter", *EXHIBIT_COLUMNS]
    columns = {
        f"parameter_{name}" if name in taken else name: written(value)
        for name, value in parameters.items()
        if name not in (*WHERE_TO_RUN, "results")
    }
    return values[taken].assign(**columns)
