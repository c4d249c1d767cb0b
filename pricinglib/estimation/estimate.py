"""The entry point: one unit's rows in, an elasticity out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import pandas as pd

from pricinglib.errors import InputError, check_choice, check_flag, check_whole, warn
from pricinglib.estimation.crossfit import cross_fit
from pricinglib.estimation.drift.fit import DriftFit, fit_drift
from pricinglib.estimation.drift.lasting import fit_lasting, parts_of
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import (
    check_price_variation,
    check_quantity_variation,
    check_residuals,
    regions_differ_in_size,
)
from pricinglib.estimation.learners import as_learner, check_method, tree_columns
from pricinglib.estimation.reporting import controls_of, name_of
from pricinglib.inference.interval import AGGREGATES
from pricinglib.panel import Panel, as_panel, count_distinct, without_group_means

MATERIAL = 0.1  # a change in the elasticity that is worth a warning


@overload
def estimate(frame: pd.DataFrame, method: Literal["drift"], **options: Any) -> DriftFit: ...
@overload
def estimate(frame: pd.DataFrame, method: Any = "gbr", **options: Any) -> Fit: ...
def estimate(  # type: ignore[misc]
    frame: pd.DataFrame,
    method: Any = "gbr",
    *,
    controls: Sequence[str] | None = None,
    week_of_year: bool = True,
    region_effects: bool = False,
    aggregate: str = "median",
    folds: int = 5,
    embargo: int = 0,
    seed: int = 0,
    strict: bool = True,
    horizon: int = 0,
) -> Fit | DriftFit:
    """Estimate one unit's price elasticity from columns region, week, price and quantity (in levels).

    `method` predicts log price and log quantity from the `controls` and time, one fold of weeks at a
    time: "gbr", "sieve", "ridge", "lasso", "rbf", "histgb" or a scikit-learn regressor. The elasticity
    is the slope between what is left of the two, combined over folds by `aggregate`: "median",
    "pooled" or "mean". `controls` defaults to those of the generator's that the frame has.

    `week_of_year` adds the season to the controls. `region_effects` first takes each region's mean
    out of every column; without it, regions of different sizes bring a warning. `embargo` keeps that
    many weeks on either side of a fold out of training. `seed` drives subsampling and the bootstraps.
    A price or a quantity with no movement of its own raises `NotIdentifiedError`; `strict=False` skips
    that check, to show what an unguarded estimator returns.

    "drift" is no learner: it models lasting movements of demand and fits by generalised least squares
    (see `fit_drift`). It always has region levels, draws nothing at random and is always strict. With a
    `horizon` above 0 it gives the response of total units to a lasting change of the regular price over
    that many periods (see `fit_lasting`), and not the same period's response.

    >>> import pricinglib as pl
    >>> panel = pl.simulate(1, 2, n_moves=40, magnitude=(0.1, 0.2))
    >>> fit = pl.estimate(panel, "sieve", region_effects=True)
    >>> print(f"{fit.elasticity:.1f}, where the truth is {panel.true_elasticity.mean():.1f}")
    -1.0, where the truth is -1.1
    """
    if isinstance(method, str) and check_method(method, "drift") == "drift":
        if (aggregate, folds, embargo) != ("median", 5, 0):
            raise InputError("The drift method has no folds. Leave out aggregate, folds and embargo.")
        panel = as_panel(frame, controls)
        check_price_variation(panel)
        seasonal = check_flag("week_of_year", week_of_year)
        if check_whole("horizon", horizon):
            return fit_lasting(panel, parts_of(frame, panel), horizon, week_of_year=seasonal)
        return fit_drift(panel, week_of_year=seasonal)
    if check_whole("horizon", horizon):
        raise InputError("Only the drift method takes a horizon. Leave it out, or pass method='drift'.")
    check_choice("aggregate", aggregate, AGGREGATES)
    panel = as_panel(frame, controls)
    learner = as_learner(method, tree_columns(panel, check_flag("week_of_year", week_of_year)))
    if check_flag("strict", strict):
        check_price_variation(panel)
        check_quantity_variation(panel)
    check_whole("folds", folds, 2, count_distinct(panel.period))
    check_whole("embargo", embargo, 0, 10**6)
    check_whole("seed", seed)

    def fitted(data: Panel) -> Fit:
        residuals = cross_fit(data, learner, learner.features(data, week_of_year), folds, embargo, seed)
        return Fit.of(residuals, aggregate, seed)

    fit = fitted(_within_regions(panel) if check_flag("region_effects", region_effects) else panel)
    if strict:
        check_residuals(fit.arrays)
    if not region_effects and regions_differ_in_size(panel, fit.arrays):
        within = fitted(_within_regions(panel)).elasticity
        if abs(within - fit.elasticity) > MATERIAL:
            warn(
                f"The regions differ in size, which distorts the estimate of {fit.elasticity:.2f}. "
                f"With region_effects=True, which compares each region only with itself, it is {within:.2f}."
            )
    return replace(fit, method=name_of(method), controls=controls_of(panel, week_of_year, region_effects))


def _within_regions(panel: Panel) -> Panel:
    return replace(
        panel,
        log_price=without_group_means(panel.log_price, panel.region),
        log_quantity=without_group_means(panel.log_quantity, panel.region),
        controls=without_group_means(panel.controls, panel.region),
    )
