"""Call a function on many sets of keywords: in parallel, with a progress bar, and once each."""

import json
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pricinglib.errors import InputError
from pricinglib.montecarlo.cache import Store
from pricinglib.montecarlo.fingerprint import LIBRARY, fingerprint
from pricinglib.montecarlo.workers import Pool, open_pool

BATCH_SECONDS = 0.5  # long enough to hide the overhead, short enough that a kill loses little
MAX_BATCH = 200

Task = Mapping[str, Any]
_this_thread = threading.local()


@dataclass(frozen=True)
class Outcome:
    """What one call returned, in JSON's types, or why it failed. `seconds` is its processor time."""

    value: Any
    failure: str
    warning: str
    seconds: float


def run_tasks(
    function: Callable[..., Any],
    tasks: Iterable[Task],
    *,
    label: str = "",
    total: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome]:
    """The outcome of `function(**task)` for each task, in order.

    `tasks` is read lazily, a few batches ahead of the workers; `total` sizes the progress bar. The
    function returns numbers, text, arrays, and lists or dicts of them. An exception does not stop the
    others: it becomes that outcome's `failure`. Called from inside a task, this is a plain loop.
    """
    if getattr(_this_thread, "in_task", False):
        return [_call(function, task) for task in tasks]
    store = Store(fingerprint((LIBRARY, function)))
    known = {key: Outcome(**entry) for key, entry in store.load().items()}
    keys: list[str] = []
    total = len(tasks) if isinstance(tasks, Sized) else total

    with tqdm(desc=label, total=total, leave=False, delay=1, mininterval=1, smoothing=0.05) as bar:

        def unknown() -> Iterator[tuple[str, Task]]:
            for task in tasks:
                keys.append(fingerprint(sorted(task.items()))[:32])
                if keys[-1] in known:
                    bar.update()
                else:
                    yield keys[-1], task

        pending = unknown()
        if first := next(pending, None):  # no worker starts when everything is cached
            try:
                with open_pool(jobs, scheduler) as pool:
                    for finished in _dispatch(pool, function, chain([first], pending)):
                        store.save({key: vars(o) for key, o in finished.items() if _repeatable(o)})
                        known.update(finished)
                        bar.update(len(finished))
            except (BrokenExecutor, CancelledError, ConnectionError) as error:
                cause = str(error).strip().partition("\n")[0] or "cancelled"
                raise InputError(
                    f"The workers were lost ({cause}). "
                    "Run again to resume from the finished work; use fewer jobs if memory ran out."
                ) from error
    return [known[key] for key in keys]


def _repeatable(outcome: Outcome) -> bool:
    """A refusal will recur. Any other failure, such as a lack of memory, deserves another try."""
    return not outcome.failure or outcome.failure.startswith("NotIdentifiedError")


def _dispatch(
    pool: Pool, function: Callable[..., Any], pending: Iterator[tuple[str, Task]]
) -> Iterator[dict[str, Outcome]]:
    """Keep the workers fed with batches, sized from the time that earlier ones took."""
    code = cloudpickle.dumps(function)
    running: set[Future] = set()
    size = 1
    while True:
        room = 2 * pool.size() - len(running)
        while room > 0 and (batch := dict(islice(pending, size))):
            running.add(future := pool.executor.submit(_run_batch, code, cloudpickle.dumps(batch), LIBRARY))
            room = 0 if future.done() else room - 1
        if not running:
            return
        done, running = wait(running, timeout=2, return_when=FIRST_COMPLETED)
        for future in done:
            finished = future.result()
            seconds = float(np.mean([outcome.seconds for outcome in finished.values()]))
            size = int(np.clip(BATCH_SECONDS / max(seconds, 1e-4), 1, min(2 * size, MAX_BATCH)))
            yield finished


def _run_batch(code: bytes, batch: bytes, library: str) -> dict[str, Outcome]:
    if library != LIBRARY:
        raise InputError(
            "A worker runs another version of pricinglib, Python or a numerical package. "
            "Install the same ones everywhere, then restart the workers or the notebook's kernel."
        )
    function = cloudpickle.loads(code)
    _this_thread.in_task = True
    try:
        with threadpool_limits(1):
            return {key: _call(function, task) for key, task in cloudpickle.loads(batch).items()}
    finally:
        _this_thread.in_task = False


def _call(function: Callable[..., Any], task: Task) -> Outcome:
    started, value, failure = time.thread_time(), None, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            value = json.loads(json.dumps(function(**task), default=_plain))
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
    return Outcome(value, failure, str(caught[0].message) if caught else "", time.thread_time() - started)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind in "biufU":
        return value.tolist()
    raise TypeError(f"a result cannot hold a {type(value).__name__}; return numbers, text, lists or dicts")
