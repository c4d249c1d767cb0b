"""A type checker sees the real names behind the package's lazy ones."""

import os
import subprocess
import sys

import pytest

from pricinglib.resources import SOURCES

SCRIPT = """\
import pricinglib as pl
panel = pl.simulate(1, 2)
reveal_type(pl.estimate(panel).interval().width)
reveal_type(pl.estimate(panel, "drift"))
reveal_type(pl.audit(panel))
pl.estimat(1)
pl.replicate(print, "many")
"""


@pytest.mark.slow
def test_mypy_checks_a_users_script(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, [SOURCES, SOURCES / "tools"]))
    }  # as if installed
    command = [sys.executable, "-m", "mypy", "script.py"]
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    width, fit, audit, misspelt, mistyped, _ = said.stdout.splitlines()
    assert width.endswith('float"') and fit.endswith('DriftFit"') and audit.endswith('Audit"')
    assert 'no attribute "estimat"' in misspelt and 'expected "int"' in mistyped


def test_importing_the_package_loads_none_of_its_modules():
    script = (
        "import sys, pricinglib; print(*[m for m in sys.modules if m.startswith(('pricinglib.', 'numpy'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []
