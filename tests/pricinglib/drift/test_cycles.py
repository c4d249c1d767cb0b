"""One national price, under shared cycles that the generator has and has not."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl


def national(seed, cycle):
    """Without `cycle`, the generator's own paydays; otherwise none of those, and `cycle` of the dates."""
    panel = pl.simulate(seed, seed, shared_path=True)
    if cycle is None:
        return panel
    day = panel.week.dt.day.to_numpy()
    distance = np.minimum(abs(day - 15.0), abs(day - 30.0))
    paydays = -0.05 * (distance - distance.mean()) / distance.std()
    return panel.assign(quantity=panel.quantity * np.exp(cycle(panel.week) - paydays))


CYCLES = {
    "paydays": None,
    "the first week of the month": lambda week: 0.12 * (week.dt.day <= 7),
    "a fortnight": lambda week: 0.1 * (pd.factorize(week)[0] % 2),
}


@pytest.mark.parametrize("name", CYCLES)
def test_a_shared_cycle_does_not_double_the_interval(name):
    found = [pl.estimate(national(seed, CYCLES[name]), "drift").interval() for seed in range(40)]
    assert np.mean([interval.covers(-1.105) for interval in found]) >= 0.88
    assert np.mean([interval.width for interval in found]) < 0.8


def test_weeks_without_dates_still_show_the_month():
    panel = national(1, None)
    numbered = pl.estimate(panel.assign(week=pd.factorize(panel.week)[0] + 1), "drift")
    assert "cycle within the month" in numbered.summary().controls[0]


def test_no_cycle_is_fitted_where_there_is_none_or_where_regions_have_their_own_prices():
    calm = [pl.estimate(national(seed, lambda week: 0), "drift") for seed in range(20)]
    assert not any(len(fit.model.cycle) for fit in [*calm, pl.estimate(pl.simulate(1, 1), "drift")])


def test_a_list_price_in_lockstep_follows_the_promotions_depth():
    panel = pl.simulate(1, 1, n_moves=0, promo_lockstep=0.5)
    np.testing.assert_allclose(panel.real_price / 5200, 1 - 0.5 * panel.promo_intensity)
