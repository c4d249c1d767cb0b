"""The entry point: one unit's rows in, an elasticity out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from pricinglib.arrays import count_distinct, without_group_means
from pricinglib.errors import InputError, check_choice, check_flag, check_whole, warn
from pricinglib.estimation.crossfit import cross_fit
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import (
    check_levels,
    check_price_variation,
    check_quantity_variation,
    check_residuals,
    regions_differ_in_size,
)
from pricinglib.estimation.learners import as_learner, check_method, tree_columns
from pricinglib.inference.interval import AGGREGATES
from pricinglib.inference.reporting import controls_of, name_of
from pricinglib.panel import Panel, as_panel

if TYPE_CHECKING:
    from pricinglib.drift.fit import DriftFit

MATERIAL = 0.1  # a change in the elasticity that is worth a warning


@overload
def estimate(frame: pd.DataFrame, method: Literal["drift"], **options: Any) -> "DriftFit": ...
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
) -> "Fit | DriftFit":
    """Estimate one unit's price elasticity.

    A learner predicts log price and log quantity from the controls and time, one fold of weeks at a time.
    The elasticity is the slope between what it leaves of the two: double machine learning. The method
    "drift" is no learner. It models lasting movements of demand, and fits by generalised least squares.

    Parameters
    ----------
    frame : pandas.DataFrame
        One row for each `region` and `week`, with `price` and `quantity` in levels.
    method : str or scikit-learn regressor
        "gbr", "sieve", "ridge", "lasso", "rbf", "histgb" or your own learner; or "drift".
    controls : list of str, optional
        Numeric columns to hold fixed. By default, those of the generator's that the frame has.
    week_of_year : bool
        Add the season to the controls.
    region_effects : bool
        First take each region's mean out of every column. Without it, regions of different sizes bring
        a warning. "drift" always has region levels.
    aggregate : {"median", "pooled", "mean"}
        How a learner's folds are combined.
    folds : int
        The number of folds of consecutive weeks.
    embargo : int
        Weeks on either side of a fold that are kept out of training.
    seed : int
        Drives subsampling and the bootstraps. "drift" draws nothing at random.
    strict : bool
        With False a learner skips the checks below, to show what an unguarded estimator returns.
    horizon : int
        For "drift" only. Above 0, the response of total units to a lasting change of the regular price
        over that many periods, in place of the same period's response.

    Returns
    -------
    Fit or DriftFit
        The `elasticity`, with its `interval()`, `summary()` and `residuals`.

    Raises
    ------
    NotIdentifiedError
        If the price or the quantity has no movement of its own.

    References
    ----------
    Chernozhukov, V. and others (2018). Double/debiased machine learning for treatment and structural
    parameters. *The Econometrics Journal* 21.

    Harvey, A. C. (1989). *Forecasting, Structural Time Series Models and the Kalman Filter*.

    Examples
    --------
    >>> import pricinglib as pl
    >>> panel = pl.simulate(1, 2, n_moves=40, magnitude=(0.1, 0.2))
    >>> fit = pl.estimate(panel, "sieve", region_effects=True)
    >>> print(f"{fit.elasticity:.1f}, where the truth is {panel.true_elasticity.mean():.1f}")
    -1.0, where the truth is -1.1
    """
    if isinstance(method, str) and check_method(method, "drift") == "drift":
        if (aggregate, folds, embargo) != ("median", 5, 0):
            raise InputError("The drift method has no folds. Leave out aggregate, folds and embargo.")
        return _drift(frame, controls, check_flag("week_of_year", week_of_year), horizon)
    if check_whole("horizon", horizon):
        raise InputError("Only the drift method takes a horizon. Leave it out, or pass method='drift'.")
    check_choice("aggregate", aggregate, AGGREGATES)
    panel = as_panel(frame, controls)
    check_levels(panel)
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


def _drift(
    frame: pd.DataFrame, controls: Sequence[str] | None, week_of_year: bool, horizon: int
) -> "DriftFit":
    # The paper's methods do without the drift model, so it loads only here.
    from pricinglib.drift.fit import fit_drift
    from pricinglib.drift.lasting import fit_lasting, parts_of

    panel = as_panel(frame, controls)
    check_levels(panel)
    check_price_variation(panel)
    if check_whole("horizon", horizon):
        return fit_lasting(panel, parts_of(frame, panel), horizon, week_of_year=week_of_year)
    return fit_drift(panel, week_of_year=week_of_year)


def _within_regions(panel: Panel) -> Panel:
    return replace(
        panel,
        log_price=without_group_means(panel.log_price, panel.region),
        log_quantity=without_group_means(panel.log_quantity, panel.region),
        controls=without_group_means(panel.controls, panel.region),
    )
