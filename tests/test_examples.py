"""The examples in docstrings, in the README and in docs/ all run, and so do the last release's.

Each page gets a folder that starts with sales.csv and chapters/. An HTML comment above a fence changes how it
is treated: `file: NAME` saves the block, `run` runs a shell block, and `not run: WHY` skips a Python block.
"""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
from running import MODULES

import pricinglib as pl
from pricinglib.drift.fit import calibrate
from pricinglib.estimation.fit import Fit
from pricinglib.inference.pooling import Pooled
from pricinglib.inference.result import Result
from pricinglib.montecarlo.workers import DEFAULTS
from pricinglib.resources import SOURCES
from pricinglib.simulation.shoppers import simulate_chain

FENCE = re.compile(r"^(?:<!-- (?P<note>[^\n]*?) -->\n)?```(?P<kind>[^\n]*)\n(?P<text>.*?)^```$", re.M | re.S)
RELEASE = Path(__file__).parent / "released" / "07d707d.zip"
PAGES = [SOURCES / "README.md", *sorted((SOURCES / "docs").glob("*.md"))]
PAGES += [page for page in zipfile.Path(RELEASE, "docs/").iterdir() if page.name.endswith(".md")]
WITH_EXAMPLES = [name for name, path in MODULES.items() if ">>> " in path.read_text(encoding="utf-8")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(DEFAULTS, "jobs", 1)
    shutil.copytree(SOURCES / "chapters", "chapters")
    columns = ["unit", "region", "week", "price", "quantity", "promo"]
    pl.simulate(1, 2, units=3)[columns].to_csv("sales.csv", index=False)


def steps_of(page):
    """What to do with each block, its text, and the line on which that starts."""
    source = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(source):
        note = block["note"] or ""
        if (
            note == "run"
            or note.startswith("file: ")
            or (block["kind"] == "python" and "not run: " not in note)
        ):
            action = note if note.startswith("file: ") else block["kind"]
            yield action, block["text"], source.count("\n", 0, block.start("text"))


def with_its_speed(page):
    runs_commands = any(action == "sh" for action, _, _ in steps_of(page))
    is_released = isinstance(page, zipfile.Path)
    name = f"released {page.name}" if is_released else page.name
    return pytest.param(page, id=name, marks=pytest.mark.slow if runs_commands or is_released else ())


@pytest.mark.parametrize("page", [with_its_speed(page) for page in PAGES if any(steps_of(page))])
def test_a_pages_examples_run(page):
    scope = {"__name__": "__main__"}
    for action, text, line in steps_of(page):
        if action.startswith("file: "):
            Path(action.removeprefix("file: ")).write_text(text, encoding="utf-8")
        elif action == "python":
            exec(compile("\n" * line + text, str(page), "exec"), scope)
        else:
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{page.name}, line {line}: {done.stderr[-3000:]}"


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_modules_examples_run(name):
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, attempted = doctest.testmod(import_module(name), optionflags=flags, verbose=False)
    assert attempted and not failed


PUBLIC = [getattr(pl, name) for name in pl.__all__ if not name.endswith(("Error", "Warning"))]
PUBLIC += [calibrate, simulate_chain, Result.interval, Result.summary]
PUBLIC += [Fit.with_aggregate, Pooled.unit_intervals]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_each_public_function_documents_its_parameters_its_result_and_an_example(public):
    text = inspect.getdoc(public)
    sections = dict(re.findall(r"^(\w+)\n-{3,}\n(.*?)(?=^\w+\n-{3,}|\Z)", text, re.M | re.S))
    named = {
        name
        for line in re.findall(r"^\S[^:\n]*", sections["Parameters"], re.M)
        for name in re.findall(r"\w+", line)
    }
    assert named == set(inspect.signature(public).parameters) - {"self"}
    assert ">>> " in sections["Examples"] and ("Returns" in sections or isinstance(public, type))
