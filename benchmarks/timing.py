"""What the benchmarks of whole commands share: a stopwatch, and a sales file of any size."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import pricinglib as pl

ZONES = 8


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the most that the command and its children held together


def run(*arguments: object, **environment: object) -> Cost:
    """Time `pricinglib ARGUMENTS`, in a folder of its own."""
    command = [sys.executable, "-m", "pricinglib", *map(str, arguments)]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w+", encoding="utf-8") as log:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=variables, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        while True:
            with contextlib.suppress(psutil.TimeoutExpired):
                failed = process.wait(0.25)
                break
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
        if failed:
            log.seek(0)
            sys.exit(log.read()[-2000:])
        return Cost(time.perf_counter() - started, peak / 1e9)


def sales(
    products: int, stores: int, weeks: int, missing: float, zones: int = ZONES, seed: int = 1
) -> pd.DataFrame:
    """The paper's market, with stores that charge their zone's price and a share of cells `missing`."""
    frame = pl.simulate(seed, seed, units=products, n_regions=stores, n_weeks=weeks)
    own = frame["price"].to_numpy().reshape(products, stores, weeks)
    price = own[:, np.arange(stores) % zones].ravel()
    quantity = frame["quantity"] * (price / frame["price"]) ** frame["true_elasticity"]
    frame = frame.assign(price=(price / 1000).round(2), quantity=quantity.round())
    kept = np.random.default_rng(seed).random(len(frame)) >= missing
    return frame.loc[kept, ["unit", "region", "week", "price", "quantity", "promo"]]
