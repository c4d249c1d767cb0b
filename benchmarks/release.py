"""Time today's code beside an earlier commit's, the two taking turns on the same packages.

python benchmarks/release.py                   # every job; the book alone takes half an hour
python benchmarks/release.py rerun audit --repeats 5
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

from timing import run, run_in_turns, sales

HERE = Path(__file__).resolve().parents[1]
RERUN = ("run", "decomposition", "-p", "designs", 20, "-p", "n_moves", 4)
WARM_UP = ("run", "decomposition", "-p", "designs", 3, "-p", "shocks", 2)


def search_path(source: Path) -> str:
    return os.pathsep.join(map(str, [source, source / "tools"]))


def compare(label: str, command: tuple, sources: list[Path], repeats: int, installed: Path | None) -> None:
    """Run it with no cached results and then again. Unless `installed`, the kernel must be compiled too."""
    found = defaultdict(list)
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            caches = {source: Path(scratch, str(number)) for number, source in enumerate(sources)}
            environments = [
                {
                    "PYTHONPATH": search_path(source),
                    "PRICINGLIB_CACHE": cache,
                    "NUMBA_CACHE_DIR": installed or cache,
                }
                for source, cache in caches.items()
            ]
            for state in ("cold", "cached"):
                for source, cost in zip(sources, run_in_turns(command, environments), strict=True):
                    found[state, source].append(cost)
    for state in ("cold", "cached"):
        old, new = (statistics.median(cost.seconds for cost in found[state, source]) for source in sources)
        memory = max(cost.gigabytes for cost in found[state, sources[1]])
        print(
            f"{f'{label}, {state}':42} {old:7.1f} s {new:7.1f} s {new / old:6.2f} {memory:6.2f} GB",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "jobs", nargs="*", default=["rerun", "audit", "quick", "book"], help="default: %(default)s"
    )
    parser.add_argument("--against", default="07d707d", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=3, help="a book is built only once")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        old, compiled, archive = (Path(scratch, name) for name in ("old", "compiled", "old.tar"))
        subprocess.run(["git", "archive", "-o", archive, asked.against], cwd=HERE, check=True)
        shutil.unpack_archive(archive, old)
        sources = [old, HERE]
        for source in sources:
            for package in filter(Path.is_dir, (source / "pricinglib", source / "tools")):
                compileall.compile_dir(package, quiet=1)  # as an installation does
            run(
                *WARM_UP,
                PYTHONPATH=search_path(source),
                PRICINGLIB_CACHE=Path(scratch, "cache"),
                NUMBA_CACHE_DIR=compiled,
            )
        print(f"{'':42} {asked.against:>9} {'today':>9} {'ratio':>6} {'memory':>9}")
        if "rerun" in asked.jobs:
            compare("re-run of a chapter", RERUN, sources, asked.repeats, compiled)
        for zones in (24, 8) if "audit" in asked.jobs else ():
            sales(100, 24, 120, 0.1, zones).to_csv(file := Path(scratch, "sales.csv"), index=False)
            compare(f"audit, {zones} price zones", ("audit", file), sources, asked.repeats, compiled)
        for job, profile in (("quick", "quick"), ("book", "paper")):
            if job in asked.jobs:
                compare(f"book, {profile} profile", ("build", "--profile", profile), sources, 1, None)


if __name__ == "__main__":
    main()
