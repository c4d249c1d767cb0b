"""Regions or products that are sums of others, and would count the same sales twice."""

import re

import numpy as np
import pandas as pd
import scipy

from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.periods import KEYS
from pricinglib.arrays import Floats

TOTAL = re.compile(r"(?i)^\W*(grand |sub-?)?(total|gesamt|summe|sum\b|all\b|national|overall)|\btotal\W*$")
_TOLERANCE = 0.005
_FEWEST_CELLS = 20
_MOST_CELLS = 2_000_000


def find_totals(frame: pd.DataFrame, level: str, ledger: Ledger) -> list[str]:
    """The labels of `level` whose quantities are sums of others. A name alone earns only a warning."""
    noun = "product" if level == "unit" else level
    sizes = frame.groupby(level, observed=True)["quantity"].sum().sort_values()
    if len(sizes) < 2:
        return []
    row = frame.groupby([key for key in KEYS if key != level], observed=True).ngroup().to_numpy()
    sampled = row < _MOST_CELLS // len(sizes)
    table = np.zeros((row[sampled].max() + 1, len(sizes)))
    table[row[sampled], sizes.index.get_indexer(frame[level][sampled])] = frame["quantity"][sampled]
    totals = list(sizes.index[_sums_of_earlier_columns(table)])
    if totals:
        ledger.warn(
            "totals_dropped",
            f"Left out as the total of other {noun}s, which would count their sales twice: {listed(totals)}.",
        )
    large = sizes.index[sizes >= (sizes.median() if level == "region" else sizes.sum() / 2)]
    if suspects := [name for name in large if TOTAL.search(name) and name not in totals]:
        (ledger.doubt if level == "region" else ledger.warn)(
            "named_total",
            f"Named like a total of other {noun}s, though the quantities do not add up: {listed(suspects)}. "
            "Those rows are kept; remove them if they overlap with the rest.",
        )
    if level == "region":
        rest = ~sizes.index.isin(totals + suspects)
        if overlaps := _overlapping(table[:, rest]):
            names = sizes.index[rest]
            ledger.doubt(
                "overlap",
                "These regions follow the sum of others more closely than a separate one could, so they "
                f"seem to overlap with them: {listed(names[list(overlaps)])}. The first takes in "
                f"{listed(names[next(iter(overlaps.values()))])}. Remove the rows of any subtotal.",
            )
    return totals


def _overlapping(table: Floats) -> dict[int, list[int]]:
    """The columns that hold smaller ones, and more besides, with those that they hold.

    A separate region lacks the others' noise, so it strays from their sum by at least as much as that noise.
    """
    sizes, found = table.sum(axis=0) / np.maximum(np.count_nonzero(table, axis=0), 1), dict[int, list[int]]()
    for column in np.flatnonzero(sizes > 1.5 * np.median(sizes[: len(sizes) // 2 + 1]))[-30:]:
        smaller = np.array([k for k in np.flatnonzero(sizes < 0.75 * sizes[column])[:300] if k not in found])
        rows = table[table[:, column] > 0][:2000]
        if len(smaller) < 2 or len(rows) < 24:
            continue
        steps = np.diff(rows, axis=0)
        weights = scipy.optimize.nnls(steps[:, smaller], steps[:, column], maxiter=100 * len(smaller))[0]
        for parts in (smaller[weights > 0.4 * np.median(weights[weights >= weights.max() / 4])], smaller):
            inside = len(parts) >= 2 and sizes[parts].sum() < 1.05 * sizes[column]
            if inside and _shares_noise(rows[:, column], rows[:, parts]):
                found[int(column)] = parts.tolist()
                break
    return found


def _shares_noise(whole: Floats, parts: Floats) -> bool:
    sold = (parts > 0).all(axis=1)
    if sold.sum() < 24:
        return False
    whole, parts = whole[sold], parts[sold]
    share, summed = parts.sum(axis=0) / parts.sum(), parts.sum(axis=1)
    departures = np.diff(np.log(parts / summed[:, None]), axis=0).var(axis=0)
    noise = share**2 @ departures / (1 - share @ share)
    strays = np.diff(np.log(whole / summed)).var()
    nearest = np.diff(np.log(whole[:, None] / parts), axis=0).var(axis=0).min()  # as in one price zone
    return bool(strays < min(0.4 * nearest, noise * min(0.7, np.exp(-5 * np.sqrt(2 / len(whole))))))


def _sums_of_earlier_columns(table: Floats) -> list[int]:
    """Columns run from small to large. In a QR factorisation, a sum of earlier ones leaves no remainder."""
    rows, columns = table.shape
    lengths = np.linalg.norm(table, axis=0)
    found: list[int] = []
    if rows > columns + 10:
        remainder = np.abs(np.diag(np.linalg.qr(table, mode="r")))
        for column in np.flatnonzero(remainder < _TOLERANCE * lengths)[:50]:
            parts = table[:, [other for other in range(column) if other not in found]]
            weights = np.linalg.lstsq(parts, table[:, column])[0].round().clip(0, 1)
            if weights.sum() >= 2 and _close(parts @ weights, table[:, column]):
                found.append(int(column))
    rest = np.delete(table, [*found, columns - 1], axis=1)
    if columns - 1 not in found and rest.shape[1] >= 2 and _close(rest.sum(axis=1), table[:, -1]):
        found.append(columns - 1)
    return found


def _close(parts: Floats, total: Floats) -> bool:
    """A few cells may differ, where a part's row was dropped. A slow seller's few could agree by chance."""
    agrees = (np.abs(parts - total) <= _TOLERANCE * total)[total > 0]
    return bool(agrees.sum() >= min(_FEWEST_CELLS, len(total)) and agrees.mean() > 0.8)
