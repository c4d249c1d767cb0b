"""Ordinary regressions. Each takes its controls out of log price and log quantity, and leaves residuals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricinglib.arrays import Floats, Ints, count_distinct, region_table, without_group_means
from pricinglib.errors import NotIdentifiedError
from pricinglib.estimation.fit import Fit
from pricinglib.inference.interval import Residuals
from pricinglib.inference.reporting import controls_of
from pricinglib.panel import Panel

REGRESSIONS = ("fixed_effects", "two_way", "differences")
SPAN = 4  # periods in a difference
LAG = 2 * SPAN  # of Newey and West's interval, since differences that overlap share their errors
NEGLIGIBLE = 1e-7  # a smaller share of a column's size is rounding error


def regress(panel: Panel, method: str, week_of_year: bool, others: Sequence[Floats] = ()) -> list[Fit]:
    """The slope of log quantity on log price, and then that of each of the `others`, in the same way."""
    series = [panel.log_price, panel.log_quantity, *others]
    columns = np.column_stack([*series, *panel.regressors(week_of_year)])
    sizes = np.linalg.norm(columns - columns.mean(axis=0), axis=0)
    region, period, by_period = panel.region, panel.period, method == "two_way"
    if method == "fixed_effects":
        columns = without_group_means(columns, region)
    elif method == "two_way":
        columns = without_both_levels(columns, region, period)
    else:
        region, period, columns = _differences(panel, columns)
        between = without_group_means(columns, period - period[0])
        by_period = bool(np.linalg.norm(between[:, 0]) > NEGLIGIBLE * sizes[0])
        columns = between if by_period else columns - columns.mean(axis=0)
    varies = np.linalg.norm(columns, axis=0) > NEGLIGIBLE * sizes
    if method == "two_way" and not varies[0]:
        raise NotIdentifiedError(
            "All regions move together, so a level for each period leaves nothing to compare. "
            "Use a method without such levels, such as 'fixed_effects'."
        )
    is_control = varies & (sizes > 0) & (np.arange(len(sizes)) >= len(series))
    controls, targets = columns[:, is_control] / sizes[is_control], columns[:, : len(series)]
    price, *outcomes = (targets - controls @ np.linalg.lstsq(controls, targets, rcond=NEGLIGIBLE)[0]).T
    if np.linalg.norm(price) <= NEGLIGIBLE * sizes[0]:
        raise NotIdentifiedError(
            f"The levels and controls of {method!r} leave the price no movement of its own. "
            "Supply more periods or regions, or fewer controls."
        )
    held = controls_of(panel, week_of_year, True)
    if by_period:  # which take the place of the trend and the season
        held = (*map(str, panel.control_names), "region effects", "period effects")
    usual, lag = ("newey_west", LAG) if method == "differences" else ("cluster_region", None)
    fits = [Fit.of(Residuals(region, period, 0 * region, price, one), "pooled", 0) for one in outcomes]
    return [replace(fit, method=method, controls=held, usual_interval=usual, lag=lag) for fit in fits]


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


def _differences(panel: Panel, columns: Floats) -> tuple[Ints, Ints, Floats]:
    """Each row less its region's row of `SPAN` periods before, where there is one."""
    cell = panel.period * (panel.region.max() + 1) + panel.region
    earlier = cell - SPAN * (panel.region.max() + 1)
    paired = np.isin(earlier, cell)
    if not paired.any():
        raise NotIdentifiedError(f"No region has two rows {SPAN} periods apart. Use 'fixed_effects'.")
    changes = columns[paired] - columns[np.searchsorted(cell, earlier[paired])]
    return panel.region[paired], panel.period[paired], changes
