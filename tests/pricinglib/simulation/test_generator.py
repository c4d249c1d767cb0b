import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pricinglib as pl
from pricinglib.diagnostics.variation import count_moves, low_frequency_share, passes_filter, series_of

DESIGN = ["price", "promo", "promo_intensity", "log_competitor_price", "weather", "log_income", "cost"]


def moves(panel):
    return np.diff(np.log(series_of(panel, "real_price")))


def test_baseline_has_the_moments_of_the_authors_generator():
    """The references are means over 400 panels from the generator that the paper's author published."""
    panels = [pl.simulate(seed, seed) for seed in range(200)]
    changes = np.abs([moves(panel) for panel in panels])
    assert (changes > 1e-9).sum(axis=-1).mean() == pytest.approx(8.27, abs=0.15)
    assert changes[changes > 1e-9].mean() == pytest.approx(0.0528, abs=0.001)
    assert np.mean([np.log(panel.quantity).std() for panel in panels]) == pytest.approx(0.324, abs=0.005)
    assert np.mean([panel.promo.mean() for panel in panels]) == pytest.approx(0.159, abs=0.004)


def test_the_streams_are_separate():
    base = pl.simulate(1, 2)
    pd.testing.assert_frame_equal(base, pl.simulate(1, 2))
    new_shock, new_design, new_prices = pl.simulate(1, 3), pl.simulate(4, 2), pl.simulate(1, 2, price_seed=9)
    assert base[DESIGN].equals(new_shock[DESIGN]) and not base.quantity.equals(new_shock.quantity)
    assert base.shock.equals(new_design.shock) and not base.price.equals(new_design.price)
    assert base[["promo", "weather", "shock"]].equals(new_prices[["promo", "weather", "shock"]])
    assert not base.price.equals(new_prices.price)
    assert not base.log_income.equals(pl.simulate(1, 3, income_stream="shock").log_income)


def test_least_squares_recovers_every_coefficient_of_demand():
    panel = pl.simulate(5, 6, shock_sd=0)
    day = panel.week.dt.day
    payday = -np.minimum(abs(day - 15), abs(day - 30))
    terms = pd.DataFrame(
        {
            "shelf": np.log(panel.shelf_price) - panel.log_inflation,
            "competitor": panel.log_competitor_price - panel.log_inflation,
            "promo": panel.promo,
            "weather": panel.weather,
            "inflation": panel.log_inflation,
            "payday": payday / payday.std(ddof=0),
            "income": panel.log_income / panel.log_income.std(ddof=0),
        }
    ).join(pd.get_dummies(panel.region, dtype=float))
    found = sm.OLS(np.log(panel.quantity), terms).fit().params.iloc[:7]
    np.testing.assert_allclose(found, [-1.3, 0.3, 0.4, 0.05, 0.1, 0.05, -0.05], atol=1e-8)


def test_moves_avoid_promotions_unless_confounded():
    def share_on_promotion(**settings):
        panel = pl.simulate(3, 3, n_regions=60, **settings)
        moved = np.abs(moves(panel)) > 1e-9
        assert settings or not (moved[:, :5].any() or moved[:, -4:].any())
        return series_of(panel, "promo")[:, 1:][moved].mean()

    assert share_on_promotion() == 0
    assert 0.85 < share_on_promotion(regime="confounded") < 0.96


def test_regimes():
    weak = np.abs(moves(pl.simulate(1, 1, regime="weak")))
    assert weak.max() < 0.01 and (weak > 0).sum(axis=1).max() <= 2
    collinear = pl.simulate(1, 1, regime="collinear")
    real_competitor = collinear.log_competitor_price - collinear.log_inflation
    assert np.polyfit(real_competitor, np.log(collinear.real_price), 1)[0] == pytest.approx(0.95)
    pinned = pl.simulate(1, 1, regime="round_point").query("promo == 0")
    np.testing.assert_allclose(pinned.shelf_price / np.exp(pinned.log_inflation), 1.12 * 5200)
    assert (pinned.true_elasticity == 0).all()


def test_the_portfolio_shares_an_economy_and_not_its_prices():
    panel = pl.simulate(2, 2, units="portfolio")
    truths = panel.groupby("unit").true_elasticity.first()
    np.testing.assert_allclose(truths, [-1.105, -0.92, -0.85, 0, -1.19, -1.02, -0.75, -0.765])
    assert (panel.brand.nunique(), panel.category.nunique()) == (4, 2)
    distinct = panel.groupby(["region", "week"])[["log_income", "log_inflation", "weather"]].nunique().max()
    assert distinct.tolist() == [1, 1, 8]


def test_a_shared_path_is_one_path():
    assert pl.simulate(1, 1, shared_path=True).groupby("week").price.nunique().max() == 1
    assert pl.simulate(1, 1).groupby("week").price.nunique().max() == 6


