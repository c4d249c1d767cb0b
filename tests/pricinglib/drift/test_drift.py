"""The drift estimator against dense algebra, statsmodels and known truths."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize

import pricinglib as pl
from pricinglib.diagnostics.paths import shared_paths
from pricinglib.drift import model as models
from pricinglib.drift import reml
from pricinglib.drift.fit import fit_drift
from pricinglib.drift.kalman import Filter
from pricinglib.drift.model import fit_model
from pricinglib.panel import as_panel
from pricinglib.simulation.worlds import WORLDS, simulate_world


def small(layout, seed=1):
    """Forty weeks of nine regions in three zones, with unequal noise."""
    rng = np.random.default_rng(seed)
    frame = simulate_world("zones", seed).query("region <= 9")
    frame = frame[frame["week"].rank(method="dense") <= 40]
    frame = frame.assign(quantity=frame["quantity"] * np.exp(rng.normal(0, 0.015 * frame["region"])))
    if "gap" in layout:
        frame = frame[~frame["week"].rank(method="dense").between(15, 21)]
    if "cells" in layout:
        frame = frame[rng.random(len(frame)) > 0.2]
    if "single" in layout:
        frame = frame.query("region == 1")
    return as_panel(frame, ["promo", "weather"])


def dense_design(panel):
    angles = np.outer(2 * np.pi * panel.week_of_year / 52, [1, 2, 3])
    levels = pd.get_dummies(panel.region).to_numpy(float)
    trend = panel.period - panel.period.mean()
    return np.column_stack([panel.log_price, panel.controls, trend, np.sin(angles), np.cos(angles), levels])


def dense_parts(model):
    """The covariance that each variance multiplies, written from the model's definition."""
    panel = model.panel
    age = panel.period - panel.period.min()
    kernels = {"white": age[:, None] == age, "walk": np.minimum.outer(age, age)}
    sets = {"region": panel.region, "path": model.paths[panel.region], "common": 0 * panel.region}
    parts = []
    for name in model.variances:
        tier, kernel = name.split("_")
        noise = model.noise[panel.region] if name == "region_white" else 1.0
        parts.append((sets[tier][:, None] == sets[tier]) * kernels[kernel] * noise)
    return np.array(parts)


def dense_deviance(variances, parts, panel):
    design, covariance = dense_design(panel), np.tensordot(variances, parts, 1)
    fit = sm.GLS(panel.log_quantity, design, sigma=covariance).fit()
    return np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(fit.normalized_cov_params)[1] + fit.ssr


LAYOUTS = ["balanced", "gap", "cells", "gap and cells", "single with gap"]


@pytest.fixture(params=["waves", "filter"])
def solver(request, monkeypatch):
    monkeypatch.setattr(models, "_filter_is_faster", lambda *arguments: request.param == "filter")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("zoned", [True, False])
def test_slope_and_standard_error_match_dense_gls(layout, zoned, solver):
    panel = small(layout)
    regions = np.arange(panel.region.max() + 1)
    fit = fit_drift(panel, paths=regions % 3 if zoned else regions)
    covariance = np.tensordot(list(fit.model.variances.values()), dense_parts(fit.model), 1)
    dense = sm.GLS(panel.log_quantity, dense_design(panel), sigma=covariance).fit()
    assert fit.elasticity == pytest.approx(dense.params[0], rel=1e-7)
    assert fit.gls_se == pytest.approx(np.sqrt(dense.normalized_cov_params[0, 0]), rel=1e-7)
    assert fit.se >= fit.gls_se


