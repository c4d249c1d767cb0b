"""The table of methods. A new one is a function of a `Request`, and a row here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from pricinglib.arrays import Floats
from pricinglib.diagnostics.guards import checked_panel
from pricinglib.diagnostics.national import is_national, without_jitter
from pricinglib.errors import InputError, NotIdentifiedError, check_choice
from pricinglib.estimation.crossfit import cross_fit_at_random
from pricinglib.estimation.dml import dml
from pricinglib.estimation.fit import Fit
from pricinglib.estimation.identification import check_residuals
from pricinglib.estimation.instrumented import InstrumentedFit, standardised, two_stage
from pricinglib.estimation.own import own_method
from pricinglib.estimation.regressions import Transform, differences, fixed_effects, regress, two_way
from pricinglib.estimation.request import Request
from pricinglib.inference.result import Result
from pricinglib.inference.users_functions import name_of
from pricinglib.panel import MIN_PERIODS, Panel, index_rows, numbers, require_columns, with_any_periods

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


def _regression(transform: Transform, for_one_price: Transform | None, label: str) -> Method:
    function = partial(_least_squares, transform, for_one_price)
    return Method(function, label, ("instrument",), "region_time", "regression")


def _least_squares(
    transform: Transform, for_one_price: Transform | None, request: Request, instrument: str | None = None
) -> Result:
    """`for_one_price` is the transform where all regions move together, if the method then has one."""
    frame = request.frame if for_one_price else with_any_periods(request.frame)
    fewest = MIN_PERIODS if for_one_price else 2
    panel = checked_panel(frame, request.controls, fewest=fewest, instrument=instrument)
    if instrument is None:
        treated, subject = without_jitter(panel), "price"
    else:
        values, scale = _instrument(frame, panel, instrument)
        treated, subject = replace(panel, log_price=values), f"instrument {instrument!r}"
    if not (chosen := for_one_price if is_national(treated) else transform):
        raise NotIdentifiedError(
            f"All regions move together in the {subject}, apart from any rounding or jitter, so a level for "
            "each period leaves nothing to compare. Use a method without such levels, such as 'drift'."
        )
    fit = regress(treated, chosen, request.week_of_year, request.about, subject)
    if instrument is not None:
        return InstrumentedFit.of(panel, fit, partial(two_stage, panel, fit), instrument, scale)
    check_residuals(fit.arrays)
    return fit


def _instrument(frame: pd.DataFrame, panel: Panel, name: str) -> tuple[Floats, float]:
    require_columns(frame, [name])
    return standardised(numbers(frame, name)[index_rows(frame)[2]], panel, name)


def _dml2(request: Request, aggregate: str = "pooled", folds: int = 5) -> Fit:
    check_choice("aggregate for dml2", aggregate, ["pooled"])
    return dml("gbr", request, aggregate, folds, residuals_of=cross_fit_at_random)


def _drift(request: Request, horizon: int = 0, instrument: str | None = None) -> Result:
    # The paper's methods do without the drift model, so it loads only here.
    from pricinglib.drift.fit import fit_drift
    from pricinglib.drift.instrument import instrumented
    from pricinglib.drift.lasting import fit_lasting, parts_of

    frame, season = request.frame, request.week_of_year
    panel = checked_panel(frame, request.controls, instrument=instrument)
    if instrument is not None and horizon:
        raise InputError("An instrument cannot yet be combined with a horizon. Leave one of them out.")
    if instrument is not None:
        values, scale = _instrument(frame, panel, instrument)
        ratio, reduced = instrumented(panel, values, season)
        reduced = replace(reduced, seed=request.seed)
        return InstrumentedFit.of(
            panel, reduced, partial(list, [(ratio, reduced.critical)]), instrument, scale
        )
    if horizon:  # the lasting model has a term of its own for the scatter of a price
        return replace(
            fit_lasting(panel, parts_of(frame, panel), horizon, week_of_year=season), **request.about
        )
    return replace(fit_drift(without_jitter(panel), week_of_year=season), **request.about)


METHODS = {
    "gbr": _learner("gbr", "boosted trees"),
    "sieve": _learner("sieve", "the sieve"),
    "ridge": _learner("ridge", "ridge regression"),
    "lasso": _learner("lasso", "the lasso"),
    "rbf": _learner("rbf", "kernel regression"),
    "histgb": _learner("histgb", "histogram boosting"),
    "dml2": Method(_dml2, "trees on random folds", ("aggregate", "folds"), "iid", "random folds"),
    "fixed_effects": _regression(fixed_effects, fixed_effects, "fixed effects"),
    "two_way": _regression(two_way, None, "two-way fixed effects"),
    "differences": _regression(differences, partial(differences, by_period=False), "four-week differences"),
    "drift": Method(_drift, "the drift model", ("horizon", "instrument"), "calibrated", "drift"),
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
