"""What a lasting change of the regular price would do to a product's own volume and profit."""

from dataclasses import dataclass

import numpy as np

from pricingaudit.audit.today import Today
from pricingaudit.product import ABSURD, Estimate

RISE, CUT, UNCLEAR = "a price rise", "a price cut", "unclear"


@dataclass(frozen=True)
class Span:
    """A relative change, at the estimated elasticity and at the two ends of its interval."""

    change: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Move:
    """One change of price. There is no `profit` without a margin above zero."""

    change: float
    volume: Span
    profit: Span | None


@dataclass(frozen=True)
class Advice:
    """`profit_from` is `RISE`, `CUT` or `UNCLEAR`; None where there is no cost, or no estimate to trust."""

    today: Today
    profit_from: str | None
    rise: Move | None = None
    cut: Move | None = None

    @property
    def margin(self) -> float:
        return self.today.margin

    @property
    def columns(self) -> dict[str, object]:
        """Its part of a table of results."""
        return {
            "margin": self.margin,
            "break_even": -1 / self.margin if self.margin > 0 else np.nan,
            "profit_from": self.profit_from or np.nan,
            "todays_price": self.today.price,
            "todays_cost": self.today.cost,
        }


def advise(today: Today, estimate: Estimate | None, step: float) -> Advice:
    """Advise a move of `step` only if it raises profit at every elasticity in the interval.

    An interval that reaches zero has not shown that shoppers answer the price, and gets no figures.
    Below cost a rise needs no estimate: each unit loses less, and no more of them are sold.

    >>> advise(Today(price=2, cost=1), Estimate(-1.2, -1.4, -1.0), 0.05).profit_from
    'a price rise'
    """
    margin = today.margin
    if estimate is None or estimate.lower < -ABSURD or estimate.upper >= 0:
        return Advice(today, RISE if margin <= 0 else UNCLEAR if estimate and margin > 0 else None)
    rise, cut = (_move(estimate, margin, change) for change in (step, -step))
    if not (rise.profit and cut.profit):
        return Advice(today, RISE if margin <= 0 else None, rise, cut)
    side = RISE if rise.profit.lower > 0 else CUT if cut.profit.lower > 0 else UNCLEAR
    return Advice(today, side, rise, cut)


def _move(estimate: Estimate, margin: float, change: float) -> Move:
    volume = (1 + change) ** np.array([estimate.elasticity, estimate.lower, estimate.upper])
    profit = _span(volume * (margin + change) / margin) if margin > 0 else None
    return Move(change, _span(volume), profit)


def _span(ratios: np.ndarray) -> Span:
    return Span(float(ratios[0] - 1), float(ratios.min() - 1), float(ratios.max() - 1))
