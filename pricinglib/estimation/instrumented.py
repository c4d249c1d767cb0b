"""An elasticity from the part of the price's movement that an instrument, such as a cost, brings about."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pricinglib.arrays import Floats, without_group_means
from pricinglib.errors import InputError, NotIdentifiedError, warn
from pricinglib.estimation.identification import CONSTANT, EXPLAINED, share_left
from pricinglib.estimation.regressions import Transform, regress
from pricinglib.estimation.request import Request
from pricinglib.inference.interval import Interval
from pricinglib.inference.ratio import Ratio
from pricinglib.inference.result import Result
from pricinglib.panel import Panel, index_rows, log_of, require_columns


@dataclass(frozen=True, eq=False, kw_only=True)
class InstrumentedFit(Result):
    """Its interval keeps its level even if the instrument hardly moves the price.

    That is "anderson_rubin": the elasticities that leave no effect of the `instrument`. It is unbounded,
    with a warning, if the first stage could be zero.

    References
    ----------
    Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation in a complete
    system of stochastic equations. *The Annals of Mathematical Statistics* 20.

    Examples
    --------
    >>> import pricinglib as pl
    >>> panel = pl.simulate(1, 2)
    >>> panel["price"] *= panel.cost
    >>> panel["quantity"] *= panel.cost**panel.true_elasticity
    >>> fit = pl.estimate(panel, "drift", instrument="cost")
    >>> fit.interval().covers(-1.1), fit.first_stage_f > 10
    (True, True)
    """

    kind = "instrument"

    instrument: str
    ratio: Ratio = field(repr=False)
    degrees_of_freedom: float = field(repr=False)
    usual_interval: str = field(default="anderson_rubin", repr=False)

    @classmethod
    def of(
        cls, ratio: Ratio, degrees: float, name: str, method: str, controls: tuple[str, ...]
    ) -> "InstrumentedFit":
        return cls(
            ratio.value,
            method=method,
            controls=controls,
            instrument=name,
            ratio=ratio,
            degrees_of_freedom=degrees,
        )

    @property
    def first_stage(self) -> float:
        """The slope of log price on the log of the instrument."""
        return self.ratio.first_stage

    @property
    def first_stage_f(self) -> float:
        """The square of the first stage over its standard error. Under 10, the instrument counts as weak."""
        return float(self.first_stage / self.ratio.first_stage_se) ** 2

    def anderson_rubin(self, level: float) -> Interval:
        found = self.ratio.interval(float(stdtrit(self.degrees_of_freedom, 0.5 + level / 2)))
        if math.isinf(found.width):
            warn(
                f"The interval is unbounded: {self.instrument!r} does not clearly move the price "
                f"(F = {self.first_stage_f:.1f}), so the estimate means little. Find a stronger instrument."
            )
        return found

    def _further(self) -> dict[str, Any]:
        return {
            "instrument": self.instrument,
            "first_stage": self.first_stage,
            "first_stage_se": self.ratio.first_stage_se,
            "first_stage_f": self.first_stage_f,
        }


def read_instrument(frame: pd.DataFrame, panel: Panel, name: str) -> Floats:
    """The log of a column, in the panel's order, if it has a movement of its own."""
    if not isinstance(name, str):
        raise InputError(f"instrument takes the name of one column, such as 'cost', not {name!r}.")
    require_columns(frame, [name])
    logs = log_of(frame, name)[index_rows(frame)[2]]
    within = without_group_means(logs[:, None], panel.region)
    if within.std() < CONSTANT:
        raise NotIdentifiedError(
            f"The instrument {name!r} is constant within each region. Supply one that moves over time."
        )
    restated = {
        "one of the controls": panel.controls,
        "the price itself": np.column_stack([panel.log_price, panel.controls]),
        "the quantity itself": panel.log_quantity[:, None],
    }
    for what, columns in restated.items():
        if columns.size and share_left(within, without_group_means(columns, panel.region)) <= EXPLAINED:
            raise NotIdentifiedError(
                f"The instrument {name!r} only restates {what}. Supply a column that moves the price "
                "and has no other link with sales, such as a supplier's cost."
            )
    return logs


def two_stage(panel: Panel, transform: Transform, request: Request, name: str) -> InstrumentedFit:
    """Two-stage least squares, with the errors of the regression's usual interval."""
    method, logs = request.method, read_instrument(request.frame, panel, name)
    others = [panel.log_price, panel.log_quantity - panel.log_price]
    try:
        effect, stage, difference = regress(replace(panel, log_price=logs), transform, request, others)
    except NotIdentifiedError:
        raise NotIdentifiedError(
            f"The levels and controls of {method!r} leave the instrument {name!r} no movement of its own, as "
            "period levels do to one that all regions share. Use 'drift' or 'fixed_effects'."
        ) from None
    of_effect, of_stage, of_difference = (fit.interval().se ** 2 for fit in (effect, stage, difference))
    anchor = (of_effect + of_stage - of_difference) / 2 / of_stage
    effect_se = math.sqrt(max(of_effect - anchor**2 * of_stage, 0))
    ratio = Ratio(effect.elasticity, stage.elasticity, anchor, effect_se, math.sqrt(of_stage))
    degrees = effect.arrays.n_regions - 1 if effect.usual_interval == "cluster_region" else math.inf
    return InstrumentedFit.of(ratio, degrees, name, method, effect.controls)
