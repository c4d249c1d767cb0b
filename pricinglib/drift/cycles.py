"""A fast cycle that all regions share, such as that of paydays.

The error's common tier would count it as noise at every speed, the slow ones too. That costs nothing when
regions have prices of their own to compare, and doubles the interval when they all share one.
"""

import numpy as np
from scipy.special import fdtrc

from pricinglib.arrays import Floats, Ints
from pricinglib.drift.basis import Basis
from pricinglib.panel import Panel

KNOTS = np.arange(1, 32, 5)  # days of the month, between which demand may run in straight lines
MONTH_HARMONICS = 6
WEEKS_A_MONTH = 365.2425 / 12 / 7
SLOWEST = 16  # periods; longer waves are the drift's, and are set aside in judging a cycle
SIGNIFICANCE = 0.001
SPARE = 8  # degrees of freedom that a cycle must leave


def common_cycle(panel: Panel, basis: Basis, regressors: Floats, quantity: Floats) -> Floats:
    """Controls, as (columns, rows), for the monthly or four-weekly cycle that the sales clearly show, if any.

    `regressors` and `quantity` are by row, with the regions' levels taken out. The test is an F test on the
    periods' means of what the regressors leave.
    """
    counts = np.bincount(basis.column)
    means = np.array([np.bincount(basis.column, series) / counts for series in (*regressors, quantity)])
    slow = basis.in_waves().vectors[:, : 2 * len(counts) // SLOWEST].T
    known = np.vstack([np.ones(len(counts)), slow, means[:-1]])
    chosen, lowest = np.zeros((0, len(counts))), SIGNIFICANCE
    before, rank = _left(known, means[-1])
    for cycle in _candidates(basis.periods, panel.first_day):
        after, new_rank = _left(np.vstack([known, cycle]), means[-1])
        added, spare = new_rank - rank, len(counts) - new_rank
        if added and spare >= SPARE and after > 1e-12 * before:
            chance = fdtrc(added, spare, (before - after) / added / (after / spare))
            chosen, lowest = (cycle, chance) if chance < lowest else (chosen, lowest)
    return chosen[:, basis.column]


def _candidates(periods: Ints, first_day: int | None) -> list[Floats]:
    """The day of the month or, without dates, harmonics of a mean month; and the week of four."""
    if first_day is None:
        angles = 2 * np.pi * np.outer(np.arange(1, MONTH_HARMONICS + 1), periods) / WEEKS_A_MONTH
        monthly = np.vstack([np.sin(angles), np.cos(angles)])
    else:
        dates = (first_day + 7 * periods).astype("datetime64[D]")
        day = (dates - dates.astype("datetime64[M]")).astype(int) + 1
        monthly = np.array([np.interp(day, KNOTS, height) for height in np.eye(len(KNOTS))[1:]])
    return [monthly, (periods % 4 == np.arange(1, 4)[:, None]).astype(float)]


def _left(regressors: Floats, target: Floats) -> tuple[float, int]:
    """The residual sum of squares, and the regressors' rank."""
    slopes, _, rank, _ = np.linalg.lstsq(regressors.T, target, rcond=1e-8)
    return float(np.sum((target - slopes @ regressors) ** 2)), int(rank)
