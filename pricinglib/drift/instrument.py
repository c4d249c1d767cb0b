"""An instrument, such as a recorded cost, within the drift model."""

from dataclasses import replace

import numpy as np

from pricinglib.arrays import Floats, without_group_means
from pricinglib.drift.fit import DriftFit, fit_drift
from pricinglib.drift.reml import flat
from pricinglib.inference.ratio import Ratio
from pricinglib.panel import Panel


def instrumented(panel: Panel, instrument: Floats, week_of_year: bool) -> tuple[Ratio, DriftFit]:
    """The instrument's effects on log quantity and on log price, and the fit whose weights gave them.

    Both effects are the same weighted sum, with the weights that suit demand. The anchor is the response to
    the rest of the price's movement, and a drift model of the price itself gives the first stage's error.
    """
    controls, names = np.column_stack([panel.controls, instrument]), (*panel.control_names, "the instrument")
    rest = fit_drift(replace(panel, controls=controls, control_names=names), week_of_year=week_of_year)

    def on_instrument(outcome: Floats) -> DriftFit:
        swapped = replace(panel, log_price=instrument, log_quantity=outcome)
        return fit_drift(swapped, week_of_year=week_of_year, paths=rest.model.paths)

    gap = on_instrument(panel.log_quantity - rest.elasticity * panel.log_price)
    demand, price = gap.model, on_instrument(panel.log_price).model
    weights = demand.solution.slope_weights / demand.price_norm
    stage = np.vdot(weights, demand.basis.of_rows(without_group_means(panel.log_price, panel.region)[None]))
    variance = price.solution.variances.ravel() @ flat(price.solution.problem.derivatives(weights) * weights)
    effect, stage_se = gap.elasticity + rest.elasticity * stage, price.scale * np.sqrt(variance.sum())
    ratio = Ratio(float(effect), float(stage), rest.elasticity, gap.se, float(stage_se))
    return ratio, gap
