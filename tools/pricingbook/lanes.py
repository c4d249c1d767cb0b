"""Run several notebooks, two at a time."""

import contextlib
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import psutil
from joblib import cpu_count

from pricingbook.execute import execute
from pricingbook.results import Results, load_results, write_results
from pricingbook.settings import in_profile
from pricinglib.book.contents import Notebook, notebooks

LANES = 2
Result = TypeVar("Result")


def execute_all(
    chosen: Iterable[Notebook], profile: str, settings: Mapping[str, Any], figures: Path | None = None
) -> dict[str, Any]:
    """Give each notebook those `settings` that it takes."""
    runs = {n.name: partial(execute, n, in_profile(n, profile, settings), figures) for n in chosen}
    return side_by_side(runs, settings)


def side_by_side(runs: Mapping[str, Callable[..., Result]], settings: Mapping[str, Any]) -> dict[str, Result]:
    """Two notebooks run at once, to fill each other's pauses. If one fails, the other is stopped.

    Each run is told its share of the `cores`, unless they are too few to keep both lanes busy.
    """
    cores = max(cpu_count() // LANES, 1) if len(runs) > LANES else 0

    def timed(label: str) -> Result:
        started = time.monotonic()
        result = runs[label](cores=cores)
        print(f"{label}: {time.monotonic() - started:.0f} s".ljust(79), file=sys.stderr)
        return result

    earlier = set(psutil.Process().children())
    with ThreadPoolExecutor(1 if str(settings.get("jobs")) == "1" else LANES) as lanes:
        futures = {label: lanes.submit(timed, label) for label in runs}
        try:
            for future in as_completed(futures.values()):
                future.result()
        except BaseException:
            lanes.shutdown(wait=False, cancel_futures=True)
            while not all(future.done() for future in futures.values()):
                _kill(set(psutil.Process().children()) - earlier)
                time.sleep(0.5)
            raise
    return {name: future.result() for name, future in futures.items()}


def results_of(chapters: Iterable[str], folder: str, profile: str, **settings: Any) -> Results:
    """A build's results if `folder` names them; otherwise those of running `chapters` now."""
    if folder:
        return load_results(folder)
    with tempfile.TemporaryDirectory() as scratch:
        executed = execute_all([notebooks()[name] for name in chapters], profile, settings)
        write_results(executed.values(), Path(scratch))
        return load_results(scratch)


def _kill(kernels: Iterable[psutil.Process]) -> None:
    for kernel in kernels:
        with contextlib.suppress(psutil.NoSuchProcess):
            kernel.kill()
