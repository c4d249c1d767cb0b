"""The examples in docstrings, in the README and in docs/ all run, each page in a folder of its own.

The folder starts with sales.csv and chapters/. An HTML comment above a fence changes how it is treated:
`file: NAME` saves the block, `run` runs a shell block, and `not run: WHY` skips a Python block.
"""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import pricinglib as pl
from pricinglib.montecarlo.workers import DEFAULTS
from pricinglib.resources import PACKAGE, SOURCES

FENCE = re.compile(r"^(?:<!-- (?P<note>[^\n]*?) -->\n)?```(?P<kind>[^\n]*)\n(?P<text>.*?)^```$", re.M | re.S)
PAGES = [SOURCES / "README.md", *sorted((SOURCES / "docs").glob("*.md"))]
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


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


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps_of(page))], ids=lambda page: page.name)
def test_a_pages_examples_run(page):
    scope = {"__name__": "__main__"}
    for action, text, line in steps_of(page):
        if action.startswith("file: "):
            Path(action.removeprefix("file: ")).write_text(text, encoding="utf-8")
        elif action == "python":
            exec(compile("\n" * line + text, page, "exec"), scope)
        else:
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{page.name}, line {line}: {done.stderr[-3000:]}"


@pytest.mark.parametrize("name", MODULES)
def test_a_modules_examples_run(name):
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, attempted = doctest.testmod(import_module(name), optionflags=flags, verbose=False)
    assert attempted and not failed


@pytest.mark.parametrize("name", pl.__all__)
def test_each_public_function_has_an_example(name):
    public = getattr(pl, name)
    assert ">>> " in inspect.getdoc(public) or (isinstance(public, type) and issubclass(public, Exception))
