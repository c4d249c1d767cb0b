"""Ordinary regressions. Each takes its controls out of log price and log quantity, and leaves residuals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pricinglib.arrays import Floats, Ints, count_distinct, region_table, without_group_means
from pricinglib.errors import NotIdentifiedError
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.request import Request
from pricinglib.inference.interval import Residuals
from pricinglib.panel import Panel

SPAN = 4  # periods in a difference
NEGLIGIBLE = 1e-7  # a smaller share of a column's size is rounding error


class Transformed(NamedTuple):
    """Columns with a regression's levels taken out. The first is the price."""

    region: Ints
    period: Ints
    columns: Floats
    has_period_levels: bool
    lag: int | None = None  # for Newey and West's interval, if the rows share errors by construction


Transform = Callable[[Panel, Floats], Transformed]


def fixed_effects(panel: Panel, columns: Floats) -> Transformed:
    return Transformed(panel.region, panel.period, without_group_means(columns, panel.region), False)


def two_way(panel: Panel, columns: Floats) -> Transformed:
    left = without_both_levels(columns, panel.region, panel.period)
    if not _keeps_a_price(left, columns):
        raise NotIdentifiedError(
            "All regions move together, so a level for each period leaves nothing to compare. "
            "Use a method without such levels, such as 'fixed_effects'."
        )
    return Transformed(panel.region, panel.period, left, True)


def differences(panel: Panel, columns: Floats) -> Transformed:
    """Each row less its region's row of `SPAN` periods before, with period levels if prices differ."""
    cell = panel.period * (panel.region.max() + 1) + panel.region
    earlier = cell - SPAN * (panel.region.max() + 1)
    paired = np.isin(earlier, cell)
    if not paired.any():
        raise NotIdentifiedError(f"No region has two rows {SPAN} periods apart. Use 'fixed_effects'.")
    period, changes = panel.period[paired], columns[paired] - columns[np.searchsorted(cell, earlier[paired])]
    between = without_group_means(changes, period - period[0])
    by_period = _keeps_a_price(between, columns)
    left = between if by_period else changes - changes.mean(axis=0)
    return Transformed(panel.region[paired], period, left, by_period, lag=2 * SPAN)


def _keeps_a_price(left: Floats, columns: Floats) -> bool:
    price = columns[:, 0]
    return bool(np.linalg.norm(left[:, 0]) > NEGLIGIBLE * np.linalg.norm(price - price.mean()))


def regress(panel: Panel, transform: Transform, request: Request, others: Sequence[Floats] = ()) -> list[Fit]:
    """The slope of log quantity on log price, and then that of each of the `others`, in the same way."""
    series = [panel.log_price, panel.log_quantity, *others]
    columns = np.column_stack([*series, *panel.regressors(request.week_of_year)])
    sizes = np.linalg.norm(columns - columns.mean(axis=0), axis=0)
    region, period, columns, has_period_levels, lag = transform(panel, columns)
    varies = np.linalg.norm(columns, axis=0) > NEGLIGIBLE * sizes
    is_control = varies & (sizes > 0) & (np.arange(len(sizes)) >= len(series))
    controls, targets = columns[:, is_control] / sizes[is_control], columns[:, : len(series)]
    price, *outcomes = (targets - controls @ np.linalg.lstsq(controls, targets, rcond=NEGLIGIBLE)[0]).T
    if np.linalg.norm(price) <= NEGLIGIBLE * sizes[0]:
        raise NotIdentifiedError(
            f"The levels and controls of {request.method!r} leave the price no movement of its own. "
            "Supply more periods or regions, or fewer controls."
        )
    held = panel.held_fixed(request.week_of_year)
    if has_period_levels:  # which take the place of the trend and the season
        held = (*map(str, panel.control_names), "region effects", "period effects")
    residuals = (Residuals(region, period, 0 * region, price, outcome) for outcome in outcomes)
    return [Fit.of(arrays, controls=held, lag=lag, **request.about) for arrays in residuals]


def without_both_levels(columns: Floats, region: Ints, period: Ints) -> Floats:
    """What a regression on a level for each region and each period leaves, whichever cells are missing."""
    many, few = region, np.unique(period, return_inverse=True)[1]
    if count_distinct(period) > region.max() + 1:
        many, few = few, many
    present = np.nan_to_num(region_table(many, few, np.ones(len(few))))
    within = without_group_means(columns, many)
    # The normal equations of the fewer levels, once the others' means are out.
    crossed = np.diag(present.sum(axis=0)) - present.T @ (present / present.sum(axis=1, keepdims=True))
    totals = np.column_stack([np.bincount(few, column) for column in within.T])
    levels = np.linalg.lstsq(crossed, totals, rcond=NEGLIGIBLE**1.5)[0]
    return within - without_group_means(levels[few], many)
