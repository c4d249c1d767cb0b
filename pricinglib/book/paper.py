"""The numbers that the paper reports."""

import re
from functools import cache

import pandas as pd

from pricinglib.resources import DATA

KEY = ["exhibit", "row", "quantity"]
LEVEL, THRESHOLD = 0.95, 0.6
_BY_THRESHOLD = r"^max_|units_needed|over_threshold|^invalid_|^honest_|inconclusive"
_BY_LEVEL = r"coverage|width|_low$|_high$|" + _BY_THRESHOLD


@cache
def paper_values() -> pd.DataFrame:
    """Indexed by exhibit, row and quantity. `printed` keeps the paper's own number of digits."""
    table = pd.read_csv(DATA / "paper_values.csv", dtype={"value": str})
    return table.assign(printed=table["value"], value=table["value"].astype(float)).set_index(KEY)


def paper_value(exhibit: str, row: str, quantity: str) -> float:
    return float(paper_values()["value"][exhibit, row, quantity])


def still_applies(quantity: str, level: float, threshold: float) -> bool:
    """Whether the paper's value of a quantity is one to compare with, at this level and threshold."""
    other_level = level != LEVEL and re.search(_BY_LEVEL, quantity)
    return not other_level and not (threshold != THRESHOLD and re.search(_BY_THRESHOLD, quantity))
