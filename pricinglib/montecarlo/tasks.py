"""Call a function on many sets of keywords: in parallel, with a progress bar, and once each."""

import time
from collections.abc import Callable, Iterable, Iterator, Sized
from itertools import chain
from typing import Any

from pricinglib.errors import warn
from pricinglib.montecarlo.batches import BATCH_SECONDS, CannotSend, Finished, NamedTask, run_on_workers
from pricinglib.montecarlo.cache import Store
from pricinglib.montecarlo.calls import Task, call, in_task
from pricinglib.montecarlo.edits import edited_in_memory
from pricinglib.montecarlo.files import changed_file
from pricinglib.montecarlo.fingerprint import Key, key_of
from pricinglib.montecarlo.library import LIBRARY, edited_since_import
from pricinglib.montecarlo.outcome import OURS, Outcome, Value
from pricinglib.montecarlo.progress import progress_bar
from pricinglib.montecarlo.workers import one_thread, open_pool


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
    if in_task.get():
        return [call(function, task) for task in tasks]
    key = key_of((LIBRARY, function))
    store = Store(key.digest)
    if doubt := key.doubt or _library_doubt():
        store.stop(f"{doubt}, and the work runs on one core")
    known = {} if doubt else store.load()
    names: list[str] = []
    # A product may be called "Music" without meaning the folder: our own tasks open no named file.
    is_ours = str(getattr(function, "__module__", "")).startswith(OURS)
    total = len(tasks) if isinstance(tasks, Sized) else total

    with progress_bar(label, total) as bar:

        def unknown() -> Iterator[NamedTask]:
            for task in tasks:
                own = key_of([(name.encode(), task[name]) for name in sorted(task)], files=not is_ours)
                store.stop(own.doubt)
                key.files |= own.files
                key.modules |= own.modules
                names.append(own.digest[:32])
                if names[-1] in known:
                    bar.update()
                else:
                    yield names[-1], task

        pending = unknown()
        if first := next(pending, None):  # no worker starts when everything is cached
            where = (1, "") if doubt else (jobs, scheduler)
            for finished in _run(function, key, chain([first], pending), total, *where):
                store.stop(finished.doubt)
                store.save({name: one for name, one in finished.outcomes.items() if one.repeatable})
                known.update(finished.outcomes)
                bar.update(len(finished.outcomes))
    return [known[name] for name in names]


def _library_doubt() -> str:
    """Why the library's files do not describe the code that is running, if they do not."""
    if edited_since_import():
        return "pricinglib or another package has changed since its import, so Python needs a restart"
    if name := edited_in_memory():
        return f"{name} was changed in memory"
    return ""


def _run(
    function: Callable[..., Any],
    key: Key,
    pending: Iterator[NamedTask],
    total: int | None,
    jobs: int | None,
    scheduler: str | None,
) -> Iterator[Finished]:
    """On workers, if there are to be any and they can take the function; otherwise in this process."""
    with open_pool(jobs, scheduler) as pool:
        try:
            if pool:
                yield from run_on_workers(pool, function, key, pending, total)
        except CannotSend as refusal:
            warn(f"The work runs on one core, since {refusal.reason}.")
            pending = chain(refusal.unfinished, pending)
    yield from _run_here(function, key, pending)


def _run_here(function: Callable[..., Any], key: Key, pending: Iterator[NamedTask]) -> Iterator[Finished]:
    for first in pending:
        outcomes, deadline = {}, time.monotonic() + BATCH_SECONDS
        with one_thread():
            for name, task in chain([first], pending):
                outcomes[name] = call(function, task)
                if time.monotonic() > deadline:
                    break
        yield Finished(outcomes, changed_file(key.files))
