"""An elasticity from the part of the price's movement that an instrument, such as a cost, brings about."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from pricinglib.arrays import Floats, without_group_means
from pricinglib.diagnostics.guards import CONSTANT, share_left
from pricinglib.diagnostics.rounding import grain
from pricinglib.errors import NotIdentifiedError, warn
from pricinglib.estimation.regressions import RegressionFit
from pricinglib.inference.coefficients import Linear
from pricinglib.inference.interval import Interval
from pricinglib.inference.ratio import Ratio
from pricinglib.inference.region_time import covariances
from pricinglib.panel import Panel

RESTATED = 1e-3  # the share of an instrument's variance that may be left by what it restates
MOST_ROUNDING = 0.1  # of its variance; a coarser column, such as one of 0 and 1, was not made by rounding

Way = tuple[Ratio, Callable[[float], float]]  # of judging the errors, with its critical value at a level


@dataclass(frozen=True, eq=False, kw_only=True)
class InstrumentedFit(Linear):
    """Its interval keeps its level even if the instrument hardly moves the price.

    That is "anderson_rubin": the elasticities that leave no effect of the `instrument`. It is unbounded,
    with a warning, if the `first_stage` could be zero. That is the slope of log price on the instrument.
    Where the elasticities that it cannot reject are two rays, we give the whole line.

    References
    ----------
    Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation in a complete
    system of stochastic equations. *The Annals of Mathematical Statistics* 20.

    Examples
    --------
    >>> import numpy as np, pricinglib as pl
    >>> panel = pl.simulate(1, 2)
    >>> panel["price"] *= panel.cost
    >>> panel["quantity"] *= panel.cost**panel.true_elasticity
    >>> fit = pl.estimate(panel.assign(log_cost=np.log(panel.cost)), instrument="log_cost")
    >>> fit.interval().covers(-1.1), fit.first_stage_f > 10
    (True, True)
    """

    kinds = ("instrument",)

    instrument: str
    first_stage: float
    reduced: Linear = field(repr=False)  # a fit with the instrument as its price
    ways: Callable[[], list[Way]] = field(repr=False)
    usual_interval: str = field(default="anderson_rubin", repr=False)

    @classmethod
    def of(
        cls, panel: Panel, reduced: Linear, ways: Callable[[], list[Way]], name: str, scale: float
    ) -> "InstrumentedFit":
        """`scale` is what the instrument was divided by."""
        effect, stage = (
            reduced.refit(replace(reduced.panel, log_quantity=outcome)).elasticity
            for outcome in (panel.log_quantity, panel.log_price)
        )
        shared = {key: getattr(reduced, key) for key in ("method", "controls", "size", "week_of_year")}
        shared |= {"instrument": name, "first_stage": stage / scale, "reduced": reduced, "ways": ways}
        return cls(effect / stage, panel=panel, **shared)

    @property
    def first_stage_f(self) -> float:
        """The square of the first stage over its standard error. Under 10, the instrument counts as weak."""
        return min(float(ratio.first_stage / ratio.first_stage_se) ** 2 for ratio, _ in self.ways())

    def anderson_rubin(self, level: float) -> Interval:
        """The elasticities that any of the ways of judging the errors keeps."""
        found = [ratio.interval(critical(level)) for ratio, critical in self.ways()]
        lower, upper = min(one.lower for one in found), max(one.upper for one in found)
        if math.isinf(upper):
            warn(
                f"The interval is unbounded: {self.instrument!r} does not clearly move the price "
                f"(F = {self.first_stage_f:.1f}), so the estimate means little. Find a stronger instrument."
            )
        return Interval(lower, upper, max(one.se for one in found))

    def on_control(self, place: int) -> Linear:
        """The second stage: the price as the instrument and this control predict it, with the true errors."""
        price, data = self.panel.log_price, self.reduced.panel
        stage = self.reduced.refit(replace(data, log_quantity=price))
        predicted = stage.elasticity * data.log_price
        predicted += stage.on_control(place).elasticity * data.controls[:, place]
        quantity = self.panel.log_quantity - self.elasticity * (price - predicted)
        return stage.refit(replace(data, log_price=predicted, log_quantity=quantity)).on_control(place)

    def _further(self) -> dict[str, Any]:
        return {
            "instrument": self.instrument,
            "first_stage": self.first_stage,
            "first_stage_se": abs(self.first_stage) / self.first_stage_f**0.5,
            "first_stage_f": self.first_stage_f,
        }


def standardised(values: Floats, panel: Panel, name: str) -> tuple[Floats, float]:
    """An instrument within regions and over its spread, and that spread, if it has a movement of its own."""
    within = without_group_means(values, panel.region)
    if within.std() <= CONSTANT * np.abs(values).max():
        raise NotIdentifiedError(
            f"The instrument {name!r} is constant within each region. Supply one that moves over time."
        )
    # Each form of the instrument, with the size of its last digit. A control may be its log or its level.
    digit = grain(values)
    forms = [(values, digit)]
    forms += [(np.log(values), digit / values.min())] if values.min() > 0 else []
    forms += [(np.exp(values), 0)] if np.abs(values).max() < 20 else []
    price, quantity = panel.log_price, panel.log_quantity
    restated = {
        "one of the controls": [panel.controls],
        "the price itself": [np.column_stack([one, panel.controls]) for one in (price, np.exp(price))],
        "the quantity itself": [quantity[:, None], np.exp(quantity)[:, None]],
    }
    for what, sets in restated.items():
        if any(_restates(*form, columns, panel) for form in forms for columns in sets if columns.size):
            raise NotIdentifiedError(
                f"The instrument {name!r} only restates {what}. Supply a column that moves the price, "
                "is not among the controls, and has no other link with sales, such as a supplier's cost."
            )
    return within / within.std(), float(within.std())


def _restates(values: Floats, digit: float, columns: Floats, panel: Panel) -> bool:
    values, columns = (without_group_means(one, panel.region) for one in (values[:, None], columns))
    left = share_left(values, columns)
    rounding = digit**2 / 12 / values.var()  # the share that rounding to that digit accounts for
    return bool(left <= RESTATED + (2 * rounding if rounding <= MOST_ROUNDING else 0))


def two_stage(panel: Panel, reduced: RegressionFit) -> list[Way]:
    """The errors of two-stage least squares, in the ways of the regressions' usual interval."""
    stage = reduced.refit(replace(reduced.panel, log_quantity=panel.log_price))
    left, of_price = (fit.arrays.quantity - fit.elasticity * fit.arrays.price for fit in (reduced, stage))
    estimate = reduced.elasticity / stage.elasticity
    ways: list[Way] = []
    for covariance, degrees in covariances(reduced.arrays, np.array([left - estimate * of_price, of_price])):
        (of_gap, shared), (_, of_stage) = covariance
        anchor, effect_se = estimate + shared / of_stage, math.sqrt(max(of_gap - shared**2 / of_stage, 0))
        ratio = Ratio(reduced.elasticity, stage.elasticity, float(anchor), effect_se, math.sqrt(of_stage))
        ways.append((ratio, partial(_t_quantile, degrees)))
    return ways


def _t_quantile(degrees: float, level: float) -> float:
    return float(stdtrit(degrees, 0.5 + level / 2))
