"""Data that would give a wrong number in silence get a refusal or a warning; ordinary data get neither."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import pricinglib as pl
from pricinglib.inference.intervals import INTERVALS
from pricinglib.simulation.settings import REGIMES

pytestmark = pytest.mark.filterwarnings("error::pricinglib.PricingWarning", "ignore:The two-way variance")

ALL_INTERVALS = [name for name, recipe in INTERVALS.items() if recipe.suits == "residuals"]
PANEL = pl.simulate(1, 2)
ROWS = pl.estimate(PANEL, "sieve").residuals


def stores(seed, size_sd, dearer_when_large):
    """Twelve stores with an elasticity of -1.5."""
    rng = np.random.default_rng(seed)
    week, region = np.divmod(np.arange(12 * 60), 12)
    size = size_sd * np.linspace(-1.6, 1.6, 12)[region]
    price = dearer_when_large * size + rng.normal(0, 0.08, 60)[week]
    quantity = 5 + size - 1.5 * price + rng.normal(0, 0.05, len(week))
    return pd.DataFrame(
        {"region": region, "week": week, "price": np.exp(price), "quantity": np.exp(quantity)}
    )


@pytest.mark.parametrize("method", ["gbr", "sieve"])
@pytest.mark.parametrize(("size_sd", "dearer"), [(1.0, 0.1), (0.3, -0.1), (0.8, -0.02)])
def test_stores_of_different_sizes_get_levels_unless_told_not_to(method, size_sd, dearer):
    frame = stores(0, size_sd, dearer)
    assert abs(pl.estimate(frame, method, region_effects=False).elasticity + 1.5) > 0.2
    fit = pl.estimate(frame, method)
    assert fit.elasticity == pytest.approx(-1.5, abs=0.1) and "region effects" in fit.controls


@pytest.mark.parametrize(("method", "pull_to_zero"), [("ridge", 0.1), ("sieve", 0.1), ("dml2", 0.15)])
def test_sizes_do_no_harm_at_one_price_either(method, pull_to_zero):
    """The trees fall short of the truth in stores of one size too."""
    found = pl.estimate(stores(0, 1.0, 0.0), method).elasticity
    assert found == pytest.approx(pl.estimate(stores(0, 0, 0), method, region_effects=True).elasticity)
    assert found == pytest.approx(-1.5, abs=pull_to_zero)


@pytest.mark.parametrize("regime", REGIMES)
def test_the_papers_panels_bring_none(regime):
    for seed in range(12):
        panel = pl.simulate(seed, seed, regime=regime)
        fit = pl.estimate(panel, "sieve" if seed > 1 else "gbr", week_of_year=seed % 2 == 0, strict=False)
        assert "region effects" not in fit.controls
        again = pl.pool([pl.from_residuals(fit.residuals)] * 2)
        assert all(one.interval(name).width > 0 for name in ALL_INTERVALS for one in (fit, again))


@pytest.mark.parametrize("options", [{}, {"method": "gbr"}, {"method": "gbr", "region_effects": True}])
@pytest.mark.parametrize(
    ("frame", "named"),
    [
        (PANEL.assign(price=PANEL.region), "never moves within a region"),
        (PANEL.assign(price=PANEL.region * (2 - PANEL.promo)), "fixed by 'promo'"),
        (PANEL.assign(quantity=7), "Quantity never changes"),
        (PANEL.assign(quantity=PANEL.region), "Quantity never changes"),
    ],
)
def test_a_question_without_an_answer_is_refused(frame, named, options):
    with pytest.raises(pl.NotIdentifiedError, match=named):
        pl.estimate(frame, **options)


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"price_residual": ROWS.price_residual * 1e-14}, "mere rounding error"),
        ({"price_residual": ROWS.price_residual * 1e-7}, "mere rounding error"),
        ({"price_residual": (ROWS.index == 5) + 1e-15}, "Only one price residual"),
        ({"quantity_residual": 0.0}, "never vary"),
    ],
)
def test_residuals_without_an_answer_are_refused(columns, named):
    with pytest.raises(pl.NotIdentifiedError, match=named):
        pl.from_residuals(ROWS.assign(**columns))


def test_one_odd_price_brings_a_warning():
    with pytest.warns(pl.PricingWarning, match="One row holds"):
        pl.estimate(PANEL.assign(price=2 - (PANEL.index == 300)), "sieve")


@pytest.mark.parametrize(("name", "interval"), [("week", "block_250"), ("region", "cluster_region")])
def test_one_cluster_with_price_variation_is_too_few(name, interval):
    fit = pl.from_residuals(ROWS.assign(price_residual=0.1 * (ROWS[name] == 3)))
    with pytest.raises(pl.NotIdentifiedError, match=f"two {name}s or more with price variation"):
        fit.interval(interval)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize(("name", "interval"), [("region", "multiway"), ("week", "cluster_week")])
def test_few_clusters_bring_a_warning(name, interval, count):
    with pytest.warns(pl.PricingWarning, match=f"only {count} {name}s"):
        pl.from_residuals(ROWS[ROWS[name] < count]).interval(interval)


@pytest.mark.parametrize("name", ["iid", "block_250", "wild_cluster", "cluster_region"])
def test_an_interval_without_width_brings_a_warning(name):
    with pytest.warns(pl.PricingWarning, match="no width"):
        pl.from_residuals(ROWS.assign(quantity_residual=-1.5 * ROWS.price_residual)).interval(name)


@pytest.mark.parametrize("apart", [0, 1e-5])
def test_equal_estimates_get_the_normal_interval(apart):
    with pytest.warns(pl.PricingWarning, match="coincide"):
        found = pl.paule_mandel([-1.5, -1.5, -1.5 + apart], [0.03] * 3).hksj_interval
    assert found == pytest.approx((-1.5 - 0.196, -1.5 + 0.196), abs=1e-4)


def test_a_pipeline_may_pick_columns_by_name():
    def picking(*columns):
        return make_pipeline(make_column_transformer(("passthrough", list(columns))), Ridge())

    by_name, by_place = (
        pl.estimate(PANEL, model, controls=["promo", "weather"]).elasticity
        for model in (picking("weather", "week_index"), picking(1, 3))
    )
    assert by_name == pytest.approx(by_place)
    with pytest.raises(pl.InputError, match="columns promo, week_of_year, week_index"):
        pl.estimate(PANEL, picking("rain"), controls=["promo"])


def test_a_regressor_that_predicts_no_number_is_refused():
    class Broken(Ridge):
        def predict(self, X):
            return np.full(len(X), np.nan)

    with pytest.raises(pl.InputError, match="Broken did not predict"):
        pl.estimate(PANEL, Broken())


def test_a_familiar_models_name_leads_to_its_regressor():
    with pytest.raises(pl.InputError, match="RandomForestRegressor") as caught:
        pl.estimate(PANEL, "rf")
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("too_large", "named"),
    [
        (lambda: pl.simulate(n_regions=10**7), "n_regions .* to 100,000"),
        (lambda: pl.simulate(units=10**9), "units .* to 50,000"),
        (lambda: pl.simulate(units=range(10**9)), "limit is 50,000"),
        (lambda: pl.simulate(units=1000, n_regions=1000), "120,000,000 rows"),
        (lambda: pl.replicate(dict, 10**9), "replications .* to 1,000,000"),
        (lambda: pl.replicate(dict, 1, grid={"a": range(10**12)}), "limit is 1,000,000"),
        (lambda: pl.replicate(dict, 10, grid=dict.fromkeys("abc", range(100))), "10,000,000 replications"),
        (lambda: pl.replicate(dict, 1, jobs=10**6), "jobs .* to 1,024"),
        (lambda: pl.from_residuals(ROWS).interval(draws=10**9), "draws .* to 1,000,000"),
        (lambda: pl.from_residuals(ROWS).interval("wild_cluster", draws=10**6), "resampled weeks"),
        (lambda: pl.summarise(ROWS.assign(replication=1), dict, resamples=10**9), "resamples .* to 100,000"),
        (lambda: pl.BoostedTrees(10**6, None).fit(ROWS, ROWS.week), "tree nodes"),
        (lambda: pl.estimate(PANEL, embargo=10**30), "embargo"),
    ],
)
def test_each_size_has_a_limit(too_large, named):
    with pytest.raises(pl.InputError, match=named):
        too_large()


@pytest.mark.filterwarnings("ignore:overflow")
def test_settings_that_overflow_are_refused():
    with pytest.raises(pl.InputError, match="overflow.*shock_sd"):
        pl.simulate(shock_sd=1e4)


def test_the_kernel_compiles_where_no_folder_can_be_written():
    script = """
