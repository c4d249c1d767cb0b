"""The pricing regime of a category (the paper's Table 8): moves, dependence and pass-through."""

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats
from pricinglib.diagnostics.dependence import (
    equicorrelation_count,
    mean_correlation,
    pairwise_correlation,
    participation_ratio,
)
from pricinglib.scanner.category import Category
from pricinglib.scanner.choices import Choices
from pricinglib.scanner.prices import REGULAR_PRICES, Shelf, move_summary
from pricinglib.scanner.windows import TOO_SHORT

PAPER_WINDOW = 120
PLACEHOLDER_MARGIN = 99  # the files give items without a recorded cost a margin of 99.9%


def regular_moves(category: Category, cells: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    """Mean moves, magnitude and V of the cells with enough weeks, by each definition of the regular price.

    Moves and V are scaled to a window of 120 weeks.
    """
    rules = [rule for rule in REGULAR_PRICES if rule != "unflagged" or "promo" in category.rows]
    summaries = []
    for cell in cells[cells["status"] != TOO_SHORT].itertuples():
        shelf = Shelf.of(category.rows.iloc[cell.start : cell.stop])
        summaries += [
            {"rule": r, **move_summary(shelf.regular_price(r), choices.smallest_move)} for r in rules
        ]
    table = pd.DataFrame(summaries, columns=["rule", "moves", "magnitude", "v_index"])
    table[["moves", "v_index"]] *= PAPER_WINDOW / choices.window
    names = {"moves": "moves_per_window", "magnitude": "mean_move_magnitude"}
    return table.groupby("rule").mean().reindex(rules).rename(columns=names)


def price_dependence(category: Category) -> pd.Series:
    """Correlations of weekly changes in the log shelf price, and the effective counts that they imply.

    Two stores are compared on one product at a time. A zone's series, and a product's, is the mean
    change over its stores. The counts without a suffix are participation ratios.
    """
    zones, bounds = np.unique(category.zones), category.unit_bounds()
    by_product = np.full((len(bounds), category.span - 1), np.nan)
    store_pairs, zone_pairs = [], []
    for series, (first, last) in zip(by_product, bounds, strict=True):
        shelf = Shelf.of(category.rows.iloc[first:last])
        change, zone = np.diff(np.log(shelf.matrix("price")), axis=1), category.zone_of(shelf.stores)
        opens = category.weeks_of(shelf.rows.iloc[:1])[0]
        series[opens : opens + change.shape[1]] = _means(change, np.ones((1, len(zone))))[0]
        stores, same = pairwise_correlation(change), zone[:, None] == zone
        store_pairs.append([mean_correlation(stores, pairs & (zone >= 0)) for pairs in (same, ~same)])
        zone_pairs.append(
            pairwise_correlation(_means(change, (zones[:, None] == zone).astype(float))).ravel()
        )
    intra, inter = pd.DataFrame(store_pairs).mean()
    between_zones = pd.DataFrame(zone_pairs).mean().to_numpy().reshape(len(zones), len(zones))
    between_products = pairwise_correlation(by_product)
    return pd.Series(
        {
            "intra_zone_correlation": intra,
            "inter_zone_correlation": inter,
            "cross_upc_correlation": mean_correlation(between_products),
            **_effective("zone", between_zones),
            **_effective("upc", between_products),
        }
    )


def _means(change: Floats, members: Floats) -> Floats:
    """The mean of the known rows of `change` that each row of `members` picks."""
    with np.errstate(invalid="ignore"):
        return (members @ np.nan_to_num(change)) / (members @ np.isfinite(change))


def _effective(kind: str, correlation: Floats) -> dict[str, float]:
    k = len(correlation)
    count = participation_ratio(correlation) if k else np.nan
    return {
        f"effective_{kind}s": count,
        f"effective_{kind}_share": count / max(k, 1),
        f"effective_{kind}s_equicorrelation": equicorrelation_count(correlation) if k else np.nan,
    }


def pass_through(category: Category) -> pd.Series:
    """The slope of weekly changes in log price on those in log cost, with its error clustered by week.

    Cost is price x (1 - margin). The slope is NaN if there are no margins or the cost never moves.
    """
    sums = np.zeros((5, category.span - 1))
    for first, last in category.unit_bounds() if "margin" in category.rows else ():
        shelf = Shelf.of(category.rows.iloc[first:last])
        price, margin = shelf.matrix("price"), shelf.matrix("margin")
        cost = price * np.where(margin < PLACEHOLDER_MARGIN, 1 - margin / 100, np.nan)
        x, y = np.diff(np.log(cost), axis=1), np.diff(np.log(price), axis=1)
        known = np.isfinite(x)
        x, y = np.where(known, x, 0), np.where(known, y, 0)
        opens = category.weeks_of(shelf.rows.iloc[:1])[0]
        sums[:, opens : opens + x.shape[1]] += np.sum([known, x, y, x * x, x * y], axis=1)
    slope, se = _clustered_slope(*sums[:, sums[0] > 0])
    millions = sums[0].sum() / 1e6
    return pd.Series(
        {"pass_through": slope, "pass_through_se": se, "pass_through_observations_millions": millions}
    )


def _clustered_slope(n: Floats, x: Floats, y: Floats, xx: Floats, xy: Floats) -> tuple[float, float]:
    """Least squares with an intercept, from each cluster's sums."""
    if len(n) < 3:
        return np.nan, np.nan
    mean_x, mean_y = x.sum() / n.sum(), y.sum() / n.sum()
    squares = xx - 2 * mean_x * x + n * mean_x**2
    products = xy - mean_x * y - mean_y * x + n * mean_x * mean_y
    if squares.sum() / n.sum() < 1e-8:  # margins are rounded to a hundredth of a percent
        return np.nan, np.nan
    slope = products.sum() / squares.sum()
    meat = np.sum((products - slope * squares) ** 2) * len(n) / (len(n) - 1)
    return float(slope), float(np.sqrt(meat) / squares.sum())
