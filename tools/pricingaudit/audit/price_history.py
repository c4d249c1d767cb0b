"""What a product's price has done: its real moves, its independent paths, and the part that is promotion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricingaudit.product import Product
from pricinglib.arrays import Floats, Ints, without_group_means
from pricinglib.diagnostics.dependence import pairwise_correlation, participation_ratio
from pricinglib.diagnostics.moves import carried, count_moves
from pricinglib.diagnostics.paths import price_table
from pricinglib.diagnostics.promotions import REAL_MOVE, Flags, split_rows
from pricinglib.drift.lasting import ROUNDING
from pricinglib.drift.parts import PriceParts, price_parts
from pricinglib.errors import NotIdentifiedError
from pricinglib.panel import Panel

FIXED_SHARE = 1e-3
PROMOTIONAL_SHARE = 0.8
PROMOTED_SHARE = 0.05


@dataclass(frozen=True)
class History:
    """Moves of 1% or more on the average path, and how many independent paths the paths are worth."""

    price_moves: float
    price_paths: int
    independent_paths: float


def check_price_moves(panel: Panel, noun: str = "price") -> None:
    """Refuse a price whose only movement of its own is rounding, which would still give a slope."""
    price = without_group_means(panel.log_price, panel.region)
    if price.std() < ROUNDING:
        raise NotIdentifiedError(f"Its {noun} never moves within a region; only a price test can tell.")
    for name, control in zip(panel.control_names, panel.controls.T, strict=True):
        levels, level = np.unique(control, return_inverse=True)
        cells = panel.region * 2 + level if len(levels) == 2 else panel.region
        left, centred = without_group_means(price, cells), without_group_means(control, cells)
        if len(levels) > 2:
            left = left - centred * np.linalg.lstsq(centred[:, None], left)[0]
        if left.var() < max(FIXED_SHARE * price.var(), ROUNDING**2):
            raise NotIdentifiedError(
                f"Its {noun} is fixed by {name!r}, so the two effects cannot be told apart; "
                "only a price test can tell."
            )


def moves_and_paths(panel: Panel, paths: Ints) -> History:
    changes = pd.DataFrame(np.diff(carried(price_table(panel)))).groupby(paths).median().to_numpy()
    moving = changes[np.nansum(np.abs(changes), axis=1) > 0]
    worth = participation_ratio(pairwise_correlation(moving)) if len(moving) else 1.0
    moves = count_moves(np.exp(np.nancumsum(np.pad(changes, [(0, 0), (1, 0)]), axis=1)), REAL_MOVE).mean()
    worth = round(worth, 1) if np.isfinite(worth) else 1.0  # too sparse to show more
    return History(round(float(moves), 1), len(changes), worth)


def promotion_columns(product: Product) -> tuple[Floats | None, Floats | None]:
    """Each row's promotion flag and base price, where the file has them."""
    flag, base = (
        product.rows[name].to_numpy(float) if name in product.rows else None
        for name in (product.promo, "base_price")
    )
    return flag, base


def parts_of_price(product: Product, panel: Panel) -> PriceParts:
    return price_parts(panel, product.frequency.a_year, *promotion_columns(product))


def regular_price(product: Product) -> tuple[Floats, Flags]:
    """Each row's regular log price, and whether it was promoted."""
    rows = product.rows
    cells = rows["region"].cat.codes.to_numpy(np.int64), rows["period"].to_numpy() - rows["period"].min()
    regular, promoted = split_rows(
        cells, np.log(rows["price"].to_numpy()), product.frequency.a_year, *promotion_columns(product)
    )
    return regular[cells], promoted[cells]


def has_promotions(parts: PriceParts, flag: Floats | None) -> bool:
    """Whether discounts are a practice, and not just lasting moves that chanced to be undone."""
    discount = parts.discount[parts.cells]
    flagged = discount[:0] if flag is None else discount[flag > 0]
    if len(flagged) and flagged.mean() <= -REAL_MOVE:
        return True
    return is_promotional(parts) or bool(np.mean(discount <= -REAL_MOVE) >= PROMOTED_SHARE)


def is_promotional(parts: PriceParts) -> bool:
    """Whether brief cuts make up nearly all of the price's movement."""
    cuts, regular = (
        without_group_means(part[parts.cells], parts.cells[0]).var()
        for part in (parts.discount, parts.regular)
    )
    return bool(cuts > PROMOTIONAL_SHARE * (cuts + regular))
