"""A user's own estimator: a function of the frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from pricinglib.errors import InputError, NotIdentifiedError, check_choice, check_number
from pricinglib.inference.interval import Interval, normal_interval
from pricinglib.inference.reporting import OwnInterval, as_html, name_of, own_interval, summary_row

EXPECTED = (
    "It must take one unit's frame, and return (estimate, standard error) or the result of pl.estimate."
)


@dataclass(frozen=True)
class PlainFit:
    """An estimate and its standard error, and nothing else."""

    elasticity: float
    se: float
    method: str

    def interval(self, method: str | OwnInterval = "normal", *, level: float = 0.95) -> Interval:
        """The estimate plus and minus a normal quantile of standard errors, or your function's interval."""
        check_number("level", level, 0.01, 0.9999)
        if callable(method):
            return own_interval(method, self, level)
        check_choice(f"interval for {self.method}, which gives no residuals,", method, ["normal"])
        return normal_interval(self.elasticity, self.se**2, level)

    def summary(self, interval: str | OwnInterval = "normal", *, level: float = 0.95) -> pd.DataFrame:
        """One row, with the columns of `Fit.summary`."""
        found = self.interval(interval, level=level)
        return summary_row(self.method, self.elasticity, interval, level, found, ("its own",))

    def _repr_html_(self) -> str:
        return as_html(self)


def is_function(method: Any) -> bool:
    return callable(method) and not isinstance(method, type) and not hasattr(method, "fit")


def call_own(function: Callable[[pd.DataFrame], Any], frame: pd.DataFrame) -> Any:
    """The function gets a copy, so that methods which share a frame all see the same one."""
    name = name_of(function)
    try:
        found = function(frame.copy())
    except NotIdentifiedError:
        raise
    except Exception as error:
        raise InputError(
            f"The method {name!r} failed ({type(error).__name__}: {error}). {EXPECTED}"
        ) from error
    if hasattr(found, "elasticity") and hasattr(found, "interval"):
        return found
    is_pair = isinstance(found, tuple | list) and len(found) == 2
    if not is_pair or not all(isinstance(number, Real) and math.isfinite(number) for number in found):
        shown = repr(found) if is_pair or isinstance(found, Real | None) else f"a {type(found).__name__}"
        raise InputError(f"The method {name!r} returned {shown}. {EXPECTED} Both numbers must be finite.")
    if found[1] <= 0:
        raise InputError(f"The method {name!r} returned a standard error of {found[1]}. It must be above 0.")
    return PlainFit(float(found[0]), float(found[1]), name)
