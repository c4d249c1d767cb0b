"""Run notebooks through papermill."""

import contextlib
import json
import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import papermill
import psutil
from joblib import cpu_count
from nbclient.exceptions import DeadKernelError

from pricingbook.kernels import own_kernel
from pricingbook.results import Results, load_results, write_results
from pricingbook.settings import taken_by
from pricinglib.book.contents import Notebook, notebooks, open_notebook
from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.process import FIGURES_VARIABLE, ONE_THREAD

LANES = 2
LOG_SECONDS = 20  # between progress lines when stderr is not a terminal
Result = TypeVar("Result")


def execute(
    notebook: Notebook,
    parameters: Mapping[str, Any],
    figures: Path | None = None,
    cores: int = 0,
    cells: int | None = None,
) -> Any:
    """The executed notebook, or its first `cells`. Figures go to `figures` as PDF.

    It takes the machine to have so many `cores`, if given. A notebook that stops raises an `InputError`.
    """
    variables = {FIGURES_VARIABLE: str(figures or "")}
    if cores:
        variables["LOKY_MAX_CPU_COUNT"] = str(cores)
    if is_ours := notebook in notebooks().values():
        variables |= ONE_THREAD  # the other cores are the workers'
    else:  # it may import its neighbours, as in Jupyter
        folders = [str(notebook.path.parent), os.environ.get("PYTHONPATH", "")]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
    source = open_notebook(notebook.path)
    source.cells = source.cells[:cells]
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        with own_kernel(variables, is_ours) as kernel:
            executed = papermill.execute_notebook(
                source,
                None,
                json.loads(json.dumps(dict(parameters), default=str)),  # papermill would make text of a tuple
                kernel_name="python3",
                language="python",
                km=kernel,
                progress_bar=False,
                stderr_file=_Progress(),
                start_timeout=180,
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == "NotIdentifiedError":
            raise NotIdentifiedError(f"{notebook.name}: {error.evalue}") from None
        where = (
            "" if error.ename == "InputError" else f" stopped in cell {error.cell_index} with {error.ename}"
        )
        raise InputError(f"{notebook.name}{where}: {error.evalue}") from None
    except DeadKernelError:
        raise InputError(
            f"The kernel of {notebook.name} died. Run again to resume from finished work."
        ) from None
    executed.metadata.papermill.input_path = notebook.path.name
    for cell in executed.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not output.get("text", "").startswith("\r")]
    return executed


def in_profile(notebook: Notebook, profile: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """A chapter's parameters in a build."""
    return (notebook.quick if profile == "quick" else {}) | taken_by(notebook, settings)


def execute_all(
    chosen: Iterable[Notebook], profile: str, settings: Mapping[str, Any], figures: Path | None = None
) -> dict[str, Any]:
    """Give each notebook those `settings` that it takes."""
    runs = {n.name: partial(execute, n, in_profile(n, profile, settings), figures) for n in chosen}
    return side_by_side(runs, settings)


def side_by_side(
    runs: Mapping[str, Callable[..., Result]], settings: Mapping[str, Any], quiet: bool = False
) -> dict[str, Result]:
    """Two notebooks run at once, to fill each other's pauses. If one fails, the other is stopped.

    Each run is told its share of the `cores`, unless they are too few to keep both lanes busy.
    """
    cores = max(cpu_count() // LANES, 1) if len(runs) > LANES else 0

    def timed(label: str) -> Result:
        started = time.monotonic()
        result = runs[label](cores=cores)
        if not quiet:
            print(f"{label}: {time.monotonic() - started:.0f} s".ljust(79), file=sys.stderr)
        return result

    earlier = set(psutil.Process().children())
    with ThreadPoolExecutor(1 if str(settings.get("jobs")) == "1" else LANES) as lanes:
        futures = {label: lanes.submit(timed, label) for label in runs}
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
        return load_results(folder)
    with tempfile.TemporaryDirectory() as scratch:
        executed = execute_all([notebooks()[name] for name in chapters], profile, settings)
        write_results(executed.values(), Path(scratch))
        return load_results(scratch)


def _kill(kernels: Iterable[psutil.Process]) -> None:
    for kernel in kernels:
        with contextlib.suppress(psutil.NoSuchProcess):
            kernel.kill()


class _Progress:
    """Passes a kernel's progress bars to the terminal, or now and then to a log."""

    def __init__(self) -> None:
        self.logged = time.monotonic()

    def write(self, text: str) -> None:
        if not text.startswith("\r"):
            sys.stderr.write(text)
        elif sys.stderr.isatty():
            sys.stderr.write(text + "\r")
        elif text.strip() and time.monotonic() - self.logged > LOG_SECONDS:
            self.logged = time.monotonic()
            print(text.strip().rpartition("\r")[2], file=sys.stderr)

    def flush(self) -> None:
        sys.stderr.flush()
