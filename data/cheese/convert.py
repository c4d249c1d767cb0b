"""Make cheese.parquet from the R package bayesm, without R.

apt-get download r-cran-bayesm && dpkg -x r-cran-bayesm_*.deb bayesm
pip install rdata
python data/cheese/convert.py bayesm/usr/lib/R/site-library/bayesm/data/cheese.rda
"""

import argparse
from pathlib import Path

import pandas as pd
import rdata


def convert(source: Path) -> pd.DataFrame:
    """The file has no dates, but lists the retailers over and over. We take each round for a week."""
    table = rdata.read_rda(source)["cheese"].reset_index(drop=True)
    panel = pd.DataFrame(
        {
            "region": table["RETAILER"].astype(str),
            "week": table.groupby("RETAILER", observed=True).cumcount().cummax() + 1,
            "price": table["PRICE"],
            "quantity": table["VOLUME"].astype("int64"),
            "display": table["DISP"],
        }
    )
    return panel.sort_values(["week", "region"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Convert bayesm's cheese.rda to Parquet.")
    parser.add_argument("source", type=Path, help="the path of cheese.rda")
    target = Path(__file__).with_name("cheese.parquet")
    convert(parser.parse_args().source).to_parquet(target, index=False, compression="zstd")
