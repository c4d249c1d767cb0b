"""Make orange_juice.parquet from the R package bayesm, without R.

apt-get download r-cran-bayesm && dpkg -x r-cran-bayesm_*.deb bayesm
pip install rdata
python data/orange_juice/convert.py bayesm/usr/lib/R/site-library/bayesm/data/orangeJuice.rda
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import rdata


def convert(source: Path) -> pd.DataFrame:
    """Keep each row's own price: the other ten are those of the other rows of its store and week."""
    table = rdata.read_rda(source)["orangeJuice"]["yx"]
    product = table["brand"].to_numpy(dtype="int8")
    prices = table[[f"price{number}" for number in range(1, 12)]].to_numpy()
    panel = pd.DataFrame(
        {
            "product": product,
            "store": table["store"].to_numpy(dtype="int16"),
            "week": table["week"].to_numpy(dtype="int16"),
            "ounces": np.rint(np.exp(table["logmove"].to_numpy())).astype("int32"),
            "price_per_ounce": prices[np.arange(len(table)), product - 1],
            "deal": table["deal"].to_numpy(dtype="int8"),
            "feature": table["feat"].to_numpy(),
            "profit": table["profit"].to_numpy(),
        }
    )
    return panel.sort_values(["product", "week", "store"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Convert bayesm's orangeJuice.rda to Parquet.")
    parser.add_argument("source", type=Path, help="the path of orangeJuice.rda")
    target = Path(__file__).with_name("orange_juice.parquet")
    convert(parser.parse_args().source).to_parquet(target, index=False, compression="zstd")
