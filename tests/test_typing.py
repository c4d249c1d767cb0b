"""A type checker sees the real names behind the package's lazy ones."""

import ast
import os
import subprocess
import sys

import pricinglib as pl
from pricinglib.resources import PACKAGE

SCRIPT = """\
import pricinglib as pl
panel = pl.simulate(1, 2)
reveal_type(pl.estimate(panel).interval().width)
reveal_type(pl.estimate(panel, "drift"))
pl.estimat(1)
pl.replicate(print, "many")
"""


def test_the_stub_has_every_name():
    nodes = ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8")).body
    typed = {
        alias.asname: node.module.removeprefix("pricinglib.")
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert typed == pl._HOMES


def test_mypy_checks_a_users_script(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}  # as an installed package, by py.typed
    command = [sys.executable, "-m", "mypy", "script.py"]
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    width, fit, misspelt, mistyped, _ = said.stdout.splitlines()
    assert width.endswith('float"') and fit.endswith('DriftFit"')
    assert 'no attribute "estimat"' in misspelt and 'expected "int"' in mistyped


def test_importing_the_package_loads_nothing_else():
    script = (
        "import sys, pricinglib; print(*[m for m in sys.modules if m.startswith(('pricinglib.', 'numpy'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []
