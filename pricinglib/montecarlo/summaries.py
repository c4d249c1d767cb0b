"""Summaries of replications, each with the Monte Carlo standard error of resampling the independent draws."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_level, check_whole, warn
from pricinglib.panel import require_columns

MOST_RESAMPLES = 100_000


class Draws:
    """A group's columns as attributes. Each is an array with one row per replication.

    A replication that gave several rows to the group (the shocks of a design, the units of a panel)
    has them along the second axis.
    """

    def __init__(self, columns: Mapping[str, np.ndarray], index: Any) -> None:
        self._columns, self._index = columns, index

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            raise AttributeError(f"The runs have no column {name!r}; they have {', '.join(self._columns)}.")
        return self._columns[name][self._index]


Statistic = Callable[[Draws], Mapping[str, float]]


def summarise(
    runs: pd.DataFrame,
    statistic: Statistic,
    by: str | Sequence[str] = (),
    *,
    independent: bool = False,
    resamples: int = 400,
    level: float = 0.95,
) -> pd.DataFrame:
    """Summarise replications, with the Monte Carlo standard error of each number.

    Parameters
    ----------
    runs : pandas.DataFrame
        The result of `replicate`.
    statistic : callable
        Takes a group's `Draws`, and returns a dict of numbers.
    by : str or list of str
        The columns that define the groups.
    independent : bool
        Whole replications are resampled. With True, the entries of the second axis are unrelated grid
        cells, and each is resampled by itself.
    resamples : int
        The size of the bootstrap behind the standard errors.
    level : float
        The share of the resamples between `low` and `high`.

    Returns
    -------
    pandas.DataFrame
        Indexed by `row` (the group's labels, joined by "/") and `quantity`, with the `value`, `se`, `low`,
        `high`, the replications used (`draws`) and those that `failed`. A group in which every replication
        failed keeps its rows, with no value and no draws, and a warning says why.

    References
    ----------
    Efron, B. (1979). Bootstrap methods: another look at the jackknife. *The Annals of Statistics* 7.

    Examples
    --------
    >>> import pandas as pd, pricinglib as pl
    >>> runs = pd.DataFrame({"replication": range(100), "covered": [True] * 80 + [False] * 20})
    >>> summary = pl.summarise(runs, lambda draws: {"coverage": draws.covered.mean()})
    >>> summary[["value", "se"]].round(2).to_numpy().tolist()
    [[0.8, 0.04]]
    """
    keys = [by] if isinstance(by, str) else list(by)
    require_columns(runs, ["replication", *keys])
    check_whole("resamples", resamples, 20, MOST_RESAMPLES)
    check_level(level)
    is_failure = runs["failure"].fillna("") != "" if "failure" in runs else pd.Series(False, runs.index)
    good, failures = runs[~is_failure], runs[is_failure]
    if good.empty:
        raise InputError(f"Every one of these replications failed: {failures['failure'].iloc[0]}")
    records, empty = [], {}
    for labels, group in _groups(good, failures, keys):
        lost, row = failures, "/".join(map(str, labels))
        for key, label in zip(keys, labels, strict=True):
            lost = lost[lost[key].isna() | (lost[key] == label)]
        group = group[~group["replication"].isin(lost["replication"])]
        counts = {"draws": group["replication"].nunique(), "failed": lost["replication"].nunique()}
        if group.empty:
            empty[row] = counts, lost["failure"].iloc[0]
            continue
        found = _resampled(_by_replication(group), statistic, independent, resamples, level)
        records += [{"row": row, **numbers, **counts} for numbers in found]
    quantities = dict.fromkeys(record["quantity"] for record in records)
    if empty:
        lacking = (
            f"No replication is complete for {', '.join(map(repr, empty))}: {next(iter(empty.values()))[1]}"
        )
        if not records:
            raise InputError(f"{lacking} Add the grid's columns to `by`, or leave out the cells that failed.")
        warn(lacking)
    records += [{"row": row, "quantity": name, **empty[row][0]} for row in empty for name in quantities]
    return pd.DataFrame(records).set_index(["row", "quantity"])


def _groups(good: pd.DataFrame, failures: pd.DataFrame, keys: list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """Each group's labels and rows; then those of the groups in which every replication failed."""
    if not keys:
        return [((), good)]
    groups = list(good.groupby(keys, sort=False, dropna=False))
    seen, absent = [labels for labels, _ in groups], {}
    for failed in failures[keys].drop_duplicates().itertuples(index=False):
        # A failure knows its grid cell, but not the labels that its results would have had.
        if not any(all(pd.isna(a) or a == b for a, b in zip(failed, labels, strict=True)) for labels in seen):
            for labels in seen:
                absent[tuple(b if pd.isna(a) else a for a, b in zip(failed, labels, strict=True))] = good[:0]
    return groups + list(absent.items())


def _by_replication(group: pd.DataFrame) -> dict[str, np.ndarray]:
    sizes = group["replication"].value_counts()
    if sizes.nunique() != 1:
        raise InputError(
            "A group's replications have different numbers of rows. "
            "Add the column that tells them apart to `by`, or summarise within the replication."
        )
    ordered = group.sort_values("replication", kind="stable").infer_objects()
    return {str(name): column.to_numpy().reshape(len(sizes), -1) for name, column in ordered.items()}


def _resampled(
    columns: dict[str, np.ndarray], statistic: Statistic, independent: bool, resamples: int, level: float
) -> list[dict[str, Any]]:
    n, width = columns["replication"].shape
    rng = np.random.default_rng(0)

    def resample() -> Any:
        return (rng.integers(0, n, (n, width)), np.arange(width)) if independent else rng.integers(0, n, n)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a statistic with no value, as of one draw, is NaN
        values = statistic(Draws(columns, slice(None)))
        repeats = np.array([list(statistic(Draws(columns, resample())).values()) for _ in range(resamples)])
    records, tails = [], np.round([0.5 - level / 2, 0.5 + level / 2], 12)
    for (quantity, value), spread in zip(values.items(), repeats.astype(float).T, strict=True):
        spread = spread[np.isfinite(spread)]
        known = n > 1 and len(spread) > resamples / 2
        se, low, high = (spread.std(ddof=1), *np.quantile(spread, tails)) if known else [np.nan] * 3
        records.append({"quantity": quantity, "value": float(value), "se": se, "low": low, "high": high})
    return records
