"""Placebo paths and the calibrated interval."""

import numpy as np
import pytest

import pricinglib as pl
from pricinglib.diagnostics.price_groups import infer_price_groups
from pricinglib.drift.fit import calibrate, fit_drift
from pricinglib.drift.model import fit_model
from pricinglib.drift.placebo import Placebos, run_placebos, with_placebo
from pricinglib.drift.placebo_paths import flipped_paths, redated_paths, step_paths
from pricinglib.panel import as_panel
from pricinglib.scanner.readers.orange_juice import CONTROLS, load_orange_juice
from pricinglib.simulation.worlds import simulate_world


@pytest.fixture(scope="module")
def juice():
    sales = load_orange_juice()
    frame = sales[sales["unit"] == "Minute Maid 64 oz"]
    groups = infer_price_groups(sales).group.sort_index().to_numpy()
    return frame, pl.estimate(frame, "drift", controls=CONTROLS), groups


def test_a_cheap_placebo_agrees_with_a_refit(juice):
    frame, fit, groups = juice
    paths = step_paths(fit.model.panel, groups)(np.random.default_rng(0), 4)
    for path, estimate, se in zip(paths, *fit.model.effects(paths), strict=True):
        panel = as_panel(with_placebo(frame, path), [*CONTROLS, "log_real_price"])
        refit = fit_drift(panel, paths=fit.model.paths)
        assert refit.elasticity == pytest.approx(estimate, abs=0.2 * se)
        assert refit.gls_se == pytest.approx(se, rel=0.05)


@pytest.mark.parametrize("chain_wide", [False, True])
def test_calibration_covers_fresh_placebos_on_orange_juice(juice, chain_wide):
    _, fit, groups = juice
    rule = step_paths(fit.model.panel, groups * (not chain_wide))
    critical = run_placebos(fit.model, rule, 1000, seed=1).critical
    assert run_placebos(fit.model, rule, 2000, seed=2).coverage(critical) >= 0.93


def test_placebos_cover_at_the_nominal_rate_where_the_model_is_right():
    fits = [pl.estimate(simulate_world("baseline", seed), "drift") for seed in range(30)]
    for rule in (redated_paths, flipped_paths):
        shares = [run_placebos(fit.model, rule(fit.model.panel), 200).coverage() for fit in fits]
        assert np.mean(shares) == pytest.approx(0.95, abs=0.02)
    factors = [calibrate(fit).factor for fit in fits]
    assert min(factors) >= 1 and np.mean(factors) < 1.08


def test_calibration_repairs_noise_that_comes_with_promotions():
    plain, calibrated = [], []
    for seed in range(60):
        frame, rng = pl.simulate(seed, seed), np.random.default_rng(seed)
        cut = -0.2 * (rng.random(len(frame)) < 0.08)
        response = cut * (-1.105 + rng.normal(0, 1.5, len(frame)))
        frame = frame.assign(
            price=frame["price"] * np.exp(cut), quantity=frame["quantity"] * np.exp(response)
        )
        fit = pl.estimate(frame, "drift")
        plain.append(fit.interval("drift").covers(-1.105))
        calibrated.append(fit.interval().covers(-1.105))
    assert np.mean(plain) < 0.75 and np.mean(calibrated) > 0.85


@pytest.mark.parametrize("rule", [redated_paths, flipped_paths])
def test_own_moves_are_shared_by_the_same_regions(rule):
    paths = rule(as_panel(simulate_world("zones", 1)))(np.random.default_rng(0), 5)
    assert np.allclose(paths[:, 0], paths[:, 3]) and not np.allclose(paths[:, 0], paths[:, 1])
    assert not np.allclose(paths[0], paths[1])


def test_a_missing_cell_is_not_drawn_as_a_move():
    frame = pl.simulate(1, 1, shared_path=True).sample(frac=0.8, random_state=0)
    paths = redated_paths(as_panel(frame))(np.random.default_rng(0), 5)
    assert np.ptp(np.diff(paths), axis=1).max() < 0.001


def test_step_paths_have_the_moves_asked_for():
    rule = step_paths(as_panel(pl.simulate()), list("aabbcc"), moves=4, magnitude=(0.1, 0.2))
    changes = np.abs(np.diff(rule(np.random.default_rng(0), 50)))
    assert ((changes > 0).sum(axis=-1) == 4).all()
    assert changes[changes > 0].min() >= 0.1 and changes.max() <= 0.2


def test_a_fit_gives_its_calibrated_interval_at_any_level(juice):
    fit = juice[1]
    assert fit.interval() == fit.interval("calibrated") == calibrate(fit).interval
    widths = [fit.interval("calibrated", level=level).width for level in (0.8, 0.95)]
    assert fit.interval("drift", level=0.8).width < widths[0] < widths[1]


def test_critical_value_is_the_conformal_rank():
    assert Placebos(np.arange(1.0, 100), np.ones(99)).critical == 95
    with pytest.raises(pl.NotIdentifiedError, match="Draw more"):
        _ = Placebos(np.ones(5), np.ones(5)).critical


def test_a_history_without_price_moves_can_size_a_test():
    model = fit_model(as_panel(pl.simulate(n_moves=0)))
    test = np.zeros((3, *model.shape))
    test[0, :3, -8:], test[1, :3, -8:], test[2] = 0.05, 0.10, 0.3
    ses = model.effects(test)[1]
    assert ses[0] == pytest.approx(2 * ses[1]) and np.isnan(ses[2])


def test_bad_arguments():
    frame = pl.simulate()
    fit = pl.estimate(frame, "drift")
    with pytest.raises(pl.InputError, match="method='drift'"):
        calibrate(pl.estimate(frame, "sieve"))
    with pytest.raises(pl.InputError, match="draws"):
        calibrate(fit, draws=5)
    with pytest.raises(pl.InputError, match="shaped"):
        with_placebo(frame, np.zeros((2, 2)))
    with pytest.raises(pl.InputError, match="shaped"):
        fit.model.effects(np.zeros((1, 2, 2)))


def test_the_rules_take_a_frame():
    frame = pl.simulate(1, 1)
    for rule in (redated_paths, flipped_paths, lambda panel: step_paths(panel, list("aabbcc"))):
        drawn = (rule(panel)(np.random.default_rng(0), 3) for panel in (frame, as_panel(frame)))
        np.testing.assert_array_equal(*drawn)
    with pytest.raises(pl.InputError, match="DataFrame"):
        redated_paths([1, 2])
