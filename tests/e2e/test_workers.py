"""One worker, two, a killed run and a Dask cluster of real processes all give the same numbers."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import nbformat
import pandas as pd
import psutil
import pytest

import pricinglib as pl
from pricingbook.execute import execute
from pricinglib.book.contents import find_notebook

REPLICATIONS = 40
SCRIPT = f"""
import json, os, sys, time, uuid
import pricinglib as pl

def one_panel(seed):
    panel = pl.simulate(seed, seed)
    fits = [pl.estimate(panel, method, seed=seed) for method in ("gbr", "sieve")]
    time.sleep(0.05)  # leaves time to be killed
    open(os.path.join(os.environ["CALLS"], f"{{os.getpid()}}-{{uuid.uuid4()}}"), "w").close()
    return [{{"elasticity": fit.elasticity, "se": fit.interval().se}} for fit in fits]

runs = pl.replicate(one_panel, {REPLICATIONS}, seed=3, **json.loads(sys.argv[1]))
print(json.dumps(runs.to_dict("list")))
"""


@contextmanager
def started(folder, *arguments, **options):
    (folder / "calls").mkdir(exist_ok=True)
    environment = os.environ | {"PRICINGLIB_CACHE": str(folder / "cache"), "CALLS": str(folder / "calls")}
    with subprocess.Popen([sys.executable, *arguments], env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def experiment(folder, **settings):
    return started(folder, "-c", SCRIPT, json.dumps(settings), stdout=subprocess.PIPE)


def result(process):
    runs = json.loads(process.communicate(timeout=300)[0])
    assert not any(runs["failure"])
    return runs


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def calls(folder, pattern="*"):
    return len(list((folder / "calls").glob(pattern)))


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    with experiment(tmp_path_factory.mktemp("one"), jobs=1) as process:
        return result(process)


def test_two_runs_of_two_workers_share_a_cache(one_worker, tmp_path):
    with experiment(tmp_path, jobs=2) as first, experiment(tmp_path, jobs=2) as second:
        assert result(first) == result(second) == one_worker


def test_a_killed_run_resumes_and_leaves_no_workers(one_worker, tmp_path):
    with experiment(tmp_path, jobs=2) as process:
        wait_until(lambda: len(list(tmp_path.glob("cache/*/*.json"))) >= 3)
        workers = psutil.Process(process.pid).children()
    wait_until(lambda: gone(workers))
    kept = sum(len(json.loads(path.read_text())) for path in tmp_path.glob("cache/*/*.json"))
    before = calls(tmp_path)
    with experiment(tmp_path, jobs=1) as process:
        assert result(process) == one_worker
    assert 0 < kept < REPLICATIONS and calls(tmp_path) - before == REPLICATIONS - kept


@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_cluster_survives_losing_a_worker(one_worker, tmp_path):
    pytest.importorskip("distributed", reason="needs the 'cluster' extra")
    contact = tmp_path / "scheduler.json"
    dask = ["-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(contact),
    ]
    with ExitStack() as stack:
        stack.enter_context(started(tmp_path, *dask, "scheduler", "--port", "0", *local))
        worker = [*dask, "worker", "--nthreads", "1", "--no-nanny", *local]
        doomed = stack.enter_context(started(tmp_path, *worker))
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        run = stack.enter_context(experiment(tmp_path, scheduler=json.loads(contact.read_text())["address"]))
        wait_until(lambda: calls(tmp_path, f"{doomed.pid}-*") >= 3)
        survivor = stack.enter_context(started(tmp_path, *worker))
        doomed.kill()
        assert result(run) == one_worker
        assert calls(tmp_path, f"{survivor.pid}-*") > 0 == calls(tmp_path, f"{run.pid}-*")

        # A warning would be printed in the chapter, and real sales make tasks of this size.
        data, address = "x" * 20_000_000, json.loads(contact.read_text())["address"]
        runs = pl.replicate(lambda seed: {"size": len(data)}, 1, scheduler=address)
        assert runs["size"][0] == len(data)


def test_a_task_that_kills_every_dask_worker_is_reported(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the 'cluster' extra")
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"allowed_failures": 0}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        pytest.raises(pl.InputError, match="workers were lost"),
    ):
        pl.replicate(lambda seed: os._exit(1), 1, scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="needs the 'cluster' extra")
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    with socket.socket() as closed:  # our own port, bound and never listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(pl.InputError, match=f"Cannot reach a Dask scheduler at {address}"):
            pl.replicate(lambda seed: {"x": 1}, 2, scheduler=address)


def test_a_worker_that_dies_is_reported(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    with pytest.raises(pl.InputError, match="workers were lost"):
        pl.replicate(lambda seed: os._exit(1), 2, jobs=2)
    assert pl.replicate(lambda seed: {"x": 1}, 2, jobs=2).x.equals(pd.Series([1, 1]))


def gone(processes):
    return not any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in processes)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_workers_that_were_still_starting_do_not_outlive_their_parent(tmp_path, stop):
    with experiment(tmp_path, jobs=2) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: sum("popen_loky" in " ".join(one.cmdline()) for one in parent.children()) == 2)
        family = parent.children()
        process.send_signal(stop)
        wait_until(lambda: gone(family))


def test_a_kernel_that_was_still_starting_does_not_outlive_its_command(tmp_path):
    with started(tmp_path, "-m", "pricinglib", "run", "generator", "--out", str(tmp_path)) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: any("ipykernel" in " ".join(one.cmdline()) for one in parent.children()))
        family = parent.children()
    wait_until(lambda: gone(family))


def notebook_of(folder, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), folder / "own.ipynb")
    return find_notebook(str(folder / "own.ipynb"))


def test_a_users_notebook_is_let_finish_what_it_left_for_the_exit(tmp_path):
    saved = tmp_path / "saved"
    execute(notebook_of(tmp_path, f"import atexit\natexit.register(open, {str(saved)!r}, 'w')"), {})
    assert saved.exists()


def test_a_chapter_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    me = psutil.Process()
    before, family = set(me.children(recursive=True)), set()
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(execute, find_notebook("generator"), {"replications": 4, "jobs": 2})
        wait_until(lambda: family.update(me.children(recursive=True)) or run.done())
    assert run.result() and len(family - before) >= 3
    wait_until(lambda: gone(family - before))
