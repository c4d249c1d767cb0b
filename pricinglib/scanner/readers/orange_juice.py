"""The orange-juice panel that ships with the book. `data/README.md` gives its source and terms."""

import numpy as np
import pandas as pd

from pricinglib.resources import DATA
from pricinglib.scanner.readers.kilts_calendar import holidays_in, week_start

CONTROLS = ("promo", "feature", "holidays", "log_competitor_price")

# Name, brand and ounces a carton, in the order of the file's product numbers.
PRODUCTS = (
    ("Tropicana Premium", "Tropicana", 64),
    ("Tropicana Premium", "Tropicana", 96),
    ("Florida's Natural", "Florida's Natural", 64),
    ("Tropicana", "Tropicana", 64),
    ("Minute Maid", "Minute Maid", 64),
    ("Minute Maid", "Minute Maid", 96),
    ("Citrus Hill", "Citrus Hill", 64),
    ("Tree Fresh", "Tree Fresh", 64),
    ("Florida Gold", "Florida Gold", 64),
    ("Dominick's", "Dominick's", 64),
    ("Dominick's", "Dominick's", 128),
)


def load_orange_juice() -> pd.DataFrame:
    """Weekly sales of 11 juices (`unit`) in 83 Dominick's stores (`region`) over 121 weeks.

    `price` is in dollars a carton, `quantity` in cartons and `margin` in percent. The columns of
    `CONTROLS` are the controls; `log_competitor_price` is the other ten products' mean log price.
    """
    raw = pd.read_parquet(DATA / "orange_juice" / "orange_juice.parquet")
    product = raw["product"].to_numpy() - 1
    ounces = np.array([size for _, _, size in PRODUCTS])[product]
    price = (raw["price_per_ounce"] * ounces).round(6)
    log_price = pd.Series(np.log(price))
    shelf = log_price.groupby([raw["store"], raw["week"]])
    return pd.DataFrame(
        {
            "unit": np.array([f"{name} {size} oz" for name, _, size in PRODUCTS])[product],
            "brand": np.array([brand for _, brand, _ in PRODUCTS])[product],
            "region": raw["store"].astype("int64"),
            "week": week_start(raw["week"]),
            "price": price,
            "quantity": raw["ounces"] // ounces,
            "promo": raw["deal"].astype("int64"),
            "feature": raw["feature"],
            "margin": raw["profit"],
            "holidays": holidays_in(raw["week"]),
            "log_competitor_price": (shelf.transform("sum") - log_price) / (shelf.transform("size") - 1),
        }
    )
