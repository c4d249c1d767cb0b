"""The chain's shoppers do what their worlds say, and the lag terms sum their response."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricinglib.drift.lags import lag_terms, lag_windows
from pricinglib.simulation.shoppers import SHOPPERS, simulate_chain


def total_response(chain, weeks):
    """Log total units under a rise of 1% in every store, over those without it, for each 1%."""
    usual, raised = (
        chain.sales(np.full((24, weeks), factor)).query("unit == 'product'").groupby("week")["quantity"].sum()
        for factor in (1, 1.01)
    )
    return (np.log(raised / usual) / np.log(1.01)).to_numpy()[-weeks:]


@pytest.mark.parametrize("world", SHOPPERS)
def test_a_lasting_rise_ends_at_the_stated_elasticity(world):
    chain = simulate_chain(world, 3, future=30)
    assert total_response(chain, 30)[-10:].mean() == pytest.approx(chain.elasticity, abs=0.05)


@pytest.mark.parametrize("world, first", [("static", -2), ("stock_up", -2.5), ("slow", -1.4)])
def test_the_first_week_differs(world, first):
    assert total_response(simulate_chain(world, 3, future=4), 4)[0] == pytest.approx(first)


def test_a_test_leaves_the_history_alone_and_profit_follows_the_margin():
    chain = simulate_chain("stock_up", 1, future=8, margin=0.25)
    after = chain.sales(np.full((24, 8), 1.05)).query("week <= 120").reset_index(drop=True)
    pd.testing.assert_frame_equal(after, chain.sales())
    assert chain.profit_change(0.05) == pytest.approx(1.05**-2 * 0.30 / 0.25 - 1)


@pytest.mark.parametrize("settings", [{"n_move": 3}, {"n_moves": 500}, {"magnitude": 0.1}, {"late": "x"}])
def test_bad_settings_are_named(settings):
    with pytest.raises(pl.InputError, match=next(iter(settings))):
        simulate_chain(**settings)


@pytest.mark.parametrize("horizon", [0, 1, 3, 12, 30])
def test_lag_terms_agree_with_shifted_columns(horizon):
    series = pd.Series(np.random.default_rng(horizon).normal(size=40))
    terms = lag_terms(series.to_numpy()[None], horizon)
    lags = [lag for first, last in lag_windows(horizon) for lag in range(first, last + 1)]
    assert lags == list(range(1, horizon + 1))
    for term, (first, last) in zip(terms, lag_windows(horizon), strict=True):
        past = np.mean([series.shift(lag, fill_value=series[0]) for lag in range(first, last + 1)], axis=0)
        np.testing.assert_allclose(term[0], past - series, atol=1e-12)
