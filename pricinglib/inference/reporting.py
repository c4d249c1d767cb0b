"""What every kind of fit offers: an interval from a user's function, and a table."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Protocol

import pandas as pd
from scipy.special import ndtri

from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.inference.interval import Interval
from pricinglib.panel import Panel

OwnInterval = Callable[[Any, float], Interval | tuple[float, float]]  # called with the fit and the level


class Summarised(Protocol):
    @property
    def elasticity(self) -> float: ...

    def summary(self) -> pd.DataFrame: ...


def name_of(method: Any) -> str:
    """What a table calls a method that was given as a name, a function or a regressor."""
    if isinstance(method, str):
        return method
    inner = getattr(method, "func", method)
    return str(getattr(inner, "__name__", type(inner).__name__))


def controls_of(panel: Panel, week_of_year: bool, region_effects: bool) -> tuple[str, ...]:
    """All that a fit held fixed."""
    built_in = {"time trend": True, "week of year": week_of_year, "region effects": region_effects}
    return (*map(str, panel.control_names), *(name for name, used in built_in.items() if used))


def own_interval(function: OwnInterval, fit: Summarised, level: float) -> Interval:
    """Call a user's function. Bare ends get the `se` of a normal interval that is as wide."""
    found: Any = function(fit, level)
    try:
        lower, upper = (found.lower, found.upper) if isinstance(found, Interval) else found
        ordered = isinstance(lower, Real) and isinstance(upper, Real) and float(lower) <= float(upper)
    except (TypeError, ValueError):
        ordered = False
    if not ordered or not math.isfinite(upper - lower):
        raise InputError(
            f"The interval function {name_of(function)!r} returned {found!r}. Return two finite numbers, "
            "(lower, upper), or raise NotIdentifiedError where the data give no interval."
        )
    if isinstance(found, Interval):
        return found
    return Interval(float(lower), float(upper), float((upper - lower) / (2 * ndtri(0.5 + level / 2))))


def summary_row(
    method: str, elasticity: float, kind: Any, level: float, interval: Interval, controls: tuple[str, ...]
) -> pd.DataFrame:
    row = {"method": method, "elasticity": elasticity, "interval": name_of(kind), "level": level}
    return pd.DataFrame([{**row, **vars(interval), "controls": ", ".join(controls)}])


def as_html(fit: Summarised) -> str:
    """The summary, one line a field. A fit that has no default interval says why."""
    try:
        fields = fit.summary().iloc[0].to_dict()
    except NotIdentifiedError as refusal:
        fields = {"elasticity": fit.elasticity, "interval": str(refusal)}
    shown = {name: f"{value:.4g}" if isinstance(value, float) else value for name, value in fields.items()}
    # The classes keep MathJax from reading a column named with dollar signs as a formula.
    return pd.Series(shown).to_frame().to_html(header=False, classes="tex2jax_ignore mathjax_ignore")
