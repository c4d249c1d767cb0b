import numpy as np
import pandas as pd
import pytest

from pricinglib.diagnostics.dependence import (
    MIN_OVERLAP,
    equicorrelation_count,
    mean_correlation,
    pairwise_correlation,
    participation_ratio,
)


@pytest.mark.parametrize("seed", range(5))
def test_correlations_with_gaps_match_pandas(seed):
    rng = np.random.default_rng(seed)
    series = rng.normal(size=(8, 50)) + rng.normal(size=50)
    series[0] = 0.1
    series[rng.random(series.shape) < 0.5] = np.nan
    expected = pd.DataFrame(series.T).corr(min_periods=MIN_OVERLAP).to_numpy()
    np.testing.assert_allclose(pairwise_correlation(series), expected, atol=1e-10)


@pytest.mark.parametrize("r", [0, 0.3, 0.572, 1])
def test_counts_match_their_definitions(r):
    correlation = np.full((15, 15), r) + (1 - r) * np.eye(15)
    eigenvalues = np.linalg.eigvalsh(correlation)
    assert participation_ratio(correlation) == pytest.approx(eigenvalues.sum() ** 2 / (eigenvalues**2).sum())
    assert 1 / equicorrelation_count(correlation) == pytest.approx(correlation.mean())  # a mean's variance


def test_series_that_never_overlap_give_no_count():
    unknown = np.full((3, 3), np.nan)
    assert np.isnan(
        [f(unknown) for f in (mean_correlation, equicorrelation_count, participation_ratio)]
    ).all()


def test_one_series_counts_as_one():
    assert equicorrelation_count(np.eye(1)) == participation_ratio(np.eye(1)) == 1
