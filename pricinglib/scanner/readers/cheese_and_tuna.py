"""Two more real panels that ship with the book. `data/README.md` gives their sources and terms."""

import numpy as np
import pandas as pd

from pricinglib.resources import DATA
from pricinglib.scanner.readers.kilts_calendar import holidays_in, week_start

# In the order of the file's product numbers.
TUNAS = (
    "Star Kist 6 oz",
    "Chicken of the Sea 6 oz",
    "Bumble Bee Solid 6.12 oz",
    "Bumble Bee Chunk 6.12 oz",
    "Geisha 6 oz",
    "Bumble Bee Large Cans",
    "HH Chunk Lite 6.5 oz",
)


def load_cheese() -> pd.DataFrame:
    """Weekly sales of one sliced cheese at 88 retailers (`region`), for up to 68 numbered weeks."""
    rows = pd.read_parquet(DATA / "cheese" / "cheese.parquet")
    rows.attrs["controls"] = ["display"]
    return rows


def load_tuna() -> pd.DataFrame:
    """Weekly sales of 7 canned tunas (`unit`), each summed over the Dominick's chain, in 338 weeks."""
    raw = pd.read_parquet(DATA / "tuna" / "tuna.parquet")
    others = raw.groupby("week")["log_price"].transform("sum") - raw["log_price"]
    rows = pd.DataFrame(
        {
            "unit": np.array(TUNAS)[raw["product"] - 1],
            "region": "chain",
            "week": week_start(raw["week"]),
            "price": np.exp(raw["log_price"]),
            "quantity": raw["quantity"],
            "display": raw["display"],
            "holidays": holidays_in(raw["week"]),
            "log_competitor_price": others / (len(TUNAS) - 1),
        }
    )
    rows.attrs["controls"] = ["display", "holidays", "log_competitor_price"]
    return rows
