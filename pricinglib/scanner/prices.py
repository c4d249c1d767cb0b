"""One product's prices as a matrix of stores by weeks, its regular price, and the moves of either."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, region_table
from pricinglib.diagnostics.moves import move_sizes, nearby_price
from pricinglib.errors import InputError
from pricinglib.scanner.readers.kilts_calendar import week_number

NEIGHBOURS = 6  # weeks on either side, which makes a quarter
REGULAR_PRICES = {
    "modal": "the commonest price of the surrounding 13 weeks",
    "highest": "the highest price of the surrounding 13 weeks",
    "unflagged": "the latest price that was not flagged as a promotion",
    "shelf": "the shelf price itself, promotions included",
}


@dataclass(frozen=True)
class Shelf:
    """Where each of a product's rows falls in a matrix of its `stores` by consecutive weeks."""

    rows: pd.DataFrame
    stores: Ints
    place: tuple[Ints, Ints]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Shelf":
        store, stores = pd.factorize(rows["region"].to_numpy(), sort=True)
        week = week_number(rows["week"].to_numpy())
        return cls(rows, stores, (store, week - week.min()))

    def matrix(self, column: str) -> Floats:
        """A column, with NaN where a store has no row for a week."""
        return region_table(*self.place, self.rows[column].to_numpy())

    def regular_price(self, rule: str) -> Floats:
        """The price with temporary cuts removed by one of `REGULAR_PRICES`."""
        price = self.matrix("price")
        if rule == "shelf":
            return price
        if rule == "unflagged":
            if "promo" not in self.rows:
                raise InputError("regular_price 'unflagged' needs the SALE column. Choose 'modal' instead.")
            return np.where(self.matrix("promo") == 0, price, np.nan)
        return nearby_price(price, NEIGHBOURS, commonest=rule == "modal")


def move_summary(price: Floats, smallest: float) -> dict[str, float]:
    """The moves of an average store, their mean size, and the paper's index V = moves x size^2."""
    sizes = move_sizes(price, smallest)
    count = np.count_nonzero(sizes)
    if count == 0:
        return {"moves": 0.0, "magnitude": np.nan, "v_index": 0.0}
    moves, magnitude = float(count / len(price)), float(sizes.sum() / count)
    return {"moves": moves, "magnitude": magnitude, "v_index": moves * magnitude**2}
