"""What a product's price has done: its real moves, its independent paths, and the part that is promotion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricinglib.analyst.product import Product
from pricinglib.diagnostics.dependence import pairwise_correlation, participation_ratio
from pricinglib.diagnostics.moves import carried, count_moves, median_price, unflagged_price
from pricinglib.diagnostics.paths import price_changes, price_table
from pricinglib.errors import NotIdentifiedError
from pricinglib.panel import Floats, Ints, Panel, region_table, without_group_means

REAL_MOVE = 0.01
ROUNDING = 5e-4  # a standard deviation of log price that cents alone can produce
FIXED_SHARE = 1e-3
PROMOTIONAL_SHARE = 0.8


@dataclass(frozen=True)
class History:
    """Moves of 1% or more on the average path, and how many independent paths the paths are worth."""

    price_moves: float
    price_paths: int
    independent_paths: float


def check_price_moves(panel: Panel) -> None:
    """Refuse a price whose only movement of its own is rounding, which would still give a slope."""
    price = without_group_means(panel.log_price, panel.region)
    if price.std() < ROUNDING:
        raise NotIdentifiedError("Its price never moves within a region; only a price test can tell.")
    for name, control in zip(panel.control_names, panel.controls.T, strict=True):
        levels, level = np.unique(control, return_inverse=True)
        cells = panel.region * 2 + level if len(levels) == 2 else panel.region
        left, centred = without_group_means(price, cells), without_group_means(control, cells)
        if len(levels) > 2:
            left = left - centred * np.linalg.lstsq(centred[:, None], left)[0]
        if left.var() < max(FIXED_SHARE * price.var(), ROUNDING**2):
            raise NotIdentifiedError(
                f"Its price is fixed by {name!r}, so the two effects cannot be told apart; "
                "only a price test can tell."
            )


def moves_and_paths(panel: Panel, paths: Ints) -> History:
    changes = pd.DataFrame(price_changes(panel)).groupby(paths).median().to_numpy()
    moving = changes[np.nansum(np.abs(changes), axis=1) > 0]
    worth = participation_ratio(pairwise_correlation(moving)) if len(moving) else 1.0
    moves = count_moves(np.exp(np.nancumsum(np.pad(changes, [(0, 0), (1, 0)]), axis=1)), REAL_MOVE).mean()
    worth = round(worth, 1) if np.isfinite(worth) else 1.0  # too sparse to show more
    return History(round(float(moves), 1), len(changes), worth)


def regular_log_price(product: Product, panel: Panel) -> Floats:
    """The file's base price; else the last price outside a promotion; else a running median."""
    price, cells = price_table(panel), (panel.region, np.unique(panel.period, return_inverse=True)[1])
    if "base_price" in product.rows:
        stated = carried(region_table(*cells, np.log(product.rows["base_price"].to_numpy(float))))
        return np.fmax(stated, price)[cells]
    if product.promo is None:
        return np.maximum(median_price(price), price)[cells]
    return unflagged_price(price, region_table(*cells, product.rows[product.promo].to_numpy()) > 0)[cells]


def is_promotional(panel: Panel, regular: Floats) -> bool:
    """Whether brief cuts make up nearly all of the price's movement."""
    cuts = without_group_means(panel.log_price - regular, panel.region).var()
    return bool(cuts > PROMOTIONAL_SHARE * (cuts + without_group_means(regular, panel.region).var()))
