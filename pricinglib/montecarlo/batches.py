"""Send a function and its tasks to workers, a batch at a time."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from statistics import fmean
from typing import Any

import cloudpickle

from pricinglib.errors import InputError
from pricinglib.montecarlo.calls import Task, call
from pricinglib.montecarlo.files import changed_file
from pricinglib.montecarlo.fingerprint import Key, key_of
from pricinglib.montecarlo.library import LIBRARY, release_of
from pricinglib.montecarlo.outcome import Outcome
from pricinglib.montecarlo.workers import Pool, one_thread

BATCH_SECONDS = 0.5  # long enough to hide the overhead, short enough that a kill loses little
MAX_BATCH = 200

NamedTask = tuple[str, Task]
_batch_lock = threading.Lock()  # a Dask worker may have several threads, and warnings are recorded for all
_registry_lock = threading.Lock()  # cloudpickle has one registry for all threads


@dataclass(frozen=True)
class Finished:
    """A batch's outcomes by the names of their tasks, and any reason not to cache them."""

    outcomes: dict[str, Outcome]
    doubt: str


class CannotSend(Exception):
    """Workers cannot run the function as the caller has it. The `unfinished` tasks were already taken."""

    def __init__(self, reason: str, unfinished: Iterable[NamedTask] = ()) -> None:
        super().__init__(reason)
        self.reason, self.unfinished = reason, list(unfinished)


def run_on_workers(
    pool: Pool, function: Callable[..., Any], key: Key, pending: Iterator[NamedTask], total: int | None
) -> Iterator[Finished]:
    """Keep the workers fed with batches, sized from the time that earlier ones took."""
    digest = key_of(function, files=False).digest
    running: dict[Future, list[NamedTask]] = {}
    size, left = 1, total or sys.maxsize
    batch: list[NamedTask] = []
    try:
        while True:
            room = 2 * pool.size()
            size = min(size, left // (room + 2) + 1)  # so that no core waits long for another at the end
            while len(running) < room and (batch := list(islice(pending, size))):
                work = _pickled((function, batch), key.modules)
                future = pool.executor.submit(_run_batch, work, LIBRARY, digest, dict(key.files))
                running[future], left, batch = batch, max(left - len(batch), 0), []
            if not running:
                return
            for future in wait(running, timeout=2, return_when=FIRST_COMPLETED).done:
                finished = future.result()
                del running[future]
                seconds = max(fmean(outcome.seconds for outcome in finished.outcomes.values()), 1e-4)
                size = max(1, min(int(BATCH_SECONDS / seconds), 2 * size, MAX_BATCH))
                yield finished
    except CannotSend as refusal:
        taken = [task for tasks in (batch, *running.values()) for task in tasks]
        raise CannotSend(refusal.reason, taken) from None


def _pickled(work: Any, module_names: set[str]) -> bytes:
    """The user's own modules travel with the work, since a worker may have others of those names, or none."""
    with _registry_lock:
        names = module_names - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules and not release_of(name)]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(work)
        except Exception as error:
            raise CannotSend(f"it cannot be sent to workers ({error})") from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _run_batch(work: bytes, library: str, digest: str, files: Mapping[str, str]) -> Finished:
    """In a worker, which first checks that its library and its copy of the function are the caller's."""
    if library != LIBRARY:
        raise InputError(
            "A worker runs another version of pricinglib, Python or a numerical package. "
            "Install the same ones everywhere, then restart the workers or the notebook's kernel."
        )
    try:
        function, batch = pickle.loads(work)
    except Exception as error:
        raise CannotSend(f"a worker could not load the function ({type(error).__name__}: {error})") from None
    if key_of(function, files=False).digest != digest:
        raise CannotSend(
            "a worker's copy of the function, or of a module that it imports, differs from yours"
        )
    with _batch_lock, one_thread():
        outcomes = {name: call(function, task) for name, task in batch}
    return Finished(outcomes, changed_file(files))
