"""The chapters on a user's estimator and generator, and on methods that are no learners."""

import numpy as np
import pytest
from running import run_here

import pricinglib as pl
from pricinglib.book.contents import notebooks

COMPARING = [
    name for name, one in notebooks().items() if "learners" in one.declared and not one.reads_results
]


def draw(design_seed, shock_seed):
    return pl.simulate(design_seed, shock_seed, n_regions=4, n_weeks=50, elasticity=-3, pass_through=1)


def always_minus_two(frame):
    return -2.0 + 1e-3 * np.log(frame.quantity).std(), 0.1


def test_table_1_describes_a_users_market_and_estimator():
    run = run_here("decomposition", generator=draw, learners={"mine": always_minus_two, "drift": "drift"})
    found = {
        (one["row"], one["quantity"]): one["value"]
        for one in run.results
        if one["exhibit"] == "decomposition"
    }
    assert found["mine", "bias"] == pytest.approx(1, abs=0.01) and found["mine", "coverage"] == 0
    assert "four regions, 50 periods" in run.said and 'class="paper"' not in run.said
    assert "`mine` uses its own" in run.said


def test_a_method_that_the_market_cannot_identify_shows_why():
    run = run_here("decomposition", shared_path=True, learners=["sieve", "two_way"])
    assert "All regions move together" in run.said and "Two-way fixed effects | n/a" in run.said


def test_a_generator_that_gives_no_truth_is_named():
    with pytest.raises(pl.InputError, match="gave no panel.*true_elasticity"):
        run_here("decomposition", generator=lambda *seeds: draw(*seeds).drop(columns="true_elasticity"))


@pytest.mark.slow
@pytest.mark.parametrize("name", COMPARING)
def test_every_chapter_that_compares_methods_takes_any(name):
    learners = {"differences": "differences", "mine": always_minus_two, "drift": "drift"}
    own = {"generator": draw} if "generator" in notebooks()[name].declared else {}
    run = run_here(name, learners=learners, **own)
    assert run.results and "mine" in run.said
