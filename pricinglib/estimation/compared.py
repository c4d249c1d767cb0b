"""What a table that compares methods asks of every fit, though not all of them rest on residuals."""

from typing import Any

import pandas as pd

from pricinglib.estimation.fit import Fit
from pricinglib.inference.interval import Interval


def interval_of(fit: Any, kind: Any, level: float = 0.95, seed: int | None = None) -> Interval:
    """The interval of this kind if the fit has it, and otherwise the fit's own."""
    if isinstance(fit, Fit):
        return fit.interval(kind, level=level, seed=seed)
    return fit.interval(kind, level=level) if callable(kind) else fit.interval(level=level)


def price_left(fit: Any) -> pd.Series:
    """The price residuals. There are none if a user's function gave only two numbers."""
    return fit.residuals["price_residual"] if hasattr(fit, "residuals") else pd.Series(dtype=float)
