"""A simulated portfolio's estimates at the level of the unit, the brand and the category."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.estimation.fit import Fit, pool
from pricinglib.estimation.own import PlainFit

LEVELS = ("unit", "brand", "category")


def pool_by_level(fits: Mapping[Any, Any], panel: pd.DataFrame) -> dict[str, list[tuple[Any, float]]]:
    """For each level, each group's pooled fit and its truth, which is the mean of its units' truths."""
    units = panel.drop_duplicates("unit")
    names, truths = units["unit"].to_numpy(), units["true_elasticity"].to_numpy()
    pooled = {}
    for level in LEVELS:
        labels = units[level].to_numpy()
        groups = [labels == label for label in np.unique(labels)]
        pooled[level] = [(_pooled([fits[name] for name in names[own]]), truths[own].mean()) for own in groups]
    return pooled


def _pooled(fits: list[Any]) -> Any:
    """Stacked residuals if there are any; otherwise the mean, weighted by precision."""
    if isinstance(fits[0], Fit):
        return pool(fits)
    if len(fits) == 1:
        return fits[0]
    weights = np.array([fit.interval().se ** -2 for fit in fits])
    mean = np.average([fit.elasticity for fit in fits], weights=weights)
    size = fits[0].size._replace(rows=sum(fit.size.rows for fit in fits))
    return PlainFit(float(mean), se=float(weights.sum() ** -0.5), method="the weighted mean", size=size)
