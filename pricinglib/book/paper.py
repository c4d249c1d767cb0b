"""The numbers that the paper reports."""

from functools import cache

import pandas as pd

from pricinglib.resources import DATA

KEY = ["exhibit", "row", "quantity"]


@cache
def paper_values() -> pd.DataFrame:
    """Indexed by exhibit, row and quantity. `printed` keeps the paper's own number of digits."""
    table = pd.read_csv(DATA / "paper_values.csv", dtype={"value": str})
    return table.assign(printed=table["value"], value=table["value"].astype(float)).set_index(KEY)


def paper_value(exhibit: str, row: str, quantity: str) -> float:
    return float(paper_values()["value"][exhibit, row, quantity])
