import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricinglib as pl

CASES = json.loads((Path(__file__).parent / "reference" / "pooling.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_pooling_matches_metafor(case):
    pooled = pl.paule_mandel(case["estimates"], case["variances"])
    found = [
        pooled.tau2,
        pooled.mean,
        pooled.se,
        *pooled.tau2_interval,
        *pooled.hksj_interval,
        *pooled.prediction_interval,
    ]
    names = [
        "tau2",
        "mean",
        "se",
        *(f"{kind}_{end}" for kind in ("tau2", "hksj", "prediction") for end in ("lower", "upper")),
    ]
    np.testing.assert_allclose(
        found, np.array([case[name] for name in names], dtype=float), rtol=1e-8, atol=1e-15
    )


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(st.integers(-500, 500), min_size=2, max_size=12),
    st.floats(0.01, 1e4),
    st.sampled_from([1e-6, 1, 1e6]),
)
def test_equal_variances_have_a_closed_form_at_any_scale(estimates, variance, scale):
    pooled = pl.paule_mandel(np.array(estimates) * scale, [variance * scale**2] * len(estimates))
    assert pooled.tau2 / scale**2 == pytest.approx(max(np.var(estimates, ddof=1) - variance, 0), abs=1e-7)
    assert pooled.mean / scale == pytest.approx(np.mean(estimates), abs=1e-9)


def test_unit_intervals_by_hand():
    """Without the first unit, 1, 3 and 5 have tau2 = 3 and se^2 = 4/3: a prior of N(3, 13/3)."""
    pooled = pl.paule_mandel([-1, 1, 3, 5], [1, 1, 1, 1])
    assert pooled.tau2 == pytest.approx(17 / 3)
    expected = {
        "augmented": (-1, 20 / 3),
        "posterior": (-1 / 4, 13 / 16),
        "posterior_augmented": (-1 / 4, 13 / 16 + 17 / 3),
    }
    for kind, moments in expected.items():
        first = pooled.unit_intervals(kind)[0]
        assert ((first.lower + first.upper) / 2, first.se**2) == pytest.approx(moments)


@pytest.mark.parametrize(
    ("estimates", "variances", "named"),
    [
        ([1], [1], "two units"),
        ([1, 2], [1], "one variance"),
        ([1, np.nan], [1, 1], "finite"),
        ([1, 2], [1, 0], "positive"),
    ],
)
def test_bad_input_is_named(estimates, variances, named):
    with pytest.raises(pl.InputError, match=named):
        pl.paule_mandel(estimates, variances)


def test_series_are_paired_by_their_labels():
    estimates = pd.Series({"c": -0.6, "b": -0.8, "a": -2.4})
    variances = pd.Series({"c": 0.01, "b": 0.02, "a": 0.9})
    in_order = pl.paule_mandel(estimates.to_numpy(), variances.to_numpy()).mean
    assert pl.paule_mandel(estimates, variances.sort_index()).mean == in_order
    assert pl.paule_mandel(estimates, variances.reset_index(drop=True)).mean == in_order
    with pytest.raises(pl.InputError, match="labels"):
        pl.paule_mandel(estimates, variances.rename({"a": "d"}))
