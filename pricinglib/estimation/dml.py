"""The paper's estimator: double machine learning over folds of weeks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pricinglib.arrays import count_distinct, without_group_means
from pricinglib.diagnostics.guards import checked_panel
from pricinglib.errors import check_choice, check_whole
from pricinglib.estimation.crossfit import cross_fit
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import check_residuals, regions_differ_in_size
from pricinglib.estimation.learners import as_learner, tree_columns
from pricinglib.estimation.request import Request
from pricinglib.inference.interval import AGGREGATES, Residuals
from pricinglib.panel import Panel


def dml(
    model: Any,
    request: Request,
    aggregate: str = "median",
    folds: int = 5,
    embargo: int = 0,
    residuals_of: Callable[..., Residuals] = cross_fit,
) -> Fit:
    """`model` is a learner's name or a regressor. It predicts log price and log quantity, a fold at a time.

    The elasticity is the median, over the folds, of the slope between what it leaves of the two.
    """
    panel, season = checked_panel(request.frame, request.controls, request.strict), request.week_of_year
    learner = as_learner(model, tree_columns(panel, season))
    check_choice("aggregate", aggregate, AGGREGATES)
    check_whole("folds", folds, 2, count_distinct(panel.period))

    def fitted(region_effects: bool) -> Fit:
        data = _within_regions(panel) if region_effects else panel
        residuals = residuals_of(data, learner, learner.features(data, season), folds, embargo, request.seed)
        return Fit.of(
            residuals, aggregate, controls=panel.held_fixed(season, region_effects), **request.about
        )

    fit = fitted(bool(request.region_effects))
    if request.region_effects is None and regions_differ_in_size(panel, fit.arrays):
        fit = fitted(True)
    if request.strict:
        check_residuals(fit.arrays)
    return fit


def _within_regions(panel: Panel) -> Panel:
    return replace(
        panel,
        log_price=without_group_means(panel.log_price, panel.region),
        log_quantity=without_group_means(panel.log_quantity, panel.region),
        controls=without_group_means(panel.controls, panel.region),
    )