@pytest.mark.parametrize("layout", ["balanced", "gap and cells", "single with gap"])
def test_variances_maximise_the_dense_restricted_likelihood(layout, solver):
    panel = small(layout)
    model = fit_model(panel)
    parts, ours = dense_parts(model), np.array(list(model.variances.values()))
    unit = np.tile([1e-3, 1e-4], len(ours) // 2)
    best = minimize(
        lambda x: dense_deviance(x * unit, parts, panel),
        ours / unit + 0.05,
        bounds=[(1e-6, None)] * len(ours),
        options={"maxiter": 8},
    )
    assert dense_deviance(ours, parts, panel) <= best.fun + 0.02
    assert dense_deviance(ours * 1.3, parts, panel) > best.fun + 0.2


@pytest.mark.parametrize("layout", LAYOUTS)
def test_score_is_the_slope_of_the_likelihood(layout, solver):
    problem = fit_model(small(layout)).solution.problem
    variances = np.tile([0.3, 0.05], (1 + len(problem.tiers), 1))
    steps = 1e-6 * np.eye(variances.size).reshape(-1, *variances.shape)
    slopes = [
        reml.solve(problem, variances + step).log_likelihood
        - reml.solve(problem, variances - step).log_likelihood
        for step in steps
    ]
    assert reml.solve(problem, variances).score() == pytest.approx(
        np.array(slopes) / 2e-6, rel=1e-5, abs=1e-4
    )


def awkward(kind):
    """Panels with missing cells in which some variances are all but zero, or regions never meet."""
    rng, frame = np.random.default_rng(0), pl.simulate(1, 2, n_regions=6, n_weeks=60)
    noise = rng.normal(0, 0.02, (6, 60))
    errors = {"white": noise, "walk": noise.cumsum(axis=1), "one walk": np.tile(noise[0].cumsum(), 6)}
    if kind in errors:
        frame = frame.assign(quantity=np.exp(errors[kind].ravel()) / frame["price"])
    if kind == "apart":
        return frame[(frame["region"] > 2) == (frame["week"] > frame["week"].median())]
    if kind == "ragged":  # the regions fall into several stacks of gaps, and one has none
        return frame[(rng.random((6, 60)) >= np.c_[[0.7, 0.05, 0, 0.03, 0.5, 0.05]]).ravel()]
    return frame.sample(frac=0.7, random_state=0)


@pytest.mark.parametrize("kind", ["usual", "white", "walk", "one walk", "apart", "ragged"])
def test_the_filter_and_the_waves_give_one_answer(kind, monkeypatch):
    found = []
    for filtered in (False, True):
        monkeypatch.setattr(models, "_filter_is_faster", lambda *arguments, chosen=filtered: chosen)
        fit = pl.estimate(awkward(kind), "drift", horizon=4)
        assert isinstance(fit.model.solution.covariance, Filter) == filtered
        interval = fit.interval("calibrated")
        found.append([interval.lower, interval.upper, fit.se, fit.residuals.quantity_residual.std()])
    assert found[1] == pytest.approx(found[0], rel=1e-4)


def test_a_long_history_with_gaps_holds_no_matrix_of_periods_by_periods():
    frame = pl.simulate(1, 2, n_regions=4, n_weeks=2000).sample(frac=0.7, random_state=0)
    pl.estimate(frame.head(500), "drift", horizon=4).interval("calibrated")  # imports are not counted
    tracemalloc.start()
    fit = pl.estimate(frame, "drift", horizon=4)
    interval = fit.interval("calibrated")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000**2 and interval.width < 1
    assert fit.elasticity == pytest.approx(-1.105, abs=interval.width)


def test_single_series_matches_the_local_level_model_of_statsmodels():
    frame = pl.simulate(3, 4, n_regions=1, n_weeks=200)
    panel = as_panel(frame, ["promo", "weather"])
    fit = fit_drift(panel, week_of_year=False)
    exog = np.column_stack([panel.log_price, panel.controls, np.arange(200) / 200])
    kalman = sm.tsa.UnobservedComponents(
        panel.log_quantity, "llevel", exog=exog, mle_regression=False, use_exact_diffuse=True
    ).fit(disp=False, method="nm", maxiter=500)
    assert list(fit.model.variances.values()) == pytest.approx(kalman.params, rel=0.05)
    assert fit.elasticity == pytest.approx(kalman.filtered_state[1, -1], abs=0.005)


def test_baseline_is_covered_by_a_narrow_interval():
    frames = [simulate_world("baseline", seed) for seed in range(200)]
    intervals = [pl.estimate(frame, "drift").interval() for frame in frames]
    assert 0.90 <= np.mean([interval.covers(-1.105) for interval in intervals]) <= 0.99
    assert np.mean([interval.width for interval in intervals]) < 0.35


def test_units_order_and_hidden_columns_do_not_matter():
    frame = simulate_world("missing_cells", 2)
    fit = pl.estimate(frame, "drift")
    seen = frame.loc[:, :"log_inflation"].sample(frac=1, random_state=0)
    seen = seen.assign(
        quantity=seen["quantity"] * seen["region"] * seen["price"] ** 0.5,
        weather=seen["weather"] * 1e6,
        region=seen["region"].map(lambda number: f"store {9 - number}"),
    )
    other = pl.estimate(seen, "drift")
    assert other.elasticity == pytest.approx(fit.elasticity + 0.5, abs=1e-6)
    assert other.se == pytest.approx(fit.se, rel=1e-5)


@pytest.mark.parametrize("frequency", ["MS", "QS"])
def test_monthly_and_quarterly_series(frequency):
    rng = np.random.default_rng(0)
    log_price = rng.normal(0, 0.1, 36)
    frame = pd.DataFrame(
        {
            "region": "all",
            "week": pd.date_range("2015-01-01", periods=36, freq=frequency),
            "price": np.exp(log_price),
            "quantity": np.exp(5 - 2 * log_price + rng.normal(0, 0.01, 36).cumsum()),
        }
    )
    assert pl.estimate(frame.drop(index=[7, 8]), "drift").elasticity == pytest.approx(-2, abs=0.06)


def test_noisy_regions_are_found():
    noise = pl.estimate(simulate_world("unequal_noise", 0), "drift").model.noise
    assert noise[-1] > 20 * noise[0]
    assert np.ptp(np.log(pl.estimate(simulate_world("baseline", 0), "drift").model.noise)) < 0.5


def test_many_small_paths_are_merged_only_when_cells_are_missing():
    frame, pairs = pl.simulate(1, 2, n_regions=140, n_weeks=30), np.arange(140) // 2
    fits = [fit_drift(as_panel(rows), paths=pairs) for rows in (frame, frame.iloc[1:])]
    assert [len(fit.model.solution.problem.tiers[0].members) for fit in fits] == [70, 64]
    assert fits[1].elasticity == pytest.approx(fits[0].elasticity, abs=0.2 * fits[0].se)


def test_awkward_panels_give_an_answer():
    frame = pl.simulate(1, 2, n_regions=2)
    one = frame.query("region == 1")
    copies = pd.concat([one, one.assign(region=2)])
    assert pl.estimate(copies, "drift").se == pytest.approx(pl.estimate(one, "drift").se, rel=0.1)
    stray = pd.concat([frame, one.head(1).assign(region=3)])
    assert pl.estimate(stray, "drift").elasticity == pytest.approx(
        pl.estimate(frame, "drift").elasticity, abs=0.02
    )
    exact = pl.estimate(frame.assign(quantity=frame["price"] ** -2.0), "drift")
    assert exact.elasticity == pytest.approx(-2) and exact.interval().width < 1e-6


def test_unanswerable_questions_are_refused():
    frame = pl.simulate(1, 2)
    for unanswerable in [
        frame.assign(price=frame["region"]),
        frame.assign(quantity=7),
        pl.simulate(1, 2, n_moves=0),
        simulate_world("collinear", 1),
    ]:
        with pytest.raises(pl.NotIdentifiedError):
            pl.estimate(unanswerable, "drift")
    noise = pd.DataFrame(np.random.default_rng(0).random((24, 12))).add_prefix("x")
    with pytest.raises(pl.NotIdentifiedError, match="degrees of freedom"):
        pl.estimate(frame.head(24).join(noise), "drift", controls=list(noise))


def test_bad_arguments_name_the_remedy():
    frame = pl.simulate(1, 2)
    with pytest.raises(pl.InputError, match="Did you mean 'drift'"):
        pl.estimate(frame, "drfit")
    with pytest.raises(pl.InputError, match="takes no folds"):
        pl.estimate(frame, "drift", folds=3)
    with pytest.raises(pl.InputError, match="Choose from: drift"):
        pl.estimate(frame, "drift").interval("iid")
    with pytest.raises(pl.InputError, match="each of the 6 regions"):
        fit_drift(as_panel(frame), paths=[0, 1])


@pytest.mark.parametrize(
    ("world", "expected"), [("baseline", range(6)), ("shared_path", [0] * 6), ("zones", [0, 1, 2] * 4)]
)
def test_shared_paths_are_recovered(world, expected):
    for seed in range(5):
        frame = simulate_world(world, seed).sample(frac=0.9, random_state=seed)
        assert list(pd.factorize(shared_paths(as_panel(frame)))[0]) == list(expected)


def test_zones_are_found_under_chain_wide_promotions():
    frame = simulate_world("zones", 0)
    deal = frame["week"].rank(method="dense") % 5 == 0
    panel = as_panel(frame.assign(price=frame["price"] * (1 - 0.3 * deal)))
    assert list(pd.factorize(shared_paths(panel))[0]) == [0, 1, 2] * 4


@pytest.mark.parametrize("world", [name for name, world in WORLDS.items() if world.change])
def test_worlds_keep_the_generators_demand_equation(world):
    frame = simulate_world(world, 5)
    base = pl.simulate(5, 5, **WORLDS[world].settings)
    both = frame.merge(base, on=["region", "week"], suffixes=("", "_base"))
    change = np.log(both["quantity"] / both["quantity_base"]) - (both["shock"] - both["shock_base"])
    assert np.allclose(change, both["true_elasticity"] * np.log(both["price"] / both["price_base"]))
    assert not frame.equals(base)
