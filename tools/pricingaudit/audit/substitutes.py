"""The prices of a file's other products, as controls for each product's own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricingaudit.audit.price_history import regular_price
from pricingaudit.product import Product, largest
from pricinglib.arrays import Floats, Ints
from pricinglib.diagnostics.moves import carried_both_ways
from pricinglib.diagnostics.promotions import Flags
from pricinglib.panel import MIN_PERIODS
from pricinglib.periods import WEEKS_A_YEAR

CLOSEST = 3
CLOSE, LOCKSTEP = 0.1, 0.98  # correlations of changes in the regular price
OVERLAP = 0.2  # the least share of a product's changes that must be seen beside another's, for lockstep
STEP_WEEKS = 4  # changes are taken over this long, so that a price which follows late is seen too
ROWS_A_CONTROL = 25
MOST_CELLS = 10_000_000


@dataclass(frozen=True, eq=False)
class Substitutes:
    """`controls` is (rows, columns): the regular price and discount of each of `names`, then of the rest.

    The products in `lockstep` change their price exactly as this one does, so nothing can hold them fixed.
    """

    controls: Floats
    names: tuple[str, ...] = ()
    lockstep: tuple[str, ...] = ()


def substitutes_of(products: Sequence[Product]) -> Iterator[Substitutes]:
    """For each product, those whose regular price moves most like its own, and an index of the rest.

    Leaving a price out biases an elasticity only so far as it moves with the product's own. Whether the
    other product is a substitute, a complement or neither is left to the regression.
    """
    usable = [one for one in products if len(one.rows) >= MIN_PERIODS]
    market = _Market(usable) if len(usable) > 1 else None
    for one in products:
        alone = market is None or len(one.rows) < MIN_PERIODS
        yield Substitutes(np.empty((len(one.rows), 0))) if alone or not market else market.around(one)


class _Market:
    """The largest products' log prices as (products, 2, regions, periods): regular price, then discount."""

    def __init__(self, products: list[Product]) -> None:
        self.regions = pd.Index(
            sorted({name for one in products for name in one.rows["region"].cat.categories})
        )
        self.first = min(one.rows["period"].iloc[0] for one in products)
        periods = max(one.rows["period"].iloc[-1] for one in products) - self.first + 1
        self.shape = (len(self.regions), int(periods))
        self.step = max(1, round(STEP_WEEKS * products[0].frequency.a_year / WEEKS_A_YEAR))
        self.members = largest(products, max(MOST_CELLS // (self.shape[0] * self.shape[1]), 2))
        self.places = {one.name: place for place, one in enumerate(self.members)}
        self.prices, self.changes, self.seen = map(
            np.array, zip(*map(self._tables, self.members), strict=True)
        )
        self.weights = np.array([one.rows["price"] @ one.rows["quantity"] for one in self.members])
        self.weights /= self.weights.sum()
        self.index = np.tensordot(self.weights, self.prices, 1)

    def around(self, product: Product) -> Substitutes:
        place, cells = self.places.get(product.name), self._cells(product)
        own, seen = self._tables(product)[1:] if place is None else (self.changes[place], self.seen[place])
        both = np.einsum("pc,c->p", self.seen, own**2)
        scale = np.sqrt(np.einsum("pc,pc,c->p", self.changes, self.changes, seen) * both)
        likeness, overlap = (
            np.abs(self.changes @ own) / np.maximum(scale, 1e-12),
            both / max(own @ own, 1e-12),
        )
        itself = [] if place is None else [place]
        likeness[itself] = 0
        lockstep = np.flatnonzero((likeness >= LOCKSTEP) & (overlap > OVERLAP)).tolist()
        likeness *= np.sqrt(overlap)
        likeness[lockstep] = 0
        room = len(product.rows) // (2 * ROWS_A_CONTROL)
        ranked = np.argsort(-likeness.round(9), kind="stable")[: min(CLOSEST, max(room, 1))]
        close = ranked[likeness[ranked] >= CLOSE].tolist()
        tables, apart = list(self.prices[close]), itself + lockstep + close
        if len(apart) < len(self.members) and len(close) < room:
            tables.append(self.index - np.tensordot(self.weights[apart], self.prices[apart], 1))
        controls = np.array(tables).reshape(-1, *self.shape)[:, *cells].T.round(12)
        return Substitutes(
            controls, *(tuple(self.members[at].name for at in some) for some in (close, lockstep))
        )

    def _cells(self, product: Product) -> tuple[Ints, Ints]:
        region = product.rows["region"].cat
        places = self.regions.get_indexer(region.categories)[region.codes.to_numpy()]
        return places.astype(np.int64), product.rows["period"].to_numpy() - self.first

    def _tables(self, product: Product) -> tuple[Floats, Floats, Flags]:
        """Its prices, the regular price's changes, and which of those were seen.

        In a gap or under a promotion the regular price is a guess, so that two in step would seem to differ.
        """
        (regular, promoted), cells = regular_price(product), self._cells(product)
        tables = np.full((3, *self.shape), np.nan)
        discount = np.log(product.rows["price"].to_numpy()) - regular
        tables[:, *cells] = regular, discount, np.where(promoted, np.nan, regular)
        tables[0] = carried_both_ways(tables[0])
        tables[0] -= tables[0, :, :1]
        changes = (tables[2, :, self.step :] - tables[2, :, : -self.step]).ravel()
        return np.nan_to_num(tables[:2]), np.nan_to_num(changes), np.isfinite(changes)
