"""How far the conclusions move when one open choice is changed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pricinglib.errors import NotIdentifiedError
from pricinglib.scanner.category import Category
from pricinglib.scanner.cells import USED, cut_cells, estimate_cells, usable
from pricinglib.scanner.choices import Choices
from pricinglib.scanner.verdicts import VERDICTS, classify, count_verdicts, pool_cells

COLUMNS = ("cells", "left_out", "theta", "sigma_b", "hierarchical_width", *(f"{v}_share" for v in VERDICTS))


def vary_choices(
    category: Category, choices: Choices, changes: Mapping[str, Mapping[str, Any]], learner: str
) -> pd.DataFrame:
    """Repeat the analysis under each named change to `choices`. The shares are those of single cells.

    A change that leaves too few cells to pool has counts and nothing else.
    """
    rows = {
        name: _conclusions(category, replace(choices, **change), learner) for name, change in changes.items()
    }
    return pd.DataFrame(rows, index=list(COLUMNS)).T


def _conclusions(category: Category, choices: Choices, learner: str) -> dict[str, float]:
    found: dict[str, float] = {"cells": 0}
    try:
        fits = estimate_cells(category, cut_cells(category, choices), choices, [learner])
        found = {"cells": (fits["status"] == USED).sum(), "left_out": (fits["status"] != USED).sum()}
        used = usable(fits)
    except NotIdentifiedError:
        return found
    return {**found, **pool_cells(used), **count_verdicts(classify(used, choices)).loc["upc"]}
