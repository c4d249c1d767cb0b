"""Repeat a seeded experiment, over a grid of settings if there is one."""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, NotIdentifiedError, check_size, check_whole, warn
from pricinglib.montecarlo.fingerprint import closure_of, key_of
from pricinglib.montecarlo.outcome import Outcome, Refusal
from pricinglib.montecarlo.tasks import run_tasks

OWN_COLUMNS = {"replication", "failure", "warning", "failed_seed", "traceback"}
MOST_RUNS = 1_000_000


def replicate(
    function: Callable[..., Any],
    replications: int,
    *,
    seed: int = 0,
    name: str | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    methods: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Repeat a seeded experiment, in parallel and with a cache.

    A replication's seed follows from `seed`, `name`, its cell of the grid and its number, so neither the
    workers nor the rest of the grid can change a result.

    Parameters
    ----------
    function : callable
        Called as `function(seed=..., **cell)`. It returns a dict, or a list of dicts, each of which
        becomes a row. A result that is named like one of our columns gets "_result" added to its name.
    replications : int
        The number of calls in each cell.
    seed : int
        The root of all their seeds.
    name : str, optional
        The experiment's name; by default, the function's. A lambda is named by a digest of its code, which
        can differ between versions of Python.
    grid : dict of list, optional
        Each combination of these values is a cell.
    methods : dict, optional
        Methods to compare, by name. Each is passed as `method=` on the same seeds, and named in the column
        `method`. One that refuses a panel fails only its own replication. Any other `InputError`, as from a
        faulty function, stops the run.
    jobs : int, optional
        The number of workers; by default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run on in place of this machine.

    Returns
    -------
    pandas.DataFrame
        The cell, the `replication` and the results. A replication that raises stays as one row, with the
        reason in `failure`; the frame then also has `traceback`, and the `failed_seed` that repeats it.
        `warning` holds the first warning that a replication gave, and `attrs["seconds"]` the processor
        time of them all.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. *Statistics in Medicine* 38.

    Examples
    --------
    >>> import pricinglib as pl
    >>> def one_panel(seed, n_moves):
    ...     return {"estimate": pl.estimate(pl.simulate(seed, seed, n_moves=n_moves), "sieve").elasticity}
    >>> runs = pl.replicate(one_panel, 3, seed=1, grid={"n_moves": [4, 16]}, jobs=1)
    >>> len(runs), list(runs.columns)
    (6, ['n_moves', 'replication', 'estimate', 'failure', 'warning'])
    """
    if not callable(function):
        raise InputError(f"replicate takes a function, not a {type(function).__name__}. Pass it uncalled.")
    check_whole("replications", replications, 1, MOST_RUNS)
    root = check_whole("seed", seed)
    name = name or _name_of(function)
    runs = [(cell, number) for cell in _cells(grid or {}, replications) for number in range(replications)]
    tasks = [{"seed": _seed_of(root, name, cell, number), **cell} for cell, number in runs]
    outcomes: dict[str | None, list[Outcome]] = {}
    for label, call in _calls(function, methods, grid or {}).items():
        outcomes[label] = run_tasks(call, tasks, label=name, jobs=jobs, scheduler=scheduler)
        for outcome in outcomes[label] if methods else ():
            if outcome.refusal and not outcome.repeatable:
                raise InputError(outcome.refusal)
    everything = list(itertools.chain(*outcomes.values()))
    _report_failures(name, tasks * len(outcomes), everything)
    taken: set[str] = set()
    records = [
        {**cell, "replication": number, **({"method": label} if methods else {}), **record}
        for place, (cell, number) in enumerate(runs)
        for label, own in outcomes.items()
        for record in _records(tasks[place]["seed"], own[place], taken)
    ]
    for column in sorted(taken):
        warn(f"replicate has a column {column!r} of its own, so your result is in '{column}_result'.")
    frame = pd.DataFrame(records)
    if any(outcome.failure for outcome in everything):  # a float would round the seed
        frame["failed_seed"] = pd.array([record.get("failed_seed") for record in records], dtype="Int64")
        frame["traceback"] = frame["traceback"].fillna("")
    frame.attrs["seconds"] = sum(outcome.seconds for outcome in everything)
    return frame


def _calls(function: Callable[..., Any], methods: Any, grid: Mapping[str, Any]) -> dict[str | None, Any]:
    if methods is None:
        return {None: function}
    if not isinstance(methods, Mapping) or not methods or "method" in grid:
        raise InputError("methods must be a dict such as {'ours': 'drift'}, with no 'method' in the grid.")
    return {label: partial(function, method=method) for label, method in methods.items()}


def _name_of(function: Any) -> str:
    """A lambda has no name to tell its seeds from another's, so its code and the numbers bound to it do."""
    function = getattr(function, "func", function)
    name = str(getattr(function, "__name__", type(function).__name__))
    if name != "<lambda>" or not hasattr(function, "__code__"):
        return name
    bound = [*(function.__defaults__ or ()), *closure_of(function)]
    plain = [getattr(value, "__name__", value) for value in bound]
    marks = function.__code__, [value for value in plain if isinstance(value, str | int | float)]
    return f"lambda {key_of(marks, files=False).digest[:8]}"


def _report_failures(name: str, tasks: Sequence[Mapping[str, Any]], outcomes: Sequence[Outcome]) -> None:
    failed = [(task, outcome) for task, outcome in zip(tasks, outcomes, strict=True) if outcome.failure]
    crashed = [(task, outcome) for task, outcome in failed if not outcome.refusal]
    if not failed:
        return
    task, first = (crashed or failed)[0]
    keywords = ", ".join(f"{key}={value!r}" for key, value in task.items())
    cause = f"The first said: {first.failure}\nIt was called with {keywords}."
    if len(failed) == len(outcomes):
        kind = NotIdentifiedError if all(outcome.repeatable for outcome in outcomes) else InputError
        error = kind(f"Every replication of {name!r} failed. {cause}")
        if crashed:
            error.add_note(first.traceback)
        raise error
    if crashed:
        warn(
            f"{len(crashed)} of {len(outcomes)} replications of {name!r} crashed. {cause} "
            "The columns failure, failed_seed and traceback describe each."
        )


def _records(seed: int, outcome: Outcome, taken: set[str]) -> list[dict[str, Any]]:
    """A replication's rows. Results whose names are replicate's own are renamed, and noted in `taken`."""
    about = {"failure": outcome.failure, "warning": next(iter(outcome.warnings), "")}
    if outcome.failure:
        return [about | {"failed_seed": seed, "traceback": outcome.traceback}]
    rows = outcome.value if isinstance(outcome.value, list) else [outcome.value]
    if not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError("A replication must return a dict of results, or a list of such dicts.")
    records = []
    for row in map(dict, rows):
        is_refused = isinstance(row.get("failure"), Refusal)
        refusal = {"failure": f"NotIdentifiedError: {row.pop('failure').reason}"} if is_refused else {}
        taken.update(OWN_COLUMNS.intersection(row))
        results = {f"{key}_result" if key in OWN_COLUMNS else key: value for key, value in row.items()}
        records.append(results | about | refusal)
    return records


def _cells(grid: Mapping[str, Sequence[Any]], replications: int) -> list[dict[str, Any]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a dict such as {{'n_moves': [4, 16]}}, not a {type(grid).__name__}.")
    axes = {}
    for key, values in grid.items():
        if key == "seed" or key in OWN_COLUMNS:
            raise InputError(f"A grid cannot vary {key!r}, which replicate sets itself. Rename it.")
        usable = isinstance(values, Iterable) and not isinstance(values, str)
        listed = list(itertools.islice(values, MOST_RUNS + 1)) if usable else []
        if not listed:
            raise InputError(f"The grid's {key!r} must be a list of one value or more, not {values!r}.")
        axes[key] = [value.item() if isinstance(value, np.generic) else value for value in listed]
    size = replications * math.prod(map(len, axes.values()))
    check_size("replications over the grid", size, MOST_RUNS, "Ask for fewer, or for a smaller grid.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _seed_of(root: int, name: str, cell: Mapping[str, Any], number: int) -> int:
    try:
        identity = json.dumps([root, name, cell, number], sort_keys=True)
    except TypeError:
        raise InputError("A grid holds numbers, text and tuples. Look other objects up by name.") from None
    return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 1
