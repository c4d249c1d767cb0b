"""Where a price test was not carried out, judged from the prices alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricingaudit.price_test.comparison import cells_of
from pricingaudit.product import Product
from pricinglib.arrays import Floats, region_table
from pricinglib.diagnostics.moves import median_price
from pricinglib.panel import Panel

BRIEF_CUT = 0.07
LONGEST_DELAY = 26
MOST = 0.55  # of the switches; promotions hide some, and their ends can pass for a good many
WINDOWS = (1, 8)  # unpromoted periods either side of a switch: for punctual regions, and for late ones


@dataclass(frozen=True)
class Course:
    """Of the `planned` periods, how many are still `to_come`, and how many were `abandoned`.

    The whole test began `delay` periods late.
    """

    planned: int
    to_come: int
    abandoned: int
    delay: int


@dataclass(frozen=True)
class Compliance:
    """The regions with an assigned change, those that made under half of it, and the share promoted.

    Those `never_in` were assigned both a rise and a cut, and made neither from the start.
    """

    regions: int
    ignoring: tuple[str, ...]
    promoted_share: float
    never_in: tuple[str, ...]


def compliance(product: Product, panel: Panel, assigned: Floats, first_stage: float) -> Compliance:
    cells = cells_of(panel)
    price = region_table(*cells, panel.log_price)
    if product.promo:
        promoted = region_table(*cells, product.rows[product.promo].to_numpy(float)) > 0
    else:
        promoted = np.minimum(*(median_price(one) - one for one in (price, price - assigned))) > BRIEF_CUT
    tested = (assigned != 0) & np.isfinite(price)
    regular = np.where(promoted, np.nan, price)
    switches = np.flatnonzero(np.diff(assigned).any(axis=0)) + 1
    most, first = first_stage > 0.5, slice(switches[1] if len(switches) > 1 else None)
    made = np.fmax(*(_share_made(regular, assigned, window, most) for window in WINDOWS))
    at_first = _share_made(regular[:, first], assigned[:, first], 1, most)
    names, taking_part = product.rows["region"].cat.categories, tested.any(axis=1)
    never = (assigned > 0).any(axis=1) & (assigned < 0).any(axis=1) & (made < 0.25) & (at_first < 0.5)
    ignoring = tuple(names[taking_part & (made < 0.5)])
    return Compliance(int(taking_part.sum()), ignoring, float(promoted[tested].mean()), tuple(names[never]))


def common_delay(panel: Panel, assigned: Floats) -> int:
    """By how many periods the prices switched later than the schedule has it, if most regions' did."""
    made, asked = np.diff(region_table(*cells_of(panel), panel.log_price)), np.diff(assigned)
    region, period = np.nonzero(asked)
    shares = []
    for delay in range(LONGEST_DELAY + 1):
        change = np.pad(made, [(0, 0), (0, delay)], constant_values=np.nan)[region, period + delay]
        shares.append(np.mean(np.abs(change / asked[region, period] - 1) < 0.5))
    return int(np.argmax(shares)) if max(shares) > max(2 * shares[0], MOST) else 0


def common_stop(panel: Panel, assigned: Floats) -> int | None:
    """The period from which most regions left a schedule that they had kept, if there is one.

    From then on their prices make none of its switches. They may first go back to the usual price.
    """
    made, asked = np.diff(region_table(*cells_of(panel), panel.log_price)), np.diff(assigned)
    near = np.abs(assigned[assigned != 0]).min() / 2
    kept, still, back = ((np.abs(made - one) < near).sum(axis=0) for one in (asked, 0, -assigned[:, :-1]))
    so_far = np.cumsum(kept - still)
    gain = np.maximum(back, still) - kept + so_far - so_far[-1]
    gain *= (so_far - kept + still > 0) & assigned[:, 1:].any(axis=0)
    return len(gain) - int(np.argmax(gain[::-1])) if gain.max() > MOST * assigned.any(axis=1).sum() else None


def _share_made(price: Floats, assigned: Floats, window: int, most_followed: bool) -> Floats:
    """Each region's slope of price changes on assigned ones, net of what the whole chain did then."""
    switches = np.flatnonzero(np.diff(assigned).any(axis=0)) + 1
    levels = []
    for stretch in np.split(price, switches, axis=1):
        seen = np.isfinite(stretch)
        ranks = seen.cumsum(axis=1), seen[:, ::-1].cumsum(axis=1)[:, ::-1]
        levels.append(
            [pd.DataFrame(np.where(rank <= window, stretch, np.nan)).median(axis=1) for rank in ranks]
        )
    opening, closing = np.transpose(levels, (1, 2, 0))
    asked, change = np.diff(assigned)[:, switches - 1], opening[:, 1:] - closing[:, :-1]
    if len(price) > 2:
        change = change - pd.DataFrame(change - most_followed * asked).median().to_numpy()
    squares = (asked**2 * np.isfinite(change)).sum(axis=1)
    return np.nansum(change * asked, axis=1) / np.where(squares > 0, squares, np.nan)
