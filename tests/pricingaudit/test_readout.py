"""Price tests whose truth is known, from the schedule to the report."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.sandbox.regression.gmm import IV2SLS

import pricinglib as pl
from pricingaudit.price_test.comparison import Comparison, cells_of, now_and_past
from pricinglib.cli import main
from pricinglib.drift.model import fit_model
from pricinglib.panel import as_panel
from pricinglib.simulation.shoppers import simulate_chain

SMALL = {"n_regions": 10, "n_zones": 2, "n_weeks": 52, "future": 48}


def crossover(seed, weeks=48, hold=12):
    rng = np.random.default_rng(seed)
    rounds = [rng.permutation(np.resize([1, -1], 10)) for _ in range(weeks // (2 * hold))]
    return 1 + 0.05 * np.kron(np.transpose(rounds), np.repeat([1, -1], hold))


def as_schedule(factors):
    region, week = np.indices(factors.shape).reshape(2, -1)
    return pd.DataFrame({"region": region + 1, "week": week + 53, "price_factor": factors.ravel()})


def first(sales, schedule, **options):
    return pl.readout(sales, schedule, jobs=1, **options).table.iloc[0]


@pytest.fixture(scope="module")
def chain():
    return simulate_chain("static", 0, shock_sd=0.02, **SMALL)


@pytest.fixture(scope="module")
def run(chain):
    """A dated export with ids such as 007, and its schedule."""
    sales, schedule = chain.sales(crossover(0)), as_schedule(crossover(0)).assign(unit="product")
    for frame in (sales, schedule):
        frame["week"] = pd.Timestamp("2023-01-02") + pd.to_timedelta(7 * frame["week"], "D")
        frame["region"], frame["unit"] = frame["region"].map("{:03}".format), "=Café"
    return sales, schedule, first(sales, schedule)


def test_the_estimate_is_instrumental_variables_by_dense_algebra():
    chain = simulate_chain("slow", 1, n_regions=4, n_zones=2, n_weeks=24, future=8)
    assigned = np.pad(np.log(crossover(1, 8, 4)[:4]), [(0, 0), (24, 0)])
    panel = as_panel(chain.sales(np.exp(assigned[:, 24:])).drop(index=[5, 60]))
    model, volume = fit_model(panel, week_of_year=False, paths=[0] * 4), np.array([1.0, 2, 3, 9])
    found = Comparison(model, volume, np.zeros(4, int)).effects(assigned[None], 4)

    (region, week), variance = cells_of(panel), model.variances
    walk, same = np.minimum.outer(week, week), region[:, None] == region
    covariance = variance["common_white"] * (week[:, None] == week) + variance["common_walk"] * walk
    covariance += (
        np.diag(variance["region_white"] * model.noise[region]) + variance["region_walk"] * walk * same
    )
    terms = now_and_past(assigned, 4)
    contrasts = (volume * model.noise)[:, None] * (terms - np.average(terms, 1, volume, keepdims=True))
    controls = np.column_stack([np.eye(4)[region], week, panel.controls, panel.log_price])
    root = np.linalg.inv(np.linalg.cholesky(covariance))
    x, z = (root @ np.column_stack([one[:, region, week].T, controls]) for one in (terms, contrasts))
    expected = IV2SLS(root @ panel.log_quantity, x, z).fit()
    assert found[0][0] == pytest.approx(expected.params[0], rel=1e-6)
    assert found[1][0] == pytest.approx(expected.normalized_cov_params[0, 0] ** 0.5, rel=1e-5)


@pytest.mark.parametrize("world, settings", [("stock_up", {"stock_up": 1.0}), ("slow", {"late": 0.6})])
def test_carry_over_is_counted(world, settings):
    sales = simulate_chain(world, 0, shock_sd=0.02, **SMALL, **settings).sales(crossover(0))
    lasting, at_once = (first(sales, as_schedule(crossover(0)), horizon=h) for h in (None, 0))
    assert lasting.lower < -2 < lasting.upper and lasting.verdict == "decisive"
    assert not at_once.lower < -2 < at_once.upper


def test_prices_that_follow_demand_do_not_bias_a_test():
    sales = simulate_chain("responsive", 0, follows_demand=1.0, shock_sd=0.04, **SMALL).sales(crossover(0))
    row = first(sales, as_schedule(crossover(0)))
    assert row.lower < -2 < row.upper and row.width < 0.8
    assert pl.estimate(sales[sales["week"] <= 52], "drift").interval().lower > -2


def test_ignored_and_overridden_schedules_are_reported_and_do_no_harm(chain):
    charged = crossover(0)
    charged[[2, 7]] = 1
    result = pl.readout(chain.sales(charged, overridden=True), as_schedule(crossover(0)), jobs=1)
    row, promoted = result.table.iloc[0], (chain.discount[:, 52:] < 0).mean()
    assert row.lower < -2 < row.upper and row.verdict == "decisive" and row.first_stage < 0.95
    assert result.ignoring == {"product": ("3", "8")} and row.promoted_share == pytest.approx(promoted)
    assert set(result.notes["code"]) == {"ignored", "promoted"}


def test_the_answer_is_for_total_units():
    chain = simulate_chain("store_sizes", 0, shock_sd=0.01, size_sd=1.0, **SMALL)
    row = first(chain.sales(crossover(0)), as_schedule(crossover(0)))
    assert abs(row.elasticity - chain.elasticity) < abs(chain.elasticities.mean() - chain.elasticity) / 2


@pytest.mark.parametrize("margin, side, change", [(0.3, "a price rise", 0.05), (0.8, "a price cut", -0.05)])
def test_the_advice_raises_profit_at_the_usual_price(margin, side, change):
    chain = simulate_chain("slow", 0, margin=margin, **SMALL)
    factors = np.repeat([1.0, 1.2], 5)[:, None].repeat(24, axis=1)
    row = first(chain.sales(factors), as_schedule(factors))
    assert row.profit_from == side and chain.profit_change(change) > 0
    assert row.margin == pytest.approx(margin, abs=0.01)


def test_a_short_parallel_test_says_what_it_speaks_for(chain):
    factors = np.resize([0.93, 1, 1.07], 10)[:, None].repeat(5, axis=1)
    schedule = as_schedule(factors).assign(stratum=lambda rows: rows["region"] > 6)
    row = first(chain.sales(factors), schedule, width=5)
    assert (row.horizon, row.verdict) == (4, "inconclusive") and "next 4, not the 12" in row.reason
    assert row.lower < -2 < row.upper and pd.isna(row.profit_from)
    assert first(chain.sales(factors), schedule, width=5, horizon=4).verdict == "decisive"


def test_strata_keep_a_shock_to_one_of_them_out(chain):
    factors = np.array([1.05] * 4 + [0.95, 1.05] + [0.95] * 4)[:, None].repeat(24, axis=1)
    sales, schedule = chain.sales(factors), as_schedule(factors)
    sales.loc[(sales["region"] <= 5) & (sales["week"] > 52), "quantity"] *= 1.3
    within = first(sales, schedule.assign(stratum=schedule["region"] <= 5))
    assert within.lower < -2 < within.upper
    assert abs(within.elasticity + 2) < abs(first(sales, schedule).elasticity + 2) / 2


def test_a_price_that_moved_only_in_the_test():
    chain = simulate_chain("static", 0, n_moves=0, promo_share=0, **SMALL)
    exact = chain.sales(crossover(0))
    for sales in (exact, exact.round({"price": 2})):
        row = first(sales, as_schedule(crossover(0)))
        assert row.lower < -2 < row.upper and row.width < 0.8 and row.regions_ignoring == 0


@pytest.mark.parametrize("charged", [np.ones((10, 48)), 2 - crossover(0)])
def test_no_first_stage_gives_no_number(chain, charged):
    row = first(chain.sales(charged), as_schedule(crossover(0)))
    assert (
        row.verdict == "not identified"
        and np.isnan(row.elasticity)
        and "did not clearly follow" in row.reason
    )


def test_one_change_for_the_whole_chain_is_no_randomised_test(chain):
    factors = np.full((10, 24), 1.05)
    assert "no randomised test" in first(chain.sales(factors), as_schedule(factors)).reason


def test_products_that_moved_together_or_are_missing_are_named(run):
    sales, schedule, _ = run
    both = pd.concat([schedule.assign(unit=name) for name in ("=Café", "twin", "lost")])
    table = pl.readout(pd.concat([sales, sales.assign(unit="twin")]), both, jobs=1).table
    assert "together with that of 'twin'" in table["note"][0] and table["verdict"][2] == "not identified"


FORMS = {
    "as released": lambda s: s.assign(test_week=1, unit="'=Café").to_csv(index=False),
    "resaved by a spreadsheet": lambda s: (
        s.assign(region=s["region"].astype(int))
        .to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
        .encode("cp1252")
    ),
    "with a total": lambda s: s.assign(stratum=None).to_csv(index=False) + "Total,,480,,\n",
    "by hand": lambda s: (
        "Spring test\n\n"
        + s.drop(columns="unit")
        .assign(price_factor=s["price_factor"].map("{:.0%}".format))
        .set_axis(["Store", "Week starting", "Factor"], axis=1)[::-1]
        .to_csv(index=False)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_schedules_in_other_forms_give_the_same_answer(run, save, form):
    sales, schedule, expected = run
    row = first(sales, save(FORMS[form](schedule), "schedule.csv"))
    assert (row.elasticity, row.width) == pytest.approx((expected.elasticity, expected.width))


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda s: s.assign(unit="Tea"), "names the products 'Tea'"),
        (lambda s: s.assign(region="North " + s["region"]), "names the regions 'North 001'"),
        (lambda s: s.assign(week=s["week"] + pd.Timedelta(weeks=48)), "Export the sales again"),
        (lambda s: s.assign(week=s["week"] + pd.Timedelta(days=6)), "by its Sunday"),
        (lambda s: s.assign(week=s.index % 48 + 1), "dates in both"),
        (lambda s: s.drop(columns="price_factor"), "no column 'price_factor'"),
        (lambda s: s.assign(price_factor=s["price_factor"] - 1), "such as 1.05"),
        (lambda s: s.assign(price_factor=1), "no price was tested"),
        (lambda s: pd.concat([s, s.assign(price_factor=1.2)]), "a second factor"),
        (lambda s: s[:0], "no rows"),
        (lambda s: "missing.csv", "Cannot read missing.csv"),
    ],
)
def test_a_schedule_that_does_not_match(run, spoil, message):
    with pytest.raises(pl.InputError, match=message):
        pl.readout(run[0], spoil(run[1]))


@pytest.mark.parametrize("step", ["MS", "28D"])
def test_from_plan_to_report_on_the_command_line(chain, save, tmp_path, capsys, step):
    def export(factors=None):
        sales = chain.sales(factors).replace({"product": "<i>Tea"})
        dates = pd.date_range("2015-01-01", periods=100, freq=step)
        return str(save(sales.assign(week=dates[sales["week"] - 1]).rename(columns={"week": "date"})))

    test = ["--test-regions", "10", "--test-weeks", "12", "--horizon", "2", "--product", "<i>Tea"]
    assert main(["plan", export(), *test, "--out", str(tmp_path)]) == 0
    path = tmp_path / "schedule.csv"
    factors = pd.read_csv(path).pivot(index="region", columns="week", values="price_factor")
    assert main(["readout", export(factors), "--schedule", str(path), "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "elasticities.csv")
    assert list(table.columns[:6]) == ["unit", "elasticity", "lower", "upper", "verdict", "reason"]
    assert table["horizon"][0] == 2 and abs(table["elasticity"][0] + 2) < table["width"][0] < 0.6
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "A randomised test" in page and "<i>" not in page and "sieve" not in page
    kept = path.replace(tmp_path / "elasticities.csv")
    assert main(["readout", export(factors), "--schedule", str(kept), "--out", str(tmp_path)]) == 2
    assert f"{kept} would be replaced" in capsys.readouterr().err


def test_a_question_about_the_sales_ends_in_a_command_with_the_schedule(run, save):
    sales = save(run[0].assign(price=run[0]["price"] * run[0]["quantity"]))
    with pytest.raises(pl.InputError, match="pricinglib readout .*--revenue price .*--schedule plan.csv"):
        pl.readout(sales, "plan.csv")


def test_only_a_region_that_never_joined_a_crossover_is_set_aside(chain):
    charged, asked = crossover(0), crossover(0)
    charged[:3] = 1
    never, absent = (first(chain.sales(charged), as_schedule(one)) for one in (asked, charged))
    assert never.first_stage < 0.9 and never.elasticity == pytest.approx(absent.elasticity)
    charged[:3, :12] = asked[:3, :12]  # they gave up, perhaps on seeing their sales
    gave_up, absent = (first(chain.sales(charged), as_schedule(one)) for one in (asked, charged))
    assert gave_up.regions_ignoring == 3 and gave_up.width > 1.1 * absent.width
