"""The short ways into and out of a DataFrame agree with pandas' own."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricinglib.frames import bare, frame_of
from pricinglib.panel import index_rows

COLUMNS = {
    "count": np.arange(3),
    "price": np.array([1.5, np.nan, 2]),
    "week": np.array(["2024-01-01", "2024-01-08", "NaT"], "datetime64[us]"),
}


@pytest.mark.parametrize("more", [{}, {"brand": np.array(["a", "b", "c"])}])
def test_a_frame_is_the_one_that_pandas_makes_and_shares_nothing_with_the_next(more):
    first, second = (frame_of({k: v.copy() for k, v in (COLUMNS | more).items()}) for _ in range(2))
    first.columns.name = "changed"
    first.loc[0, "price"] = 9
    pd.testing.assert_frame_equal(second, pd.DataFrame(COLUMNS | more))


def test_a_bare_column_has_its_values_or_keeps_its_special_type():
    frame = pd.DataFrame(COLUMNS).iloc[::-1]
    special = {"zoned": frame.week.dt.tz_localize("UTC"), "kind": pd.Categorical([2, 1, 2])}
    frame = frame.assign(**special, holed=pd.array([1, None, 3], "Int64"))
    for name in COLUMNS:
        np.testing.assert_array_equal(bare(frame, name), frame[name].to_numpy(), strict=True)
    for name in (*special, "holed"):
        pd.testing.assert_series_equal(bare(frame, name), frame[name])


def test_remembered_rows_cannot_be_spoiled_by_a_caller():
    panel = pl.simulate(1, 2)
    before = pl.estimate(panel, "sieve").elasticity
    for array in index_rows(panel):
        array[:] = 0
    assert pl.estimate(panel, "sieve").elasticity == before


def test_two_rows_of_column_names_are_refused():
    panel = pl.simulate(1, 2)
    with pytest.raises(pl.InputError, match="No column named"):
        pl.estimate(panel.set_axis(pd.MultiIndex.from_product([panel.columns, ["sum"]]), axis=1))
