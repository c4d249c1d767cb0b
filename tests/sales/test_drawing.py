"""The report's pictures need no plotting library."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.ticker import MaxNLocator

from pricinglib.analyst.drawing import round_ticks


def test_ticks_are_those_of_matplotlib():
    spans = np.random.default_rng(1).lognormal(0, 2, (500, 2))
    for below, above in [*spans, *spans.round(1), *spans.round()]:
        low, high = -1 - below, above
        expected = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        assert round_ticks(low, high) == pytest.approx(expected)


def test_a_report_is_written_without_loading_matplotlib(tmp_path):
    script = "import sys, pricinglib as pl; pl.audit(pl.simulate(1, 2), compare=False).write('.')"
    done = subprocess.run(
        [sys.executable, "-c", f"{script}; print('matplotlib' in sys.modules)"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.strip() == "False" and (tmp_path / "report.html").exists()