import tempfile
def refuse(*args, **kwargs): raise PermissionError("read-only")
tempfile.TemporaryFile = refuse  # how numba tries a folder; permissions would not stop root
import numpy as np
from pricinglib.estimation.trees import kernel
values = np.array([[1, 2, 3], [2, 4, 6]], np.float32)
print(kernel.offers_new_cuts.stats.cache_path, kernel.offers_new_cuts(values, values.argsort()).sum())
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"None", b"1"]


def shelf(seed=0):
    """Prices in cents and whole units, with an elasticity of -1.5."""
    rng = np.random.default_rng(seed)
    region, week = np.indices((4, 80)).reshape(2, -1)
    price = rng.uniform(3, 5, 64).round(2).repeat(5)
    quantity = np.rint(2500 * price**-1.5 * rng.lognormal(0, 0.04, len(price)))
    return pd.DataFrame({"region": region, "week": week, "price": price, "quantity": quantity})


@pytest.mark.parametrize("method", ["sieve", "drift"])
@pytest.mark.parametrize("log", [np.log, np.log10])
@pytest.mark.parametrize("columns", [["price"], ["quantity"], ["price", "quantity"]])
def test_logs_in_place_of_levels_bring_a_warning(method, log, columns):
    frame = shelf()
    with pytest.warns(pl.PricingWarning, match=f"'{columns[0]}'.*like logs"):
        pl.estimate(frame.assign(**log(frame[columns])), method)
    assert pl.estimate(frame, method).elasticity == pytest.approx(-1.5, abs=0.1)


def test_logs_of_unrounded_numbers_bring_one_too():
    panel = pl.simulate(1, 2)
    with pytest.warns(pl.PricingWarning, match="'price' and 'quantity' look like logs"):
        pl.estimate(panel.assign(**np.log(panel[["price", "quantity"]])), "sieve")


@pytest.mark.parametrize("method", ["gbr", "drift"])
@pytest.mark.parametrize("form", ["price", "100 * price - 250", "1 / price", "price ** 2", "log(price)"])
def test_a_control_that_restates_the_price_is_refused_by_name(method, form):
    frame = shelf().eval(f"restated = {form}").assign(rain=np.random.default_rng(1).random(320))
    with pytest.raises(pl.NotIdentifiedError, match="fixed by 'restated'"):
        pl.estimate(frame, method, controls=["rain", "restated"])


def test_two_rows_of_column_names_are_refused():
    panel = pl.simulate(1, 2)
    with pytest.raises(pl.InputError, match="No column named"):
        pl.estimate(panel.set_axis(pd.MultiIndex.from_product([panel.columns, ["sum"]]), axis=1))
