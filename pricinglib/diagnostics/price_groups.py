"""Groups of regions that charge the same prices, inferred for data that name no price zones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from pricinglib.arrays import Floats, Ints
from pricinglib.panel import numbers, require_columns
from pricinglib.periods import periods_of

QUARTER = 13
SAME_PRICE = 0.002  # in logs: about half a cent on $2.50
SAME_GROUP = 0.05  # the share of prices in which one group's regions may differ
MOST_GROUPS = 20
MOST_COMPARISONS = 1000  # unit-weeks a quarter; more would hardly change a share
CLEAR_SILHOUETTE = 0.5  # at or below it, Kaufman and Rousseeuw (1990) call a structure weak


@dataclass(frozen=True)
class PriceGroups:
    """`group` maps each region to a number, from 1 for the largest group.

    `within` and `between` are the shares of unit-weeks in which two regions' prices differ, averaged
    over pairs in one group and in two. `silhouette` is near 1 for well-separated groups and near 0 for
    arbitrary ones. Each is NaN where there are no such pairs.
    """

    group: pd.Series
    silhouette: float
    within: float
    between: float

    @property
    def count(self) -> int:
        return int(self.group.nunique())

    @property
    def clear(self) -> bool:
        """Whether the groups separate well enough to stand in for zones."""
        return self.count in (1, len(self.group)) or self.silhouette > CLEAR_SILHOUETTE


def infer_price_groups(frame: pd.DataFrame) -> PriceGroups:
    """Cluster regions on how often their prices differ: average linkage, cut at the best silhouette.

    `frame` needs region, week and price, and unit if it holds several.
    """
    distances = price_distances(frame)
    distance = distances.to_numpy()
    labels, silhouette = _best_cut(distance)
    rank = pd.Series(labels).value_counts(sort=False).rank(method="first", ascending=False).astype(int)
    pairs, together = ~np.eye(len(labels), dtype=bool), labels[:, None] == labels
    return PriceGroups(
        group=pd.Series(rank[labels].to_numpy(), index=distances.index, name="price_group"),
        silhouette=silhouette,
        within=float(pd.Series(distance[pairs & together]).mean()),
        between=float(pd.Series(distance[~together]).mean()),
    )


def price_distances(frame: pd.DataFrame) -> pd.DataFrame:
    """For each pair of regions, the share of unit-weeks in which their prices differ.

    It is the median over quarters, so that a pricing test of a few months does not split a zone.
    Two regions that never sell the same unit in the same week are at distance 1.
    """
    require_columns(frame, ["region", "week", "price"])
    frame = frame if (priced := numbers(frame, "price") > 0).all() else frame[priced]
    require_columns(frame, [])
    region, names = pd.factorize(frame["region"], sort=True, use_na_sentinel=False)
    period = periods_of(frame["week"]).period
    quarter, week = np.divmod(period - period.min(), QUARTER)
    unit = pd.factorize(frame["unit"], sort=True, use_na_sentinel=False)[0] if "unit" in frame else 0
    occasion, log_price = unit * QUARTER + week, np.log(numbers(frame, "price"))
    shares = np.ma.masked_invalid(
        [
            _share_differing(region[rows], occasion[rows], log_price[rows], len(names))
            for rows in pd.Series(quarter).groupby(quarter).indices.values()
        ]
    )
    distance = np.ma.median(shares, axis=0).filled(1.0)
    np.fill_diagonal(distance, 0)
    index = pd.Index(np.asarray(names), name="region")
    return pd.DataFrame(distance, index=index, columns=index)


def _share_differing(region: Ints, occasion: Ints, log_price: Floats, regions: int) -> Floats:
    """One quarter's shares, from the unit-weeks that most regions have."""
    prices = np.full((regions, occasion.max() + 1), np.nan, dtype=np.float32)
    prices[region, occasion] = log_price
    prices = prices[:, np.argsort(-np.bincount(occasion), kind="stable")[:MOST_COMPARISONS]]
    seen = np.isfinite(prices).astype(float)
    differing = np.array([np.count_nonzero(np.abs(prices - own) > SAME_PRICE, axis=1) for own in prices])
    with np.errstate(invalid="ignore"):
        return differing / (seen @ seen.T)


def _best_cut(distance: Floats) -> tuple[Ints, float]:
    regions = len(distance)
    if distance.max() <= SAME_GROUP:
        return np.ones(regions, dtype=np.int64), np.nan
    if regions == 2 or scipy.spatial.distance.squareform(distance).min() >= 1 - SAME_GROUP:
        return np.arange(regions), np.nan
    tree = scipy.cluster.hierarchy.linkage(scipy.spatial.distance.squareform(distance), method="average")
    cuts = [
        scipy.cluster.hierarchy.fcluster(tree, count, "maxclust")
        for count in range(2, min(regions, MOST_GROUPS + 1))
    ]
    cuts = [labels for labels in cuts if labels.max() > 1]
    if not cuts:  # every pair is equally far apart
        return np.arange(regions), np.nan
    from sklearn.metrics import silhouette_score  # slow to import, and not needed with a single group

    scores = [silhouette_score(distance, labels, metric="precomputed") for labels in cuts]
    return cuts[int(np.argmax(scores))], float(max(scores))
