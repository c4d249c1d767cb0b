"""Make tuna.parquet from the R package bayesm, without R.

apt-get download r-cran-bayesm && dpkg -x r-cran-bayesm_*.deb bayesm
pip install rdata
python data/tuna/convert.py bayesm/usr/lib/R/site-library/bayesm/data/tuna.rda
"""

import argparse
from pathlib import Path

import pandas as pd
import rdata

COLUMNS = {"WEEK": "week", "LPRICE": "log_price", "MOVE": "quantity", "NSALE": "display"}


def convert(source: Path) -> pd.DataFrame:
    """A row for each product and week, where the file has a set of columns for each product."""
    table = rdata.read_rda(source)["tuna"].rename(columns=str)
    panel = pd.wide_to_long(table, ["LPRICE", "MOVE", "NSALE"], "WEEK", "product").reset_index()
    panel = panel[["product", *COLUMNS]].rename(columns=COLUMNS)
    return panel.astype({"week": "int64", "quantity": "int64"}).sort_values(["product", "week"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Convert bayesm's tuna.rda to Parquet.")
    parser.add_argument("source", type=Path, help="the path of tuna.rda")
    target = Path(__file__).with_name("tuna.parquet")
    convert(parser.parse_args().source).to_parquet(target, index=False, compression="zstd")
