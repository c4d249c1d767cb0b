"""What the benchmarks of whole commands share: a stopwatch, and a sales file of any size."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import pricinglib as pl

ZONES = 8
TURN_SECONDS = 5


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the most that the command and its children held together


class _Command:
    """`pricinglib ARGUMENTS`, whose clock runs only during its turns."""

    def __init__(self, arguments: Sequence[object], environment: Mapping[str, object], folder: str) -> None:
        self.line = [sys.executable, "-m", "pricinglib", *map(str, arguments)]
        self.variables = os.environ | {name: str(value) for name, value in environment.items()}
        self.log, self.seconds, self.peak = Path(folder, "log"), 0.0, 0
        self.process: psutil.Popen | None = None
        self.paused: list[psutil.Process] = []

    def take_turn(self, seconds: float) -> bool:
        """Whether it has finished."""
        started = time.perf_counter()
        self.resume()
        if self.process is None:
            with self.log.open("w", encoding="utf-8") as log:
                streams = {"stdout": subprocess.DEVNULL, "stderr": log}
                self.process = psutil.Popen(self.line, env=self.variables, cwd=self.log.parent, **streams)
        while self.process.poll() is None and time.perf_counter() < started + seconds:
            with contextlib.suppress(psutil.Error):
                self.peak = max(self.peak, sum(one.memory_info().rss for one in self._family()))
            with contextlib.suppress(psutil.TimeoutExpired):
                self.process.wait(0.25)
        while running := [one for one in self._family() if one not in self.paused]:
            self.paused += running
            for one in running:
                with contextlib.suppress(psutil.Error):
                    one.suspend()
        self.seconds += time.perf_counter() - started
        if self.process.returncode:
            sys.exit(self.log.read_text(encoding="utf-8")[-2000:])
        return self.process.returncode is not None

    def resume(self) -> None:
        while self.paused:
            with contextlib.suppress(psutil.Error):
                self.paused.pop().resume()

    def _family(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            if self.process and self.process.returncode is None:
                return [self.process, *self.process.children(recursive=True)]
        return []


def run_in_turns(arguments: Sequence[object], environments: Sequence[Mapping[str, object]]) -> list[Cost]:
    """Time one command in each environment. Each has the whole machine for a few seconds at a time, while
    the others are suspended, so that a host whose speed wanders treats them all alike."""
    with contextlib.ExitStack() as stack:
        folders = [stack.enter_context(tempfile.TemporaryDirectory()) for _ in environments]
        waiting = commands = [_Command(arguments, *own) for own in zip(environments, folders, strict=True)]
        for command in commands:
            stack.callback(command.resume)
        while waiting:
            turn = TURN_SECONDS if len(waiting) > 1 else float("inf")
            waiting = [command for command in waiting if not command.take_turn(turn)]
    return [Cost(command.seconds, command.peak / 1e9) for command in commands]


def run(*arguments: object, **environment: object) -> Cost:
    """Time `pricinglib ARGUMENTS`, in a folder of its own."""
    return run_in_turns(arguments, [environment])[0]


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
