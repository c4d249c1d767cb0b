"""Settings for the processes that pricinglib starts: its commands, their kernels, and workers."""

import contextlib
import os
import sys
import threading
import time

import psutil

FIGURES_VARIABLE = "PRICINGLIB_FIGURES"  # tells a kernel the folder for its figures as PDF
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def start_quickly() -> None:
    """Jupyter installs a parser of web addresses that jsonschema takes seconds to load, and we never use."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def start_child(parent_id: int, folder: str = ".") -> None:
    """Prepare a kernel or a worker: it works in `folder`, and exits when its parent has gone.

    The parent supplies its own id, since it may be gone before the child could ask.
    """
    os.chdir(folder)
    start_quickly()
    threading.Thread(target=_exit_after, args=(parent_id,), daemon=True).start()


def _exit_after(parent_id: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
