"""The entry point: one unit's rows in, an elasticity out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_choice, check_flag, check_whole
from pricinglib.estimation.crossfit import cross_fit
from pricinglib.estimation.drift.fit import DriftFit, fit_drift
from pricinglib.estimation.drift.lasting import fit_lasting, parts_of
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import check_price_variation
from pricinglib.estimation.learners import LEARNERS, as_learner
from pricinglib.estimation.reporting import controls_of, name_of
from pricinglib.inference.interval import AGGREGATES
from pricinglib.panel import Panel, as_panel, without_group_means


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
    out of every column. `embargo` keeps that many weeks on either side of a fold out of training.
    `seed` drives subsampling and the bootstraps. A price with no movement of its own raises
    `NotIdentifiedError`; `strict=False` skips that check, to show what an unguarded estimator returns.

    "drift" is no learner: it models lasting movements of demand and fits by generalised least squares
    (see `fit_drift`). It always has region levels, draws nothing at random and is always strict. With a
    `horizon` above 0 it gives the response of total units to a lasting change of the regular price over
    that many periods (see `fit_lasting`), and not the same period's response.
    """
    if isinstance(method, str) and check_choice("method", method, [*LEARNERS, "drift"]) == "drift":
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
    learner = as_learner(method)
    check_choice("aggregate", aggregate, AGGREGATES)
    panel = as_panel(frame, controls)
    if check_flag("region_effects", region_effects):
        panel = _within_regions(panel)
    if check_flag("strict", strict):
        check_price_variation(panel)
    residuals = cross_fit(
        panel,
        learner,
        learner.features(panel, check_flag("week_of_year", week_of_year)),
        check_whole("folds", folds, 2, len(np.unique(panel.period))),
        check_whole("embargo", embargo),
        check_whole("seed", seed),
    )
    held_fixed = controls_of(panel, week_of_year, region_effects)
    return replace(Fit.of(residuals, aggregate, seed), method=name_of(method), controls=held_fixed)


def _within_regions(panel: Panel) -> Panel:
    return replace(
        panel,
        log_price=without_group_means(panel.log_price, panel.region),
        log_quantity=without_group_means(panel.log_quantity, panel.region),
        controls=without_group_means(panel.controls, panel.region),
    )
