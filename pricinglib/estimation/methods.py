"""The table of methods. A new one is a function of a `Request`, and a row here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pricinglib.errors import InputError, check_choice
from pricinglib.estimation.crossfit import cross_fit_at_random
from pricinglib.estimation.dml import dml
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import check_residuals
from pricinglib.estimation.instrumented import InstrumentedFit, read_instrument, two_stage
from pricinglib.estimation.own import own_method
from pricinglib.estimation.regressions import Transform, differences, fixed_effects, regress, two_way
from pricinglib.estimation.request import Request
from pricinglib.inference.result import Result
from pricinglib.inference.users_functions import name_of
from pricinglib.panel import MIN_PERIODS, require_columns

OWN = "Or pass a function, or a scikit-learn regressor such as RandomForestRegressor()."


@dataclass(frozen=True)
class Method:
    """`function(request, **options)` gives the fit. `label` stands in a sentence, after "with".

    The `family` "learner" has folds of weeks, as the paper's methods do.
    """

    function: Callable[..., Result]
    label: str
    options: tuple[str, ...]
    usual_interval: str
    family: str


def _learner(model: Any, label: str) -> Method:
    return Method(partial(dml, model), label, ("aggregate", "folds", "embargo"), "block_250", "learner")


def _regression(transform: Transform, label: str, usual_interval: str, fewest: int = MIN_PERIODS) -> Method:
    function = partial(_least_squares, transform, fewest)
    return Method(function, label, ("instrument",), usual_interval, "regression")


def _least_squares(
    transform: Transform, fewest: int, request: Request, instrument: str | None = None
) -> Result:
    frame = request.frame
    require_columns(frame, ["week"])
    if fewest < MIN_PERIODS and frame["week"].nunique() < MIN_PERIODS:
        # A few periods may be years, or waves with any names. Their levels need only tell them apart.
        request = replace(request, frame=frame.assign(week=frame["week"].rank(method="dense")))
    panel = request.panel(fewest)
    if instrument is not None:
        return two_stage(panel, transform, request, instrument)
    (fit,) = regress(panel, transform, request)
    check_residuals(fit.arrays)
    return fit


def _dml2(request: Request, aggregate: str = "pooled", folds: int = 5) -> Fit:
    check_choice("aggregate for dml2", aggregate, ["pooled"])
    return dml("gbr", request, aggregate, folds, residuals_of=cross_fit_at_random)


def _drift(request: Request, horizon: int = 0, instrument: str | None = None) -> Result:
    # The paper's methods do without the drift model, so it loads only here.
    from pricinglib.drift.fit import fit_drift
    from pricinglib.drift.instrument import instrumented
    from pricinglib.drift.lasting import fit_lasting, parts_of

    frame, panel, season = request.frame, request.panel(), request.week_of_year
    if instrument is not None and horizon:
        raise InputError("An instrument cannot yet be combined with a horizon. Leave one of them out.")
    if instrument is not None:
        ratio, degrees = instrumented(panel, read_instrument(frame, panel, instrument), season)
        return InstrumentedFit.of(ratio, degrees, instrument, request.method, panel.held_fixed(season))
    if horizon:
        fit: Result = fit_lasting(panel, parts_of(frame, panel), horizon, week_of_year=season)
    else:
        fit = fit_drift(panel, week_of_year=season)
    return replace(fit, usual_interval=request.usual_interval)


METHODS = {
    "gbr": _learner("gbr", "boosted trees"),
    "sieve": _learner("sieve", "the sieve"),
    "ridge": _learner("ridge", "ridge regression"),
    "lasso": _learner("lasso", "the lasso"),
    "rbf": _learner("rbf", "kernel regression"),
    "histgb": _learner("histgb", "histogram boosting"),
    "dml2": Method(_dml2, "trees on random folds", ("aggregate", "folds"), "iid", "random folds"),
    "fixed_effects": _regression(fixed_effects, "fixed effects", "cluster_region"),
    "two_way": _regression(two_way, "two-way fixed effects", "cluster_region", fewest=2),
    "differences": _regression(differences, "four-week differences", "newey_west"),
    "drift": Method(_drift, "the drift model", ("horizon", "instrument"), "drift", "drift"),
}


def method_of(method: Any) -> Method:
    """The table's row for a name, or a row made for a user's regressor or function."""
    if isinstance(method, str):
        if method.lower() == "rf":  # which is no misspelt "rbf"
            raise InputError(f"Unknown method {method!r}. Choose from: {', '.join(METHODS)}. {OWN}")
        try:
            return METHODS[check_choice("method", method, METHODS)]
        except InputError as error:
            raise InputError(f"{error} {OWN}") from None
    if not isinstance(method, type):
        if all(hasattr(method, name) for name in ("fit", "predict", "get_params")):
            return _learner(method, name_of(method))
        if callable(method) and not hasattr(method, "fit"):
            return Method(partial(own_method, method), name_of(method), (), "normal", "function")
    raise InputError(
        f"method must be a name, a function or a scikit-learn regressor such as Ridge(), not {method!r}. "
        f"The names are {', '.join(METHODS)}."
    )
