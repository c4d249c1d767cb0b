"""Call a function on many sets of keywords: in parallel, with a progress bar, and once each."""

import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from pricinglib.errors import warn
from pricinglib.montecarlo.cache import Store
from pricinglib.montecarlo.calls import Task, call, in_task
from pricinglib.montecarlo.files import content_of
from pricinglib.montecarlo.fingerprint import Key, key_of
from pricinglib.montecarlo.inspection import public_name
from pricinglib.montecarlo.library import LIBRARY, adjustable, edited_since_import
from pricinglib.montecarlo.outcome import Outcome, Value
from pricinglib.montecarlo.packing import pack
from pricinglib.montecarlo.parcel import Parcel
from pricinglib.montecarlo.workers import HERE, Pool, open_pool

BATCH_SECONDS = 0.5  # long enough to hide the overhead, short enough that a kill loses little
MAX_BATCH = 200

Batch = Iterable[tuple[str, Task]]
Finished = tuple[dict[str, Outcome], str]  # a batch's outcomes, and any reason not to cache them


class _Hands(NamedTuple):
    """Where batches go: to the `pool` by `send`, or to this process by `run`."""

    pool: Pool
    run: Callable[[Batch], Finished]
    send: Callable[[Batch], Future] = lambda batch: Future()  # never called for `HERE`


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
    if in_task():
        return [call(function, task) for task in tasks]
    values = {place: key_of(value) for place, value in adjustable().items()}
    key = key_of((LIBRARY, function, repr([one.digest for one in values.values()]).encode()))
    for one in values.values():
        key.include(one)
    if edited := edited_since_import():
        key.doubt = "pricinglib or another package has changed since its import, so Python needs a restart"
    store = Store(key.digest, key.doubt)
    known = store.load()
    names: list[str] = []
    total = len(tasks) if isinstance(tasks, Sized) else total
    is_ours = bool(public_name(function)) and function.__module__.split(".")[0] == "pricinglib"

    with tqdm(desc=label, total=total, leave=False, delay=1, mininterval=1, smoothing=0.05) as bar:

        def unknown() -> Iterator[tuple[str, Task]]:
            for task in tasks:
                # A product may be called "Music" without meaning the folder: our tasks open no named file.
                own = key_of([(name.encode(), task[name]) for name in sorted(task)], not is_ours)
                key.include(own)
                names.append(own.digest[:32])
                if names[-1] in known:
                    bar.update()
                else:
                    yield names[-1], task

        pending = unknown()
        if first := next(pending, None):  # no worker starts when everything is cached
            with open_pool(jobs, scheduler, trusted=is_ours) as pool:
                hands = _uncopied(function, key) if edited else _copied(pool, function, key, values)
                batches = _dispatch(hands, chain([first], pending), lambda: (total or 0) - len(names))
                for finished, doubt in batches:
                    store.stop(key.doubt or doubt)
                    store.save({name: one for name, one in finished.items() if one.repeatable})
                    known.update(finished)
                    bar.update(len(finished))
    return [known[name] for name in names]


def _copied(
    pool: Pool, function: Callable[..., Any], key: Key, values: Mapping[tuple[str, str], Key]
) -> _Hands:
    """Copies of the function run on copies of the tasks. One that cannot be copied runs here, as it is."""
    try:
        digests = {place: one.digest for place, one in values.items()}
        parcel = Parcel(pack((function, key.modules)), b"" if pool is HERE else pack(adjustable()), digests)
        parcel.open()
    except Exception as error:
        if pool is not HERE:
            warn(
                f"The function runs on one core, since it cannot be sent to workers "
                f"({error.__cause__ or error}). Make such objects inside the function."
            )
        return _uncopied(function, key)
    return _Hands(
        pool,
        lambda batch: _run_batch(parcel.open(), (pickle.loads(pack(one)) for one in batch), key.files),
        lambda batch: pool.executor.submit(_run_parcel, parcel, pack(batch), dict(key.files)),
    )


def _uncopied(function: Callable[..., Any], key: Key) -> _Hands:
    return _Hands(HERE, lambda batch: _run_batch(function, batch, key.files))


def _dispatch(
    hands: _Hands, pending: Iterator[tuple[str, Task]], left: Callable[[], int]
) -> Iterator[Finished]:
    """Keep the workers fed with batches, sized from the time that earlier ones took.

    Batches shrink as few tasks are `left`, so that no core waits long for another at the end.
    """
    running: set[Future] = set()
    size = 1
    while True:
        own = list(islice(pending, int(hands.pool.joins_in)))
        room = 2 * hands.pool.size()
        if left() > 0:
            size = min(size, left() // (room + 2) + 1)
        while len(running) < room and (batch := list(islice(pending, size))):
            running.add(hands.send(batch))
        if own:
            yield hands.run(chain(own, _while_unneeded(pending, running, time.monotonic() + BATCH_SECONDS)))
        elif not running:
            return
        done, running = wait(running, timeout=0 if own else 2, return_when=FIRST_COMPLETED)
        for future in done:
            finished, doubt = future.result()
            seconds = float(np.mean([outcome.seconds for outcome in finished.values()]))
            size = int(np.clip(BATCH_SECONDS / max(seconds, 1e-4), 1, min(2 * size, MAX_BATCH)))
            yield finished, doubt


def _while_unneeded(pending: Iterator[tuple[str, Task]], running: set[Future], deadline: float) -> Batch:
    """Tasks for this process, until a worker wants feeding or it is time to save."""
    while time.monotonic() < deadline and not any(future.done() for future in running):
        if (task := next(pending, None)) is None:
            return
        yield task


def _run_parcel(parcel: Parcel, batch: bytes, files: Mapping[str, str]) -> Finished:
    finished, doubt = _run_batch(parcel.open(), pickle.loads(batch), files)
    return finished, doubt if parcel.still_holds() else "another run changed a worker's settings meanwhile"


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search for numerical libraries is slow, and finds no more until more `modules` are loaded."""
    return ThreadpoolController()


def _run_batch(function: Callable[..., Any], batch: Batch, files: Mapping[str, str]) -> Finished:
    with _thread_pools(len(sys.modules)).limit(limits=1):
        finished = {name: call(function, task) for name, task in batch}
    # A worker that has no such file cannot have read it.
    changed = [name for name, content in files.items() if content_of(name) not in ("", content)]
    return finished, f"{changed[0]!r} changed during the run, or differs on a worker" if changed else ""
