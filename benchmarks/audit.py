"""Time `pricinglib audit` on the orange-juice panel as a CSV file, and on files several times its size.

python benchmarks/audit.py            # the panel, then ten times the products and ten times the stores
python benchmarks/audit.py --times 3
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from pricinglib.readers.orange_juice import load_orange_juice


def enlarged(juice: pd.DataFrame, column: str, times: int) -> pd.DataFrame:
    """More products or more stores: renamed copies, each with noise of its own in the quantity."""
    rng = np.random.default_rng(0)
    return pd.concat(
        juice.assign(
            quantity=np.ceil(juice["quantity"] * rng.lognormal(0, 0.2, len(juice))),
            **{column: juice[column].astype(str) + f" #{copy}"},
        )
        for copy in range(times)
    )


def measure(label: str, frame: pd.DataFrame, **environment: str) -> None:
    """One run with no cached results. Memory is the most that the command and its workers held together."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(source := Path(folder, "sales.csv"), index=False)
        command = [sys.executable, "-m", "pricinglib", "audit", source, "--out", folder]
        settings = os.environ | {"PRICINGLIB_CACHE": folder} | environment
        started, peak = time.perf_counter(), 0
        run = psutil.Popen(command, env=settings, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            try:
                peak = max(peak, sum(one.memory_info().rss for one in [run, *run.children(recursive=True)]))
            except psutil.Error:
                continue
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        estimated = pd.read_csv(Path(folder, "elasticities.csv"))["elasticity"].count()
    print(
        f"{label:32} {len(frame):9,} rows {estimated:4} products {seconds:6.1f} s "
        f"{1e6 * seconds / len(frame):5.0f} s per million rows {peak / 1e9:5.2f} GB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--times", type=int, default=10)
    times, juice = parser.parse_args().times, load_orange_juice()
    with tempfile.TemporaryDirectory() as compiled:
        measure("orange juice, first run ever", juice, NUMBA_CACHE_DIR=compiled)
        measure("orange juice, kernel compiled", juice, NUMBA_CACHE_DIR=compiled)
        for column, noun in (("unit", "products"), ("region", "stores")):
            measure(f"{times} times the {noun}", enlarged(juice, column, times), NUMBA_CACHE_DIR=compiled)


if __name__ == "__main__":
    main()
