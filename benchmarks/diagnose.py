"""Time `pl.diagnose` on one core, beside the fits that it makes, and then on every core."""

import os
import tempfile
import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits
from timing import sales

import pricinglib as pl
from pricinglib.montecarlo.workers import DEFAULTS

METHODS = ["drift", "fixed_effects", "two_way", "differences"]
DESIGNS, SHOCKS = 40, 5


def seconds(work: Callable[[], object]) -> float:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["PRICINGLIB_CACHE"] = empty
        started = time.perf_counter()
        work()
        return time.perf_counter() - started


def main() -> None:
    frame = sales(1, 16, 120, missing=0)
    draw = pl.replay(frame)
    panels = [draw(design, shock) for design in range(DESIGNS) for shock in range(SHOCKS)]
    with threadpool_limits(1):
        alone = seconds(lambda: [pl.estimate(panel, name).interval() for name in METHODS for panel in panels])
    print(f"The fits to {len(panels)} replays, with their intervals: {alone:.1f} s")
    for jobs, where in [(1, "one core"), (0, "every core")]:
        DEFAULTS.jobs = jobs
        whole = seconds(lambda: pl.diagnose(frame, METHODS, designs=DESIGNS, shocks=SHOCKS))
        print(f"diagnose on {where}, with its placebos: {whole:.1f} s, or {whole / alone:.2f} times as long")


if __name__ == "__main__":
    main()
