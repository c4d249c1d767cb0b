"""The table of methods and the table of intervals, and the same numbers on every machine."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor

import pricinglib as pl
from pricinglib.estimation.methods import METHODS
from pricinglib.inference.intervals import INTERVALS
from pricinglib.inference.result import Result

PANEL = pl.simulate(1, 2)
WITH_COST = PANEL.assign(price=PANEL.price * PANEL.cost)
OPTIONS = {"aggregate": "pooled", "folds": 5, "embargo": 1, "horizon": 4, "instrument": "cost"}
TREES = ["gbr", "histgb", "dml2"]


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("name", METHODS)
def test_a_method_takes_the_options_of_its_row_and_refuses_the_others(name, option):
    given = {option: OPTIONS[option], "region_effects": True}
    if option in METHODS[name].options:
        assert pl.estimate(WITH_COST, name, **given).method == name
    else:
        with pytest.raises(pl.InputError, match=f"takes no {option}"):
            pl.estimate(WITH_COST, name, **given)


@pytest.mark.parametrize(
    ("method", "options"),
    [*((name, {}) for name in METHODS), ("drift", {"instrument": "cost"}), (lambda rows: (-1, 0.1), {})],
)
def test_a_fit_gives_the_intervals_that_suit_it_and_refuses_any_other(method, options):
    fit = pl.estimate(WITH_COST, method, region_effects=True, **options)
    assert isinstance(fit, Result) and fit.interval() == fit.interval(fit.usual_interval)
    assert fit.summary().interval[0] == fit.usual_interval
    suited = list(filter(fit.suits, INTERVALS))
    assert all(fit.interval(name).width > 0 for name in suited)
    for name in [*INTERVALS.keys() - suited, "nonsense"]:
        with pytest.raises(pl.InputError, match=f"'{name}'.* Choose from"):
            fit.interval(name)


@pytest.mark.parametrize("region_effects", [False, True])
@pytest.mark.parametrize("method", [*TREES, pl.BoostedTrees(50), RandomForestRegressor(3)], ids=str)
@pytest.mark.filterwarnings("ignore:The regions differ")
def test_the_datas_last_digit_does_not_move_the_trees(method, region_effects):
    rng = np.random.default_rng(0)
    for seed in range(4):
        panel = pl.simulate(seed, seed)
        numbers = panel.select_dtypes(float)
        nudged = panel.assign(**np.nextafter(numbers, rng.choice([-np.inf, np.inf], numbers.shape)))
        first, second = (pl.estimate(rows, method, region_effects=region_effects) for rows in (panel, nudged))
        assert first.elasticity == pytest.approx(second.elasticity, abs=1e-9)


def test_the_trees_agree_with_and_without_the_processors_widest_instructions():
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    if not features:
        pytest.skip("NumPy uses no optional instructions on this machine")
    fits = f"[pl.estimate(pl.simulate(k, k), name).elasticity for k in range(5) for name in {TREES}]"
    command = [sys.executable, "-c", f"import pricinglib as pl; print({fits})"]
    here, elsewhere = (
        json.loads(subprocess.check_output(command, env=os.environ | {"NPY_DISABLE_CPU_FEATURES": disabled}))
        for disabled in ("", " ".join(features))
    )
    assert here == pytest.approx(elsewhere, abs=1e-9)
