"""The choices that the paper's real-data section leaves open, with the book's defaults."""

from dataclasses import dataclass

from pricinglib.diagnostics.variation import MIN_MOVES, MIN_VARIATION
from pricinglib.errors import InputError, check_choice, check_flag, check_number, check_whole
from pricinglib.inference.interval import AGGREGATES
from pricinglib.panel import MIN_PERIODS
from pricinglib.scanner.prices import REGULAR_PRICES


@dataclass(frozen=True)
class Choices:
    """`docs/dominicks.md` explains each field."""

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
