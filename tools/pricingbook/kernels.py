"""The kernel in which a notebook runs."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

LAUNCH = (
    "import runpy; from pricinglib.process import start_child; start_child({parent_id}); "
    "runpy.run_module('ipykernel_launcher', run_name='__main__')"
)
LONGEST_ADDRESS = 100  # bytes in the path of a socket
OPTIONS = ("-f", "{connection_file}", "--log-level=CRITICAL")


class _Manager(AsyncKernelManager):
    kernel_spec: Any = None
    latest_client: Any = None  # papermill leaves its client open when it is given a manager

    def client(self, **options: Any) -> Any:
        self.latest_client = super().client(**options)
        return self.latest_client


@contextmanager
def own_kernel(variables: Mapping[str, str], is_ours: bool) -> Iterator[AsyncKernelManager]:
    """This very Python, since the kernel that Jupyter calls python3 may belong to another installation.

    `is_ours` says that it will run one of the book's own notebooks.
    """
    sockets = tempfile.TemporaryDirectory()
    manager = _Manager(kernel_name="python3")
    address = os.path.join(sockets.name, "kernel")
    # Files are safer than ports, which another program may take as the kernel starts.
    if os.name == "posix" and len(os.fsencode(address)) < LONGEST_ADDRESS:
        manager.transport, manager.ip = "ipc", address
    manager.kernel_spec = KernelSpec(
        argv=[sys.executable, "-Xfrozen_modules=off", "-c", LAUNCH.format(parent_id=os.getpid()), *OPTIONS],
        language="python",
        env={name: value.replace("$", "$$") for name, value in variables.items()},  # Jupyter expands $NAME
    )
    try:
        yield manager
    finally:
        if manager.latest_client:
            manager.latest_client.stop_channels()
        if manager.has_kernel:
            if is_ours:  # these leave nothing to save, and a polite stop waits seconds for loky's helpers
                run_sync(manager.signal_kernel)(signal.SIGTERM)
            run_sync(manager.shutdown_kernel)()
        sockets.cleanup()
