"""Time `pricinglib audit` as a file grows, with 30% of its cells missing; and on the orange-juice panel."""

import tempfile
from pathlib import Path

import pandas as pd
from timing import run, sales

from pricinglib.scanner.readers.orange_juice import load_orange_juice

SIZES = [(10, 24, 120), (100, 24, 120), (10, 240, 120), (10, 24, 1200)]


def measure(label: str, frame: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(source := Path(folder, "sales.csv"), index=False)
        seconds, memory = run("audit", source, "--out", folder, PRICINGLIB_CACHE=folder)
        estimated = pd.read_csv(Path(folder, "elasticities.csv"))["elasticity"].count()
    print(
        f"{label:40} {len(frame):8,} rows {estimated:4} estimated {seconds:6.1f} s {memory:5.2f} GB",
        flush=True,
    )


if __name__ == "__main__":
    measure("one product, to compile the kernel", sales(1, 24, 120, 0.3))
    for size in SIZES:
        measure("{} products, {} stores, {} weeks".format(*size), sales(*size, missing=0.3))
    measure("orange juice", load_orange_juice())
