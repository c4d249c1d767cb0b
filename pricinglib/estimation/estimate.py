"""The entry point: one unit's rows in, an elasticity out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from pricinglib.errors import InputError, check_flag, check_whole
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.instrumented import InstrumentedFit
from pricinglib.estimation.methods import METHODS, method_of
from pricinglib.estimation.request import Request
from pricinglib.inference.result import Result
from pricinglib.inference.users_functions import name_of
from pricinglib.panel import with_labels

if TYPE_CHECKING:
    from pricinglib.drift.fit import DriftFit


@overload
def estimate(
    frame: pd.DataFrame, method: str = ..., *, instrument: str, **options: Any
) -> InstrumentedFit: ...
@overload
def estimate(frame: pd.DataFrame, method: Literal["drift"] = ..., **options: Any) -> "DriftFit": ...
@overload
def estimate(frame: pd.DataFrame, method: Any, **options: Any) -> Fit: ...
def estimate(  # type: ignore[misc]
    frame: pd.DataFrame,
    method: Any = "drift",
    *,
    controls: Sequence[str] | None = None,
    week_of_year: bool = True,
    region_effects: bool | None = None,
    aggregate: str | None = None,
    folds: int | None = None,
    embargo: int = 0,
    seed: int = 0,
    strict: bool = True,
    horizon: int = 0,
    instrument: str | None = None,
) -> Result:
    """Estimate one unit's price elasticity.

    By default it fits the drift model, which allows for lasting movements of demand, and whose interval is
    calibrated by placebos. The other methods are ordinary regressions, and the paper's learners.

    Parameters
    ----------
    frame : pandas.DataFrame
        One row for each `region` and `week`, with `price` and `quantity` in levels. One series needs no
        `region`, and the two labels may be in the index. No value may be missing. Numbered periods are taken
        for weeks, unless they are years; for numbered months or a raw export, start from `read_panel`.
    method : str, scikit-learn regressor or function
        - "drift": generalised least squares, with errors that wander.
        - "fixed_effects": least squares with region levels, a trend, the season and the controls.
        - "two_way": with region and period levels. It alone takes as few as two periods, of any kind.
          It is refused where all regions share one price.
        - "differences": on changes over four periods, with period levels if prices differ by region.
        - A learner: "gbr", "sieve", "ridge", "lasso", "rbf", "histgb" or your own regressor. It predicts log
          price and log quantity from the controls and time, one fold of weeks at a time. The elasticity is
          the slope between what it leaves of the two: double machine learning.
        - "dml2": the trees on random folds of rows, with one pooled slope.
        - A function of the frame alone, which returns a fit of ours or (estimate, standard error). It
          chooses its own controls: the arguments below do not reach it.
    controls : list of str, optional
        Numeric columns to hold fixed. By default, those in `frame.attrs["controls"]`, where `read_panel` and
        `replay` put them, or else the generator's. A merge loses `attrs`, so if any other column could be
        one, you are asked.
    week_of_year : bool
        Add the season to the controls.
    region_effects : bool, optional
        Whether a learner first takes each region's mean out of every column. By default it does where
        regions differ in size. "drift" and the regressions always have region levels.
    aggregate : {"median", "pooled", "mean"}, optional
        How a learner's folds are combined; by default, by their median.
    folds : int, optional
        The number of a learner's folds of consecutive weeks; by default, five.
    embargo : int
        Weeks on either side of a fold that are kept out of training.
    seed : int
        Drives subsampling, the bootstraps and the placebos.
    strict : bool
        With False a learner no longer refuses a price that is constant or that the controls restate, to show
        what an unguarded estimator returns.
    horizon : int
        For "drift" only. Above 0, the response of total units to a lasting change of the regular price
        over that many periods, in place of the same period's response.
    instrument : str, optional
        For "drift" and the regressions: a column that moves the price and has no other link with sales. Only
        the price's movement that comes from it is used. It enters as it stands, so give the log of a cost.

    Returns
    -------
    Result
        The `elasticity`, with its `interval()`, `summary()` and `coefficients()`.

    Raises
    ------
    NotIdentifiedError
        If the price or the quantity has no movement of its own.

    Notes
    -----
    An option that a method would have to ignore is refused. Where regions depart from one national price only
    by rounding, or by jitter that sales ignore, "drift" and the regressions use the national price.

    The learners see the controls and time, as follows.

    - "gbr": 200 boosted trees of depth 3, rate 0.05 and subsample 0.8, with a week index.
    - "histgb": scikit-learn's histogram boosting, with 250 trees of depth 3, rate 0.06 and 20 rows to a leaf.
    - "sieve": ridge on a quadratic trend and three annual harmonic pairs, with the penalty chosen by
      leave-one-out error.
    - "ridge", "lasso", "rbf": the sieve's columns with ridge at 1, lasso at 0.001, or 100 Nyström features.
    - Your regressor is cloned for each fit, and gets the trees' columns as an array. One that picks columns
      by name gets a DataFrame of the controls, `week_of_year` and `week_index`.

    With an instrument the regressions become two-stage least squares. It cannot be combined with a horizon,
    and is refused if it is missing or constant, or restates a control, the price or the quantity.

    References
    ----------
    Chernozhukov, V. and others (2018). Double/debiased machine learning for treatment and structural
    parameters. *The Econometrics Journal* 21.

    Harvey, A. C. (1989). *Forecasting, Structural Time Series Models and the Kalman Filter*.

    Examples
    --------
    >>> import pricinglib as pl
    >>> panel = pl.simulate(1, 2, n_moves=40, magnitude=(0.1, 0.2))
    >>> fit = pl.estimate(panel)
    >>> print(f"{fit.elasticity:.1f}, where the truth is {panel.true_elasticity.mean():.1f}")
    -1.1, where the truth is -1.1
    """
    chosen, name = method_of(method), name_of(method)
    given = {
        "aggregate": aggregate,
        "folds": folds,
        "embargo": check_whole("embargo", embargo, 0, 10**6) or None,
        "horizon": check_whole("horizon", horizon) or None,
        "instrument": instrument,
    }
    options = {option: value for option, value in given.items() if value is not None}
    for option in options:
        if option not in chosen.options:
            takers = ", ".join(other for other, row in METHODS.items() if option in row.options)
            raise InputError(f"The method {name!r} takes no {option}. Leave it out, or use one of: {takers}.")
    if not isinstance(instrument, str | None):
        raise InputError(f"instrument takes the name of one column, such as 'tax', not {instrument!r}.")
    request = Request(
        with_labels(frame),
        name,
        chosen.usual_interval,
        controls,
        check_flag("week_of_year", week_of_year),
        None if region_effects is None else check_flag("region_effects", region_effects),
        check_whole("seed", seed),
        check_flag("strict", strict),
    )
    return chosen.function(request, **options)
