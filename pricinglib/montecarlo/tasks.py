"""Call a function on many sets of keywords: in parallel, with a progress bar, and once each."""

import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from pricinglib.errors import InputError, NotIdentifiedError, PricingWarning
from pricinglib.montecarlo.cache import Store
from pricinglib.montecarlo.fingerprint import LIBRARY, fingerprint
from pricinglib.montecarlo.outcome import Outcome, Value, dumps, loads
from pricinglib.montecarlo.workers import Pool, open_pool

BATCH_SECONDS = 0.5  # long enough to hide the overhead, short enough that a kill loses little
MAX_BATCH = 200

Task = Mapping[str, Any]
_this_thread = threading.local()


def run_tasks(
    function: Callable[..., Value],
    tasks: Iterable[Task],
    *,
    label: str = "",
    total: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome[Value]]:
    """The outcome of `function(**task)` for each task, in order.

    `tasks` is read lazily, a few batches ahead of the workers; `total` sizes the progress bar. The
    function returns numbers, text, arrays, the library's dataclasses, and lists or dicts of them. An
    exception becomes that outcome's `failure`. Called from inside a task, this is a plain loop.
    """
    if getattr(_this_thread, "in_task", False):
        return [_call(function, task) for task in tasks]
    store = Store(fingerprint((LIBRARY, function)))
    known = store.load()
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
                        store.save({key: one for key, one in finished.items() if one.repeatable})
                        known.update(finished)
                        bar.update(len(finished))
            except (BrokenExecutor, CancelledError, ConnectionError) as error:
                cause = str(error).strip().partition("\n")[0] or "cancelled"
                raise InputError(
                    f"The workers were lost ({cause}). "
                    "Run again to resume from the finished work; use fewer jobs if memory ran out."
                ) from error
    return [known[key] for key in keys]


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
    started = time.thread_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            outcome = Outcome(loads(dumps(function(**task))))
        except Exception as error:
            outcome = Outcome(
                None,
                failure=f"{type(error).__name__}: {error}",
                refusal=str(error) if isinstance(error, InputError) else "",
                traceback=traceback.format_exc(),
                repeatable=isinstance(error, NotIdentifiedError),
            )
    given = {str(one.message): issubclass(one.category, PricingWarning) for one in caught}
    caveats = tuple(filter(given.get, given))
    return replace(outcome, seconds=time.thread_time() - started, warnings=tuple(given), caveats=caveats)
