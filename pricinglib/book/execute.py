"""Run notebooks through papermill."""

import contextlib
import logging
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import papermill
import psutil
from nbclient.exceptions import DeadKernelError

from pricinglib.book.contents import Notebook, notebooks
from pricinglib.book.results import Results, read_results, write_results
from pricinglib.errors import InputError, check_choice

LOG_SECONDS = 20  # between progress lines when stderr is not a terminal


def execute(notebook: Notebook, parameters: Mapping[str, Any]) -> Any:
    """The executed notebook. A chapter that stops raises an `InputError` with its own message."""
    for name in parameters:
        check_choice(f"parameter of {notebook.name}", name, notebook.parameters)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        executed = papermill.execute_notebook(
            str(notebook.path),
            None,
            dict(parameters),
            kernel_name="python3",
            progress_bar=False,
            stderr_file=_Progress(),
            start_timeout=180,
            extra_arguments=["--log-level=CRITICAL"],
        )
    except papermill.PapermillExecutionError as error:
        on_purpose = error.ename in ("InputError", "NotIdentifiedError")
        where = "" if on_purpose else f" stopped in cell {error.cell_index} with {error.ename}"
        raise InputError(f"{notebook.name}{where}: {error.evalue}") from None
    except DeadKernelError:
        raise InputError(
            f"The kernel of {notebook.name} died. Run again to resume from finished work."
        ) from None
    for cell in executed.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not output.get("text", "").startswith("\r")]
    return executed


def execute_all(chosen: Iterable[Notebook], profile: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give each notebook those `settings` that it takes. Two run at once, to fill each other's pauses."""

    def run(notebook: Notebook) -> Any:
        started = time.monotonic()
        taken = {name: value for name, value in settings.items() if name in notebook.parameters}
        executed = execute(notebook, {**(notebook.quick if profile == "quick" else {}), **taken})
        print(f"{notebook.name}: {time.monotonic() - started:.0f} s".ljust(79), file=sys.stderr)
        return executed

    earlier = set(psutil.Process().children())
    with ThreadPoolExecutor(1 if settings.get("jobs") == 1 else 2) as lanes:
        futures = {notebook.name: lanes.submit(run, notebook) for notebook in chosen}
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
        return read_results(folder)
    with tempfile.TemporaryDirectory() as scratch:
        executed = execute_all([notebooks()[name] for name in chapters], profile, settings)
        write_results(executed.values(), Path(scratch))
        return read_results(scratch)


def _kill(kernels: Iterable[psutil.Process]) -> None:
    for kernel in kernels:
        with contextlib.suppress(psutil.NoSuchProcess):
            kernel.kill()


class _Progress:
    """Passes a kernel's progress bars to the terminal, or now and then to a log."""

    def __init__(self) -> None:
        self.logged = time.monotonic()

    def write(self, text: str) -> None:
        if sys.stderr.isatty() or not text.startswith("\r"):
            sys.stderr.write(text + "\r" * text.startswith("\r"))
        elif text.strip() and time.monotonic() - self.logged > LOG_SECONDS:
            self.logged = time.monotonic()
            print(text.strip().rpartition("\r")[2], file=sys.stderr)

    def flush(self) -> None:
        sys.stderr.flush()