@pytest.mark.parametrize("settings", [{"pass_through_sd": 0.18}, {"state_dependence": 0.4}])
def test_the_truth_is_read_from_the_panel(settings):
    panel = pl.simulate(7, 7, **settings)
    shelf = np.log(panel.shelf_price / (1 - 0.6 * panel.promo_intensity)) - panel.log_inflation
    slopes = [
        np.polyfit(np.log(rows.real_price), shelf[rows.index], 1)[0] for _, rows in panel.groupby("region")
    ]
    assert np.std(slopes) > 0.01
    np.testing.assert_allclose(panel.true_elasticity, -1.3 * np.mean(slopes))


def test_asymmetry_scales_rises_down_and_cuts_up():
    plain, skewed = pl.simulate(1, 1), pl.simulate(1, 1, asymmetry=0.25)
    change = np.diff(np.log(series_of(plain, "shelf_price")) - series_of(plain, "log_inflation"))
    extra = np.diff(np.log(series_of(skewed, "quantity") / series_of(plain, "quantity")))
    np.testing.assert_allclose(extra, 1.3 * 0.25 * np.abs(change), atol=1e-12)


def test_a_break_changes_demand_from_its_week_on():
    plain, broken = pl.simulate(1, 1), pl.simulate(1, 1, break_week=60, elasticity_after_break=-2)
    ratio = series_of(broken, "quantity") / series_of(plain, "quantity")
    assert (ratio[:, :60] == 1).all() and (ratio[:, 60:] != 1).any()
    np.testing.assert_allclose(series_of(broken, "true_elasticity")[0, 59:61], [-1.105, -1.7])


def test_sell_in_has_forward_buying_and_refusals():
    panel = pl.simulate(1, 1, n_regions=30)
    ratio, rise = series_of(panel, "sell_in") / series_of(panel, "quantity"), moves(panel) > np.log(1.02)
    before = rise[:, :-1] | rise[:, 1:]
    assert ratio[:, :-2][before].mean() == pytest.approx(1.3, abs=0.01)
    assert ratio[:, :-2][~before].mean() == pytest.approx(1, abs=0.01)
    refused = pl.simulate(1, 1, n_regions=30, refusal=1e-9).sell_in == 0
    assert refused.mean() == pytest.approx(1 / (1 + np.exp(1.6)), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"n_moves": 111}, "n_moves"),
        ({"n_move": 3}, "Did you mean 'n_moves'"),
        ({"regime": "calm"}, "clean, weak"),
        ({"magnitude": 0.05}, "magnitude"),
        ({"shared_path": "false"}, "shared_path"),
        ({"break_week": 3}, "elasticity_after_break"),
        ({"temperatures": (1, 2)}, "temperatures"),
        ({"units": []}, "units"),
        ({"design_seed": -1}, "design_seed"),
    ],
)
def test_bad_settings_are_named(settings, named):
    with pytest.raises(pl.InputError, match=named):
        pl.simulate(**settings)


def test_the_filter_needs_both_moves_and_variation():
    prices = np.repeat([[1, 1.1, 1, 1.1, 1], [1, 1.01, 1, 1.01, 1], [1, 1, 1.2, 1.2, 1]], 10, axis=1)
    assert count_moves(prices).tolist() == [4, 4, 2]
    assert passes_filter(prices).tolist() == [True, False, False]


def test_low_frequency_share_of_two_waves():
    angle = 2 * np.pi * np.arange(120) / 120
    assert low_frequency_share(5 + np.sin(2 * angle) + 2 * np.sin(3 * angle)) == pytest.approx(1 / 5)


@pytest.mark.parametrize("settings", [{}, {"income_stream": "shock"}, {"units": "portfolio", "refusal": 1.0}])
def test_a_design_kept_from_the_last_shock_gives_the_same_panel(settings):
    pl.simulate(9, 9)
    fresh = pl.simulate(1, 3, **settings)
    pl.simulate(9, 9)
    spoiled = pl.simulate(1, 2, **settings)
    spoiled.loc[:, ["price", "promo", "log_income"]] = 0.0
    pd.testing.assert_frame_equal(pl.simulate(1, 3, **settings), fresh, check_exact=True)


def test_a_kept_design_does_not_outlive_a_change_to_the_generator(monkeypatch):
    before = pl.simulate(1, 2)
    monkeypatch.setattr("pricinglib.simulation.prices.SHELF_MARKUP", 2.24)
    np.testing.assert_allclose(pl.simulate(1, 2).shelf_price, 2 * before.shelf_price)
    costs = [0.25, 0.5]
    monkeypatch.setattr("pricinglib.simulation.prices.draw_cost", lambda market, rng: costs.pop())
    np.testing.assert_allclose(pl.simulate(1, 2).cost, 2 * pl.simulate(1, 2).cost)
