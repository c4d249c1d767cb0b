"""Summaries of replications, each with the Monte Carlo standard error of resampling the independent draws."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_whole
from pricinglib.panel import require_columns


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
) -> pd.DataFrame:
    """Apply `statistic` to each group of `runs`, and to resamples of its replications.

    `statistic` takes a `Draws` and returns a dict of numbers. The result has a row for each group and
    number, indexed by `row` (the group's labels, joined by "/") and `quantity`, with the `value`, its
    standard error `se`, the 2.5% and 97.5% points of the resamples (`low`, `high`), the replications
    used (`draws`) and those that `failed`. Whole replications are resampled; with `independent`, the
    entries of the second axis are unrelated grid cells, and each is resampled by itself.
    """
    keys = [by] if isinstance(by, str) else list(by)
    require_columns(runs, ["replication", *keys])
    check_whole("resamples", resamples, 20)
    is_failure = runs["failure"] != "" if "failure" in runs else pd.Series(False, runs.index)
    good, failures = runs[~is_failure], runs[is_failure]
    if good.empty:
        raise InputError(f"Every one of these replications failed: {failures['failure'].iloc[0]}")
    records = []
    for labels, group in good.groupby(keys, sort=False, dropna=False) if keys else [((), good)]:
        lost = failures
        for key, label in zip(keys, labels, strict=True):
            lost = lost[lost[key].isna() | (lost[key] == label)]
        columns = _by_replication(group[~group["replication"].isin(lost["replication"])])
        counts = {"draws": len(columns["replication"]), "failed": lost["replication"].nunique()}
        found = _resampled(columns, statistic, independent, resamples)
        records += [{"row": "/".join(map(str, labels)), **numbers, **counts} for numbers in found]
    return pd.DataFrame(records).set_index(["row", "quantity"])


def _by_replication(group: pd.DataFrame) -> dict[str, np.ndarray]:
    sizes = group["replication"].value_counts()
    if sizes.nunique() != 1:
        raise InputError(
            "A group has no complete replication, or its replications have different numbers of rows. "
            "Add the column that tells them apart to `by`, or summarise within the replication."
        )
    ordered = group.sort_values("replication", kind="stable").infer_objects()
    return {str(name): column.to_numpy().reshape(len(sizes), -1) for name, column in ordered.items()}


def _resampled(
    columns: dict[str, np.ndarray], statistic: Statistic, independent: bool, resamples: int
) -> list[dict[str, Any]]:
    n, width = columns["replication"].shape
    rng = np.random.default_rng(0)

    def resample() -> Any:
        return (rng.integers(0, n, (n, width)), np.arange(width)) if independent else rng.integers(0, n, n)

    with np.errstate(divide="ignore", invalid="ignore"):
        values = statistic(Draws(columns, slice(None)))
        repeats = np.array([list(statistic(Draws(columns, resample())).values()) for _ in range(resamples)])
    records = []
    for (quantity, value), spread in zip(values.items(), repeats.astype(float).T, strict=True):
        spread = spread[np.isfinite(spread)]
        known = n > 1 and len(spread) > resamples / 2
        se, low, high = (spread.std(ddof=1), *np.quantile(spread, [0.025, 0.975])) if known else [np.nan] * 3
        records.append({"quantity": quantity, "value": float(value), "se": se, "low": low, "high": high})
    return records
