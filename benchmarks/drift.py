"""Time the drift fit, and check its placebo calibration on orange juice.

Run `python benchmarks/drift.py`, or name some of the parts: speed, scaling, memory, placebos, refits.
Times are processor time on one thread.
"""

import sys
import time
import tracemalloc

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import ZONES, sales

import pricinglib as pl
from pricinglib.diagnostics.price_groups import infer_price_groups
from pricinglib.drift.model import DriftModel, fit_model
from pricinglib.drift.placebo import run_placebos, with_placebo
from pricinglib.drift.placebo_paths import Rule, step_paths
from pricinglib.panel import as_panel
from pricinglib.scanner.readers.orange_juice import CONTROLS, load_orange_juice

SIZES = [(20, 100), (20, 500), (20, 1000), (200, 100), (2000, 100), (200, 400)]
REFITS = 20


def seconds_to_fit(frame: pd.DataFrame) -> float:
    start = time.process_time()
    pl.estimate(frame, "drift").interval("drift")
    return time.process_time() - start


def speed() -> None:
    times = 1000 * np.array([seconds_to_fit(pl.simulate(seed, seed)) for seed in range(200)])
    print(f"A baseline panel, from DataFrame to interval: median {np.median(times):.1f} ms, ", end="")
    print(f"slowest of {len(times)} {times.max():.1f} ms")


def scaling() -> None:
    print(f"Stores in {ZONES} price zones: seconds (microseconds a row), the median of three panels")
    print(f"{'stores':>6} {'weeks':>6} {'complete':>14} {'30% missing':>14}")
    for stores, weeks in SIZES:
        cells = []
        for missing in (0, 0.3):
            frames = [sales(1, stores, weeks, missing, seed=seed) for seed in range(3)]
            seconds = np.median([seconds_to_fit(frame) for frame in frames])
            cells.append(f"{seconds:.3f} ({1e6 * seconds / len(frames[0]):4.1f})")
        print(f"{stores:>6} {weeks:>6} {cells[0]:>14} {cells[1]:>14}", flush=True)


def memory() -> None:
    print("The default call on 30 weeks: seconds, and the most memory that it held")
    for stores in (50, 500, 5_000, 20_000):
        frame = sales(1, stores, 30, 0, seed=0)
        tracemalloc.start()
        start, outcome = time.process_time(), ""
        try:
            pl.estimate(frame).interval()
        except pl.InputError as refusal:
            outcome = str(refusal)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{stores:>6} stores {seconds:6.2f} s {peak / 1e6:6.0f} MB {outcome}", flush=True)


def juice_cases() -> list[tuple[str, pd.DataFrame, DriftModel, Rule]]:
    sales = load_orange_juice()
    groups = infer_price_groups(sales).group.sort_index().to_numpy()
    cases = []
    for _, frame in sales.groupby("unit"):
        for design, paths in {"path per price group": groups, "one chain-wide path": 0 * groups}.items():
            model = fit_model(as_panel(frame, CONTROLS), paths=paths)
            cases.append((design, frame, model, step_paths(model.panel, paths)))
    return cases


def placebos() -> None:
    """Calibrate on 1,000 placebos a product, and count the coverage of 2,000 others."""
    rows = []
    for design, _, model, rule in juice_cases():
        start = time.process_time()
        critical = run_placebos(model, rule, 1000, seed=1).critical
        fresh = run_placebos(model, rule, 2000, seed=2)
        each = (time.process_time() - start) / 3000
        rows.append((design, fresh.coverage(), fresh.coverage(critical), 1000 * each))
    table = pd.DataFrame(rows, columns=["design", "plain", "calibrated", "ms a placebo"])
    print("Orange juice: coverage of fresh placebos, mean and lowest of the products")
    print(table.groupby("design").agg(["mean", "min"]).round(3))


def refits() -> None:
    """Treat each placebo as a user's price: fit everything again, and calibrate on its own moves."""
    rng, rows = np.random.default_rng(3), []
    for design, frame, model, rule in juice_cases():
        paths = rule(rng, REFITS)
        for path, estimate, se in zip(paths, *model.effects(paths), strict=True):
            refit = pl.estimate(with_placebo(frame, path), "drift", controls=[*CONTROLS, "log_real_price"])
            plain, calibrated = refit.interval("drift"), refit.interval()
            gap = abs(refit.elasticity - estimate) / se
            rows.append((design, plain.covers(0), calibrated.covers(0), calibrated.width, gap))
    table = pd.DataFrame(
        rows, columns=["design", "plain", "calibrated", "width", "ses from the cheap estimate"]
    )
    print(f"Orange juice: {len(rows) // 2} placebos a design, each fitted and calibrated from scratch")
    print(table.groupby("design").agg(["mean", "sem"]).round(3).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, scaling, memory, placebos, refits)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown part {unknown.pop()!r}. Choose from: {', '.join(parts)}.")
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
