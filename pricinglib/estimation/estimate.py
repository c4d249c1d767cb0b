"""The entry point: one unit's rows in, an elasticity out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from pricinglib.arrays import count_distinct, without_group_means
from pricinglib.errors import InputError, check_choice, check_flag, check_whole, warn
from pricinglib.estimation.crossfit import cross_fit, cross_fit_at_random
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import (
    check_levels,
    check_price_variation,
    check_quantity_variation,
    check_residuals,
    regions_differ_in_size,
)
from pricinglib.estimation.instrumented import InstrumentedFit, read_instrument, two_stage
from pricinglib.estimation.learners import as_learner, check_method, tree_columns
from pricinglib.estimation.own import PlainFit, call_own, is_function
from pricinglib.estimation.regressions import REGRESSIONS, regress
from pricinglib.inference.interval import AGGREGATES
from pricinglib.inference.reporting import controls_of, name_of
from pricinglib.panel import MIN_PERIODS, Panel, as_panel, require_columns

if TYPE_CHECKING:
    from pricinglib.drift.fit import DriftFit

MATERIAL = 0.1  # a change in the elasticity that is worth a warning
NOT_LEARNERS = ("dml2", *REGRESSIONS, "drift")


@overload
def estimate(frame: pd.DataFrame, method: str, *, instrument: str, **options: Any) -> InstrumentedFit: ...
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
    instrument: str | None = None,
) -> "Fit | DriftFit | InstrumentedFit | PlainFit":
    """Estimate one unit's price elasticity.

    A learner predicts log price and log quantity from the controls and time, one fold of weeks at a time.
    The elasticity is the slope between what it leaves of the two: double machine learning. The other
    methods are ordinary regressions, and "drift", which models lasting movements of demand.

    Parameters
    ----------
    frame : pandas.DataFrame
        One row for each `region` and `week`, with `price` and `quantity` in levels.
    method : str, scikit-learn regressor or function
        A learner: "gbr", "sieve", "ridge", "lasso", "rbf", "histgb" or your own regressor. Or one of these.

        - "fixed_effects": least squares with region levels, a trend, the season and the controls.
        - "two_way": with region and period levels. It alone works on as few as two periods.
        - "differences": on changes over four periods, with period levels if prices differ by region.
        - "dml2": the trees on random folds of rows, with one pooled slope.
        - "drift": generalised least squares, with errors that wander.
        - A function of the frame alone, which returns a fit of ours or (estimate, standard error). It
          chooses its own controls: the arguments below do not reach it.
    controls : list of str, optional
        Numeric columns to hold fixed. By default, those of the generator's that the frame has, or those
        that `replay` was given.
    week_of_year : bool
        Add the season to the controls.
    region_effects : bool
        First take each region's mean out of every column. Without it, regions of different sizes bring
        a warning. "drift" and the regressions always have region levels.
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
    instrument : str, optional
        For "drift" and the regressions: a column in levels, such as a cost, that moves the price and has no
        other link with sales. Only the price's movement that comes from it is used.

    Returns
    -------
    Fit, DriftFit, InstrumentedFit or PlainFit
        The `elasticity`, with its `interval()` and `summary()`. The first two also have `residuals`.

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
    if isinstance(method, str):
        check_method(method, *NOT_LEARNERS)
    name = method if isinstance(method, str) else ""
    _check_options(name, is_function(method), (aggregate, folds, embargo), horizon, instrument)
    if is_function(method):
        require_columns(frame, [])
        return call_own(method, frame)
    check_flag("week_of_year", week_of_year)
    panel = _short_panel(frame, controls) if name == "two_way" else as_panel(frame, controls)
    check_levels(panel)
    if check_flag("strict", strict) or name in ("drift", *REGRESSIONS):
        check_price_variation(panel)
        check_quantity_variation(panel)
    if name == "drift":
        return _drift(frame, panel, week_of_year, horizon, instrument)
    check_whole("seed", seed)
    if instrument is not None:
        return two_stage(panel, name, week_of_year, instrument, read_instrument(frame, panel, instrument))
    if name in REGRESSIONS:
        (fit,) = regress(panel, name, week_of_year)
        check_residuals(fit.arrays)
        return replace(fit, seed=seed)
    learner = as_learner("gbr" if name == "dml2" else method, tree_columns(panel, week_of_year))
    check_whole("folds", folds, 2, count_distinct(panel.period))
    check_whole("embargo", embargo, 0, 10**6)

    def fitted(data: Panel) -> Fit:
        features = learner.features(data, week_of_year)
        if name == "dml2":
            residuals = cross_fit_at_random(data, learner, features, folds, seed)
            return replace(Fit.of(residuals, "pooled", seed), usual_interval="iid")
        return Fit.of(cross_fit(data, learner, features, folds, embargo, seed), aggregate, seed)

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


def _check_options(
    name: str, is_own: bool, of_folds: tuple[str, int, int], horizon: int, instrument: str | None
) -> None:
    """Refuse an option that the method would have to ignore."""
    aggregate, _, embargo = of_folds
    check_choice("aggregate", aggregate, AGGREGATES)
    if (is_own or name in ("drift", *REGRESSIONS)) and of_folds != ("median", 5, 0):
        raise InputError(
            f"The {name or 'given'} method has no folds. Leave out aggregate, folds and embargo."
        )
    if name == "dml2" and (embargo or aggregate == "mean"):
        raise InputError("dml2 fits one pooled slope on random folds. Leave out aggregate and embargo.")
    if check_whole("horizon", horizon) and name != "drift":
        raise InputError("Only the drift method takes a horizon. Leave it out, or pass method='drift'.")
    if instrument is not None and name not in ("drift", *REGRESSIONS):
        raise InputError(f"An instrument needs one of the methods drift, {', '.join(REGRESSIONS)}. Pass one.")
    if instrument is not None and horizon:
        raise InputError("An instrument cannot yet be combined with a horizon. Leave one of them out.")


def _short_panel(frame: pd.DataFrame, controls: Sequence[str] | None) -> Panel:
    """A few periods may be years, or waves with any names. Their levels need only tell them apart."""
    require_columns(frame, ["week"])
    if frame["week"].nunique() < MIN_PERIODS:
        frame = frame.assign(week=frame["week"].rank(method="dense"))
    return as_panel(frame, controls, fewest=2)


def _drift(
    frame: pd.DataFrame, panel: Panel, week_of_year: bool, horizon: int, instrument: str | None
) -> "DriftFit | InstrumentedFit":
    # The paper's methods do without the drift model, so it loads only here.
    from pricinglib.drift.fit import fit_drift
    from pricinglib.drift.instrument import instrumented
    from pricinglib.drift.lasting import fit_lasting, parts_of

    if instrument is not None:
        ratio, degrees = instrumented(panel, read_instrument(frame, panel, instrument), week_of_year)
        return InstrumentedFit("drift", instrument, ratio, degrees, controls_of(panel, week_of_year, True))
    if horizon:
        return fit_lasting(panel, parts_of(frame, panel), horizon, week_of_year=week_of_year)
    return fit_drift(panel, week_of_year=week_of_year)


def _within_regions(panel: Panel) -> Panel:
    return replace(
        panel,
        log_price=without_group_means(panel.log_price, panel.region),
        log_quantity=without_group_means(panel.log_quantity, panel.region),
        controls=without_group_means(panel.controls, panel.region),
    )
