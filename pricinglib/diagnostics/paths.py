"""Which regions share a price path, read from one unit's own prices."""

import numpy as np
import scipy

from pricinglib.arrays import Floats, Ints, region_table
from pricinglib.diagnostics.moves import STILL
from pricinglib.errors import check_size
from pricinglib.panel import Panel

SAME_PATH = 0.7
SAME_ZONE = 0.3
SMALLEST_ZONE = 3
MOST_REGIONS = 5_000  # every pair of them is compared, which then takes a gigabyte


def shared_paths(panel: Panel) -> Ints:
    """A label from 0 for each region; regions with the same label move their prices together.

    Regions share a path when their price changes correlate at `SAME_PATH` or more on average. A chain's
    stores all do, because of its promotions, so a path is split again wherever at least `SMALLEST_ZONE`
    of its regions depart from it together. Regions whose price never moves share one label.
    """
    remedy = "Sum them to larger regions, or use the method 'differences' or 'two_way', which have no limit."
    check_size("regions for the drift model", int(panel.region.max()) + 1, MOST_REGIONS, remedy)
    changes = price_changes(panel)
    paths = _clusters(changes, SAME_PATH)
    zones = np.zeros_like(paths)
    for path in np.flatnonzero(np.bincount(paths) > SMALLEST_ZONE):
        members = paths == path
        found = _clusters(_departures(changes[members]), SAME_ZONE)
        zones[members] = np.where(np.bincount(found)[found] >= SMALLEST_ZONE, found + 1, 0)
    return np.unique(paths * (zones.max() + 1) + zones, return_inverse=True)[1]


def price_changes(panel: Panel) -> Floats:
    """Changes in log price from one period to the next, regions by periods; NaN beside a missing cell."""
    return np.diff(price_table(panel), axis=1)


def price_table(panel: Panel) -> Floats:
    """Log prices as regions by periods, over the periods that have any row; NaN in a missing cell."""
    return region_table(panel.region, np.unique(panel.period, return_inverse=True)[1], panel.log_price)


def _departures(changes: Floats) -> Floats:
    """Each region's changes less the period's mean change."""
    return changes - np.nansum(changes, axis=0) / np.maximum(np.isfinite(changes).sum(axis=0), 1)


def _clusters(changes: Floats, threshold: float) -> Ints:
    """Average-linkage clusters on the uncentred correlation over the periods that both regions have."""
    if len(changes) == 1:
        return np.zeros(1, dtype=np.int64)
    values = np.where(np.abs(changes) > STILL, changes, 0.0)
    power = values**2 @ np.isfinite(changes).T.astype(float)
    scale = np.sqrt(power * power.T)
    correlation = values @ values.T / np.where(scale > 0, scale, 1.0)
    still = ~values.any(axis=1)
    correlation[np.ix_(still, still)] = 1.0
    distance = scipy.spatial.distance.squareform(np.maximum(1 - correlation, 0), checks=False)
    tree = scipy.cluster.hierarchy.linkage(distance, "average")
    return scipy.cluster.hierarchy.fcluster(tree, 1 - threshold, "distance").astype(np.int64) - 1
