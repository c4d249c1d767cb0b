import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pricinglib.diagnostics.price_groups import infer_price_groups, price_distances
from pricinglib.errors import InputError


def chain(zone_of_store, *, slips=0.0, seed=0):
    """Stores that charge their zone's price, except in a share `slips` of weeks."""
    rng = np.random.default_rng(seed)
    paths = rng.uniform(1, 3, (max(zone_of_store) + 1, 3, 52))
    prices = paths[zone_of_store]
    prices = np.where(rng.random(prices.shape) < slips, rng.uniform(1, 3, prices.shape), prices)
    index = pd.MultiIndex.from_product(map(range, prices.shape), names=["region", "unit", "week"])
    return pd.DataFrame({"price": prices.ravel()}, index=index).reset_index()


@pytest.mark.parametrize("seed", range(3))
def test_zones_are_recovered_from_patchy_prices(seed):
    zones = [0] * 3 + [1] * 6 + [2] * 4
    groups = infer_price_groups(chain(zones, slips=0.1, seed=seed).sample(frac=0.8, random_state=seed))
    assert adjusted_rand_score(zones, groups.group) == 1
    assert groups.group[3] == 1
    assert groups.clear
    assert groups.within == pytest.approx(1 - 0.9**2, abs=0.04)


@pytest.mark.parametrize(("zones", "count"), [([0], 1), ([0] * 5, 1), ([0, 1], 2), ([0, 1, 2, 3], 4)])
def test_one_path_and_separate_paths(zones, count):
    groups = infer_price_groups(chain(zones))
    assert (groups.count, groups.clear) == (count, True)


def test_groups_cut_from_noise_are_not_called_clear():
    assert not infer_price_groups(chain([0] * 12, slips=0.3)).clear


def test_a_short_pricing_test_does_not_split_a_zone():
    frame = chain([0, 0])
    frame.loc[(frame["region"] == 1) & (frame["week"] < 13), "price"] *= 1.1
    assert price_distances(frame).loc[0, 1] == 0


def test_missing_column_is_named():
    with pytest.raises(InputError, match="'price'"):
        infer_price_groups(chain([0, 1]).drop(columns="price"))
