"""The choices that the paper's real-data section leaves open, with the book's defaults."""

from dataclasses import dataclass

from pricinglib.diagnostics.variation import MIN_MOVES, MIN_VARIATION
from pricinglib.errors import InputError, check_choice, check_flag, check_number, check_whole
from pricinglib.inference.interval import AGGREGATES
from pricinglib.panel import MIN_PERIODS
from pricinglib.scanner.prices import REGULAR_PRICES


@dataclass(frozen=True)
class Choices:
    """Each is a parameter of the chapter, whose sensitivity table shows how far the main ones matter.

    Parameters
    ----------
    window : int
        A cell is one product in one window. Windows start at the data's first week and do not overlap.
    min_coverage : float
        A cell needs sales in this share of its weeks, and in 24 at least.
    min_variation, min_moves
        The paper's filter, on the shelf price. Half of a cell's stores must pass it.
    regular_price : {"modal", "highest", "unflagged", "shelf"}
        The commonest or the highest price within six weeks either way, the latest price without a flag, or
        the shelf price. It affects only the moves and V.
    smallest_move : float
        A smaller change in log price is not a move.
    controls : bool
        Promotions, holidays, the other products' mean log price and any feature. A trend is always in.
    season_weeks : int
        Week of year is a control in cells this long. In shorter ones it makes the sieve extrapolate.
    store_effects : bool
        Each store's mean is removed first, so price levels across stores identify nothing.
    draws : int
        Of the block bootstrap. With fewer, the seed alone more easily moves a width across the threshold.
    min_residual_share, max_residual_share : float
        A cell is left out if less of its price's variance is left, or if its standard error is above 10; or
        if a residual has more than this multiple of the raw variance.
    cell_tau : {"zones", "brand"}
        In Table 10 a cell's hierarchical interval pools its zones, as the paper's counts suggest, and is
        never narrower than its bootstrap. With "brand", or under three zones, it adds the brand's variance.
    brand_cells : int
        A brand with so many cells has its own tau. Others use the category's.
    """

    window: int = 120
    min_coverage: float = 0.5
    min_variation: float = MIN_VARIATION
    min_moves: int = MIN_MOVES
    regular_price: str = "modal"
    smallest_move: float = 0.01
    controls: bool = True
    season_weeks: int = 104
    store_effects: bool = True
    aggregate: str = "median"
    draws: int = 1000
    min_residual_share: float = 0.01
    max_residual_share: float = 4.0
    cell_tau: str = "zones"
    brand_cells: int = 5
    threshold: float = 0.6
    seed: int = 0

    def __post_init__(self) -> None:
        least = {
            "window": MIN_PERIODS,
            "min_moves": 0,
            "season_weeks": 0,
            "draws": 20,
            "brand_cells": 3,
            "seed": 0,
        }
        for name, low in least.items():
            check_whole(name, getattr(self, name), low)
        for name in ("min_coverage", "min_variation", "smallest_move", "min_residual_share"):
            check_number(name, getattr(self, name), 0, 1)
        for name in ("controls", "store_effects"):
            check_flag(name, getattr(self, name))
        check_number("max_residual_share", self.max_residual_share, 1)
        check_choice("regular_price", self.regular_price, REGULAR_PRICES)
        check_choice("cell_tau", self.cell_tau, ["zones", "brand"])
        check_choice("aggregate", self.aggregate, AGGREGATES)
        if check_number("threshold", self.threshold, 0) == 0:
            raise InputError("threshold must be a width above 0, such as 0.6.")

    @property
    def min_weeks(self) -> float:
        return max(MIN_PERIODS, self.min_coverage * self.window)
