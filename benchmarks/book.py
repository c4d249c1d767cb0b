"""Time a cold build of the book and a rebuild from its cache, and find the largest process.

Arguments go to `pricinglib build`, such as `--profile quick` or `--out DIR`.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time

import psutil


def measure(label: str, command: list[str], cache: str) -> None:
    started, largest = time.monotonic(), 0
    environment = os.environ | {"PRICINGLIB_CACHE": cache, "NUMBA_CACHE_DIR": cache}
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as build:
        while build.poll() is None:
            with contextlib.suppress(psutil.Error):
                largest = max(
                    largest, *(p.memory_info().rss for p in [build, *build.children(recursive=True)])
                )
            time.sleep(0.5)
    if build.returncode:
        sys.exit(build.returncode)
    print(f"{label}: {time.monotonic() - started:.0f} s; largest process {largest / 1e9:.2f} GB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        arguments = [sys.executable, "-m", "pricinglib", "build", "--out", f"{scratch}/book", *sys.argv[1:]]
        for name in ("Cold build", "Rebuild from the cache"):
            measure(name, arguments, f"{scratch}/cache")
