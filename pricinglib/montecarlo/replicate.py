"""Repeat a seeded experiment, over a grid of settings if there is one."""

import hashlib
import itertools
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_whole
from pricinglib.montecarlo.outcome import Outcome
from pricinglib.montecarlo.tasks import run_tasks

RESERVED = ("seed", "replication", "failure", "warning")


def replicate(
    function: Callable[..., Any],
    replications: int,
    *,
    seed: int = 0,
    name: str | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Call `function(seed=..., **cell)` `replications` times in each cell of `grid`, and stack the results.

    The function returns a dict, or a list of dicts, each of which becomes a row. Its seed follows from
    `seed`, the experiment's `name` (the function's by default), the cell and the replication's number,
    so neither the workers nor the rest of the grid can change a result. Results are cached.

    A replication that raises stays as one row, with the reason in `failure`; `warning` holds the first
    warning that it gave. `attrs["seconds"]` is the processor time that the results took when computed.
    `jobs` is the number of workers (every core by default); `scheduler` is a Dask scheduler's address.
    """
    check_whole("replications", replications, 1)
    root = check_whole("seed", seed)
    name = name or str(getattr(getattr(function, "func", function), "__name__", "experiment"))
    runs = [(cell, number) for cell in _cells(grid or {}) for number in range(replications)]
    tasks = [{"seed": _seed_of(root, name, cell, number), **cell} for cell, number in runs]
    outcomes = run_tasks(function, tasks, label=name, jobs=jobs, scheduler=scheduler)
    if all(outcome.failure for outcome in outcomes):
        raise InputError(f"Every replication of {name!r} failed. The first said: {outcomes[0].failure}")
    frame = pd.DataFrame(
        {
            **cell,
            "replication": number,
            **row,
            "failure": outcome.failure,
            "warning": next(iter(outcome.warnings), ""),
        }
        for (cell, number), outcome in zip(runs, outcomes, strict=True)
        for row in _rows(outcome)
    )
    frame.attrs["seconds"] = sum(outcome.seconds for outcome in outcomes)
    return frame


def _cells(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    axes = {}
    for key, values in grid.items():
        if key in RESERVED:
            raise InputError(f"A grid cannot vary {key!r}, which replicate sets itself. Rename it.")
        listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
        if not listed:
            raise InputError(f"The grid's {key!r} must be a list of one value or more, not {values!r}.")
        axes[key] = [value.item() if isinstance(value, np.generic) else value for value in listed]
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _seed_of(root: int, name: str, cell: Mapping[str, Any], number: int) -> int:
    try:
        identity = json.dumps([root, name, cell, number], sort_keys=True)
    except TypeError:
        raise InputError("A grid holds numbers, text and tuples. Look other objects up by name.") from None
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 1


def _rows(outcome: Outcome) -> list[dict[str, Any]]:
    if outcome.failure:
        return [{}]
    rows = outcome.value if isinstance(outcome.value, list) else [outcome.value]
    if not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError("A replication must return a dict of results, or a list of such dicts.")
    return rows
