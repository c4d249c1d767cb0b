"""One national price, recorded a little differently in each region."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, region_table, without_both_levels, without_group_means
from pricinglib.diagnostics.rounding import CENT, grain
from pricinglib.panel import Panel

EXACT = 1e-7  # a smaller share of the price's movement is the computer's own rounding
FEWEST_PERIODS = 4  # in which jitter can be told from a lasting difference
WHITE = 0.75  # half the variance of a series' changes over its own: 1 for jitter, and near 0 for a walk
CLEAR = 3.5  # standard errors
# The response of sales to jitter, and the largest standard deviation that is put down to it. Sales ignore an
# error in the record of the price. They answer by -1 to a price that is revenue over miscounted units.
ARTEFACTS = {0.0: 0.06, -1.0: 0.02}


def is_national(panel: Panel) -> bool:
    """Whether all regions' prices move exactly together."""
    left = without_both_levels(panel.log_price[:, None], panel.region, panel.period)
    return bool(left.std() <= EXACT * panel.log_price.std())


def without_jitter(panel: Panel) -> Panel:
    """The panel with its regions' common price path, if they depart from it only by rounding or jitter.

    Such departures would be most of what a level for each period leaves, and would pull the slope to zero.
    If they were real after all, the common path still gives the right slope, with a wider interval.
    """
    logs = np.column_stack([panel.log_price, panel.log_quantity, panel.controls])
    left = without_both_levels(logs, panel.region, panel.period)
    common = panel.log_price - left[:, 0]
    if not EXACT * common.std() < left[:, 0].std() < without_group_means(common, panel.region).std():
        return panel
    price = np.exp(panel.log_price)
    is_rounding = np.all(np.abs(left[:, 0]) * price < CENT) and 0 < grain(price) <= CENT
    if not is_rounding and not _is_jitter(panel, left):
        return panel
    return replace(panel, log_price=common - _jitter_of_the_mean(panel, common, left[:, 0]))


def _jitter_of_the_mean(panel: Panel, common: Floats, departures: Floats) -> Floats:
    """The best linear prediction of the jitter that averaging has left in a path that moves by steps.

    What it misses is unrelated to the recorded prices, and so biases no slope.
    """
    column = np.unique(panel.period, return_inverse=True)[1]
    rows = np.bincount(column)
    jitter = departures @ departures / (len(column) - len(rows)) / rows
    changes = pd.DataFrame(np.diff(region_table(panel.region, column, common))).mean().fillna(0).to_numpy()
    differencing = np.diff(np.eye(len(rows)), axis=0)
    covariance = differencing * jitter @ differencing.T
    step = max(np.mean(changes**2) - covariance.diagonal().mean(), 0)
    weights = np.linalg.solve(covariance + step * np.eye(len(changes)), changes)
    return (jitter * (weights @ differencing))[column]


def _is_jitter(panel: Panel, left: Floats) -> bool:
    """`left` is what both kinds of level leave of log price, log quantity and the controls."""
    table = region_table(panel.region, np.unique(panel.period, return_inverse=True)[1], left[:, 0])
    changes, (regions, periods) = np.diff(table), table.shape
    changes, freedom = changes[np.isfinite(changes)], len(left) - regions
    variance = np.nansum(table**2) / freedom
    if periods < FEWEST_PERIODS or changes @ changes / 2 <= WHITE * len(changes) * variance:
        return False
    controls = left[:, 2:]
    price, quantity = (left[:, :2] - controls @ np.linalg.lstsq(controls, left[:, :2], rcond=EXACT)[0]).T
    squares, products = price @ price, price @ quantity
    noise = (quantity @ quantity * squares - products**2) / max(freedom - periods, 1)
    return any(
        left[:, 0].std() < largest and (products - slope * squares) ** 2 < CLEAR**2 * noise
        for slope, largest in ARTEFACTS.items()
    )
