"""Start and stop the kernels in which notebooks run. This module loads fast, so that they can start early."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from pricinglib.process import BUSY_VARIABLE, DRAFTS_VARIABLE, FIGURES_VARIABLE
from pricinglib.resources import SOURCES

LAUNCH = (
    "import runpy; from pricinglib import process; process.spare_the_collector(); {}"
    "runpy.run_module('ipykernel_launcher', run_name='__main__')"
)
OPTIONS = ("--log-level=CRITICAL", "--HistoryManager.hist_file=:memory:")
PRELOAD = "--IPKernelApp.exec_lines=__import__('pricinglib.book.chapter') and None"


class Kernel(AsyncKernelManager):
    """This very Python, since the kernel that Jupyter calls python3 may belong to another installation."""

    kernel_spec: Any = None

    def __init__(self, variables: Mapping[str, str], is_ours: bool, *options: str) -> None:
        """`is_ours` says that it will run one of the book's own notebooks."""
        super().__init__(kernel_name="python3")
        self.variables, self.is_ours = {BUSY_VARIABLE: "", **variables}, is_ours
        self.clients: list[Any] = []
        launch = LAUNCH.format("process.skip_editor_tools(); " * is_ours)
        self.kernel_spec = KernelSpec(
            argv=[sys.executable, "-Xfrozen_modules=off", "-c", launch, "-f", "{connection_file}"],
            language="python",
            # Jupyter expands $NAME in a kernel's variables.
            env={name: value.replace("$", "$$") for name, value in self.variables.items()},
        )
        run_sync(self.start_kernel)(extra_arguments=[*OPTIONS, *options])

    def client(self, **options: Any) -> Any:
        self.clients.append(super().client(**options))
        return self.clients[-1]

    def close(self) -> None:
        run_sync(self._close)()

    async def _close(self) -> None:
        try:
            if await self.is_alive():
                await (self._stop_at_once() if self.is_ours else self.shutdown_kernel())
        finally:
            await self.cleanup_resources()
            for client in self.clients:
                client.stop_channels()

    async def _stop_at_once(self) -> None:
        """Our notebooks leave nothing to save, and a polite stop waits seconds for the workers' helpers.

        These ignore the request to end, and leave once they have cleared up after the kernel.
        """
        process = self.provisioner.process  # type: ignore[union-attr]
        children = []
        with contextlib.suppress(psutil.NoSuchProcess):
            children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.terminate()
        process.wait()
        await self.provisioner.wait()  # type: ignore[union-attr]


@contextlib.contextmanager
def head_start(name: str) -> Iterator[Kernel | None]:
    """If `name` is a chapter's, a kernel for it, which loads while the caller does and drafts its figures."""
    if not (name.isidentifier() and Path(SOURCES, "chapters", f"{name}.ipynb").is_file()):
        yield None
        return
    with tempfile.TemporaryDirectory() as figures:
        variables = {FIGURES_VARIABLE: figures, DRAFTS_VARIABLE: "yes"}
        with contextlib.closing(Kernel(variables, True, PRELOAD)) as kernel:
            yield kernel
