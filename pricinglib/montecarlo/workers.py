"""Where work runs: in this process, in local worker processes, or on a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_limits

from pricinglib.errors import InputError, check_whole
from pricinglib.process import ONE_THREAD, start_child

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


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None) -> Iterator[Pool | None]:
    """A cluster's workers or local ones; None if one job was asked for, which needs no worker."""
    address = DEFAULTS.scheduler if scheduler is None else scheduler
    count = check_whole("jobs", DEFAULTS.jobs if jobs is None else jobs, 0, MOST_JOBS) or cpu_count()
    if address:
        with connect(address) as client, _allowing_large_tasks():
            from distributed import KilledWorker
            from distributed.comm import CommClosedError

            with _reporting_losses(KilledWorker, CancelledError, ConnectionError, CommClosedError):
                yield Pool(client.get_executor(pure=False), lambda: _cluster_size(client, address))
    elif count == 1:
        yield None
    else:
        # Workers are reused only while these arguments stay the same, the working folder among them.
        executor = get_reusable_executor(
            count, timeout=120, env=ONE_THREAD, initializer=start_child, initargs=(os.getpid(), os.getcwd())
        )
        try:
            with _reporting_losses(BrokenExecutor, CancelledError):
                yield Pool(executor, lambda: count)
        except BaseException:
            executor.shutdown(wait=False, kill_workers=True)
            raise


def one_thread() -> AbstractContextManager[Any]:
    """Limit the numerical libraries to one thread, unless this process was started with that limit."""
    return nullcontext() if ONE_THREAD.items() <= os.environ.items() else threadpool_limits(1)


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
