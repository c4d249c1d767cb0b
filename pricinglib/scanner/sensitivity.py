"""How far the conclusions move when one open choice is changed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pricinglib.errors import NotIdentifiedError
from pricinglib.scanner.category import Category
from pricinglib.scanner.choices import Choices
from pricinglib.scanner.verdicts import classify, count_verdicts, pool_cells
from pricinglib.scanner.windows import USED, cut_cells, estimate_cells, usable

POOLED = ["cells", "theta", "sigma_b", "hierarchical_width"]
CELL_SHARES = ["invalid_narrow_share", "honest_decisive_share"]


def vary_choices(
    category: Category,
    choices: Choices,
    changes: Mapping[str, Mapping[str, Any]],
    learner: str,
    level: float = 0.95,
) -> pd.DataFrame:
    """Repeat the analysis under each named change to `choices`.

    A change that leaves too few cells to pool has their count and nothing else.
    """
    rows = {
        name: _conclusions(category, replace(choices, **change), learner, level)
        for name, change in changes.items()
    }
    return pd.DataFrame(rows, index=[*POOLED, *CELL_SHARES, "brand_decisive_share", "design_sigma"]).T


def _conclusions(category: Category, choices: Choices, learner: str, level: float) -> dict[str, float]:
    cells = 0
    try:
        fits = estimate_cells(category, cut_cells(category, choices), choices, [learner], level)
        cells = (fits["status"] == USED).sum()
        used = usable(fits)
    except NotIdentifiedError:
        return {"cells": cells}
    classified = classify(used, choices, level)
    counts = count_verdicts(classified)
    brands = counts.loc["brand", "honest_decisive_share"]
    return {
        **pool_cells(used, level=level)[POOLED],
        **counts.loc["upc", CELL_SHARES],
        "brand_decisive_share": brands,
        "design_sigma": classified["design_sigma"].median(),
    }
