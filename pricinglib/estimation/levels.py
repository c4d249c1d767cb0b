"""A simulated portfolio's estimates at the level of the unit, the brand and the category."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.estimation.fit import Fit, pool

LEVELS = ("unit", "brand", "category")


def pool_by_level(fits: Mapping[Any, Fit], panel: pd.DataFrame) -> dict[str, list[tuple[Fit, float]]]:
    """For each level, each group's pooled fit and its truth, which is the mean of its units' truths."""
    units = panel.drop_duplicates("unit")
    names, truths = units["unit"].to_numpy(), units["true_elasticity"].to_numpy()
    pooled = {}
    for level in LEVELS:
        labels = units[level].to_numpy()
        groups = [labels == label for label in np.unique(labels)]
        pooled[level] = [(pool([fits[name] for name in names[own]]), truths[own].mean()) for own in groups]
    return pooled
