"""The chapter on the price test in the orange-juice data, executed in this process."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from running import run_here

import pricinglib as pl


def execute(**parameters):
    """The chapter's names, its text and its results."""
    run = run_here("experiment", **parameters)
    results = pd.DataFrame(run.results).set_index(["exhibit", "row", "quantity"]).value.sort_index()
    return run.names, run.said, results


@pytest.fixture(scope="module")
def run():
    return execute(level="0.9", test_start="156", learners="sieve")


def test_the_arms_are_found_from_the_prices(run):
    names, _, results = run
    stores = names["stores"]
    counts = pd.crosstab(stores.tier, stores.arm)[["low", "usual", "high"]]
    assert counts.T.to_dict("list") == {4.19: [6, 6, 5], 4.75: [15, 12, 12], 4.99: [9, 10, 6]}
    assert names["step"] == 0.07 and not {83, 91} & set(stores.index)
    assert results["experiment_arms"].droplevel(1).to_dict() == {"low": 30, "usual": 28, "high": 23}


def test_the_estimate_and_its_interval_match_statsmodels(run):
    names, _, results = run
    found = results["experiment", "category"]
    changes = {column: names["change"](names["category"], column) for column in ("price", "quantity")}
    stores = names["stores"].assign(**changes)
    stores["fitted"] = smf.ols("price ~ np.log(factor) + C(tier)", stores).fit().fittedvalues
    second_stage = smf.ols("quantity ~ fitted + C(tier)", stores).fit()
    assert found.elasticity == pytest.approx(second_stage.params.fitted)
    for end in (found.lower, found.upper):  # Anderson and Rubin's test is on the edge at each end
        rest = stores.assign(rest=stores.quantity - end * stores.price)
        fit = smf.ols("rest ~ np.log(factor) + C(tier)", rest).fit()
        assert fit.pvalues["np.log(factor)"] == pytest.approx(0.1, abs=0.03)


def test_a_planted_elasticity_moves_the_estimate_by_as_much(run):
    names, *_ = run
    rows = names["category"]
    moved = names["elasticity"](rows.assign(quantity=rows.quantity * rows.price**-2)) - names["volume"]
    assert np.allclose(moved, [-2, -2, -2, 0], atol=0.011)


def test_a_juice_without_a_first_stage_gets_no_number(run):
    _, text, results = run
    table = results["experiment"].unstack()
    unmoved = table[table.first_stage < 0.1]
    assert len(table) == 12 and len(unmoved)
    assert unmoved[["elasticity", "lower", "upper"]].isna().all(axis=None)
    assert "| no number |" in text
    assert not re.search(r"\bnan\b|n/a|95%|too little to work out", text)


@pytest.mark.parametrize(
    "given", [{"base_end": 155}, {"test_end": 155}, {"learners": "seive"}, {"draws": 100, "level": 0.999}]
)
def test_a_bad_parameter_is_named(given):
    with pytest.raises(pl.InputError, match=next(iter(given))):
        execute(**given)
