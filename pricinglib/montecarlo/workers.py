"""Where work runs: in this process, in local worker processes, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor

from pricinglib.errors import InputError, check_whole
from pricinglib.process import BUSY_VARIABLE, ONE_THREAD, spare_the_collector

FEW_JOBS = 4  # with more, handing out the tasks is work enough for the caller
MOST_JOBS = 1024
CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 30


@dataclass
class Defaults:
    """What a run uses when its caller names neither; a chapter sets them from its parameters."""

    jobs: int = 0  # 0 stands for every core
    scheduler: str = ""


DEFAULTS = Defaults()


@dataclass(frozen=True)
class Pool:
    executor: Executor
    size: Callable[[], int]  # tasks that it can run at once; raises if there is nobody left to run them
    joins_in: bool = False  # the calling process runs tasks too


HERE = Pool(Executor(), lambda: 0, joins_in=True)


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None, trusted: bool = False) -> Iterator[Pool]:
    """The caller takes one worker's place, and saves its start, unless a task could crash a user's Python.

    That is, if the tasks are `trusted` or the caller is one of our own kernels.
    """
    address = DEFAULTS.scheduler if scheduler is None else scheduler
    asked = check_whole("jobs", DEFAULTS.jobs if jobs is None else jobs, 0, MOST_JOBS)
    count, busy = asked or cpu_count(), "" if asked else os.environ.get(BUSY_VARIABLE, "")
    if address:
        with connect(address) as client, _allowing_large_tasks():
            from distributed import KilledWorker
            from distributed.comm import CommClosedError

            with _reporting_losses(KilledWorker, CancelledError, ConnectionError, CommClosedError):
                yield Pool(client.get_executor(pure=False), lambda: _cluster_size(client, address))
    elif count == 1:
        yield HERE
    else:
        joins_in = (trusted or BUSY_VARIABLE in os.environ) and count <= FEW_JOBS
        count -= joins_in
        # Workers are reused only while these arguments stay the same, the working folder among them.
        executor = get_reusable_executor(
            count,
            timeout=120,
            env=ONE_THREAD,
            initializer=_follow_parent,
            initargs=(os.getcwd(),),
        )
        try:
            with _reporting_losses(BrokenExecutor, CancelledError):
                yield Pool(executor, lambda: 0 if joins_in and os.path.exists(busy) else count, joins_in)
        except BaseException:
            executor.shutdown(wait=False, kill_workers=True)
            raise


def start_early(jobs: int | None, modules: list[str]) -> None:
    """Have local workers import `modules` while this process is still preparing their tasks."""
    with open_pool(jobs, "", trusted=True) as pool:
        for _ in range(pool.size()):
            pool.executor.submit(_load, modules)


def _load(modules: list[str]) -> None:
    for module in modules:
        import_module(module)


@contextmanager
def _reporting_losses(*kinds: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except kinds as error:
        cause = str(error).strip().partition("\n")[0] or "cancelled"
        raise InputError(
            f"The workers were lost ({cause}). "
            "Run again to resume from the finished work; use fewer jobs if memory ran out."
        ) from error


def connect(address: str) -> Any:
    """A Dask client, or a prompt error."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install pricinglib with its 'cluster' extra.") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({str(error).splitlines()[0]}). "
            "Start one with `dask scheduler`, or leave the scheduler out to use this machine."
        ) from None


def _allowing_large_tasks() -> AbstractContextManager[Any]:
    """A task carries its data, so that any worker can redo it. Dask would warn of that in a chapter."""
    import dask

    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"})


def _cluster_size(client: Any, address: str) -> int:
    deadline = time.monotonic() + WORKER_WAIT_SECONDS
    while time.monotonic() < deadline:
        if client.status != "running":
            raise ConnectionError(f"the scheduler at {address} has gone")
        if threads := sum(client.nthreads().values()):
            return threads
        time.sleep(0.2)
    raise InputError(
        f"The Dask scheduler at {address} has had no worker for {WORKER_WAIT_SECONDS} seconds. "
        f"Start one with `dask worker {address}` and run again; finished work is kept."
    )


def _follow_parent(folder: str) -> None:
    """Work in the parent's folder, and leave when it is killed instead of lingering as an orphan."""
    os.chdir(folder)
    spare_the_collector()

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()
