"""Calling a function that a user supplies, and taking an interval from one."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from scipy.special import ndtri

from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.inference.interval import Interval

OwnInterval = Callable[[Any, float], Interval | tuple[float, float]]  # called with the fit and the level
EXPECTED = "Return two finite numbers, (lower, upper), or raise NotIdentifiedError where the data give none."


def name_of(method: Any) -> str:
    """What a table calls a method that was given as a name, a function or a regressor."""
    if isinstance(method, str):
        return method
    inner = getattr(method, "func", method)
    return str(getattr(inner, "__name__", type(inner).__name__))


def call_own(function: Callable[..., Any], *arguments: Any, expected: str) -> Any:
    """A refusal passes through. Any other exception becomes one message that names the function."""
    try:
        return function(*arguments)
    except NotIdentifiedError:
        raise
    except Exception as error:
        raise InputError(
            f"The function {name_of(function)!r} failed ({type(error).__name__}: {error}). {expected}"
        ) from error


def own_interval(function: OwnInterval, fit: Any, level: float) -> Interval:
    """Bare ends get the `se` of a normal interval that is as wide."""
    found = call_own(function, fit, level, expected=EXPECTED)
    try:
        lower, upper = (found.lower, found.upper) if isinstance(found, Interval) else found
        ordered = isinstance(lower, Real) and isinstance(upper, Real) and float(lower) <= float(upper)
    except (TypeError, ValueError):
        ordered = False
    if not ordered or not math.isfinite(upper - lower):
        raise InputError(f"The interval function {name_of(function)!r} returned {found!r}. {EXPECTED}")
    if isinstance(found, Interval):
        return found
    return Interval(float(lower), float(upper), float((upper - lower) / (2 * ndtri(0.5 + level / 2))))
