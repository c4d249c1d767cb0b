"""What a lasting change of the regular price would do to a product's own volume and profit."""

from dataclasses import dataclass

import numpy as np

from pricingaudit.audit.price_history import regular_price
from pricingaudit.product import ABSURD, Estimate, Product
from pricinglib.drift.lags import default_horizon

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

    margin: float
    break_even: float
    profit_from: str | None
    rise: Move | None = None
    cut: Move | None = None


def advise(margin: float, estimate: Estimate | None, step: float) -> Advice:
    """Advise a move of `step` only if it raises profit at every elasticity in the interval.

    Below cost a rise needs no estimate: each unit loses less, and no more of them are sold.

    >>> advise(0.5, Estimate(-1.2, -1.4, -1.0), 0.05).profit_from
    'a price rise'
    """
    even = -1 / margin if margin > 0 else np.nan
    if estimate is None or max(-estimate.lower, estimate.upper) > ABSURD:
        return Advice(margin, even, RISE if margin <= 0 else UNCLEAR if estimate and margin > 0 else None)
    rise, cut = (_move(estimate, margin, change) for change in (step, -step))
    if not (rise.profit and cut.profit):
        return Advice(margin, even, RISE if margin <= 0 else None, rise, cut)
    side = RISE if rise.profit.lower > 0 else CUT if cut.profit.lower > 0 else UNCLEAR
    return Advice(margin, even, side, rise, cut)


def _move(estimate: Estimate, margin: float, change: float) -> Move:
    volume = (1 + change) ** np.array([estimate.elasticity, estimate.lower, estimate.upper])
    profit = _span(volume * (margin + change) / margin) if margin > 0 else None
    return Move(change, _span(volume), profit)


def _span(ratios: np.ndarray) -> Span:
    return Span(float(ratios[0] - 1), float(ratios.min() - 1), float(ratios.max() - 1))


def todays_margin(product: Product) -> float:
    """The margin at each region's latest regular price and cost, weighted by its last quarter's volume.

    A cost that fell with a promotion is taken to be the supplier's share of it, and to end with it.
    """
    if "cost" not in product.rows or not (product.rows["cost"] > 0).any():
        return np.nan
    regular, promoted = regular_price(product)
    cost = product.rows["cost"].where(product.rows["cost"] > 0)
    rows = product.rows.assign(regular=np.exp(regular), cost=cost, usual_cost=cost.mask(promoted))
    rows = rows[rows["region"].isin(rows["region"][cost.notna()])]
    quarter = default_horizon(product.frequency.a_year)
    latest = rows.groupby("region", observed=True)[["regular", "cost", "usual_cost"]].last()
    recent = rows[rows["period"] >= rows["period"].max() - quarter].groupby("region", observed=True)
    volume = recent["quantity"].sum().reindex(latest.index, fill_value=0)
    return float(1 - volume @ latest[["cost", "usual_cost"]].max(axis=1) / (volume @ latest["regular"]))
