"""Verdicts on sales whose elasticity is known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pricinglib as pl
from pricingaudit.audit import audit as auditing
from pricingaudit.audit.paper_methods import paper_intervals
from pricingaudit.product import products_of
from pricingaudit.sales.read import read_sales
from pricinglib.drift import reml
from pricinglib.inference import sandwich


def audited(frame, **options):
    return pl.audit(frame, **{"compare": False, "jobs": 1, **options})


def first(frame, **options):
    return audited(frame, **options).table.iloc[0]


def with_price(frame, price, elasticity=-2.0):
    """The same customers at other prices."""
    return frame.assign(price=price, units=frame["units"] * (price / frame["price"]) ** elasticity)


def test_independent_noise_gives_about_least_squares(clean):
    table = audited(clean, horizon=0).table
    for row, (_, own) in zip(table.itertuples(), clean.groupby("product"), strict=True):
        fit = smf.ols("np.log(units) ~ np.log(price) + promo + C(store)", own).fit()
        assert row.elasticity == pytest.approx(fit.params["np.log(price)"], abs=fit.bse["np.log(price)"])
        assert 0.9 < row.width / (3.92 * fit.bse["np.log(price)"]) < 1.6
        assert row.lower < -2 < row.upper and row.verdict == "decisive"


def test_cents_and_dollars_give_one_answer(clean):
    ends = ["elasticity", "lower", "upper"]
    in_cents = clean.assign(price=(100 * clean["price"]).round())
    np.testing.assert_allclose(audited(in_cents).table[ends], audited(clean).table[ends], atol=1e-6)


def test_the_width_sets_the_verdict_and_its_notes(clean):
    row = first(clean)
    assert (row.verdict, row.note) == ("decisive", "")
    assert "Borderline" in first(clean, width=row.width * 1.05).note
    missed = first(clean, width=row.width * 0.95)
    assert missed.verdict == "inconclusive" and "more than" in missed.reason


def test_simulated_portfolios():
    tables = []
    for seed in range(4):
        market = pl.simulate(seed, seed, units="portfolio")
        tables.append(
            audited(market).table.assign(truth=market.groupby("unit")["true_elasticity"].mean().values)
        )
    table = pd.concat(tables)
    assert set(table.query("unit == '3'")["verdict"]) == {"inconclusive"}
    assert table.query("unit == '3'")["reason"].str.contains("barely moved").all()
    assert table.query("unit == '6'")["reason"].str.contains("fixed by 'log_competitor_price'").all()
    decisive = table.query("verdict == 'decisive'")
    assert len(decisive) >= 20
    assert decisive["truth"].between(decisive["lower"], decisive["upper"]).mean() >= 0.85


def test_many_stores_on_one_path_count_as_one():
    shared, separate = (first(pl.simulate(1, 1, n_regions=20, shared_path=on)) for on in (True, False))
    assert (shared.price_paths, separate.price_paths) == (1, 20)
    assert shared.width > 2 * separate.width
    narrow = first(pl.simulate(1, 1, n_regions=20, shared_path=True), width=shared.conventional_width)
    assert "about one experiment" in narrow.reason and "would have looked decisive" in narrow.note


def test_products_that_are_not_identified_stay_out_of_pooling(clean):
    one = clean[clean["product"] == "Cola 2L"]
    level = one["store"].map({"007": 1.99, "010": 2.49, "NA": 3.29})
    others = {
        "constant": with_price(one, level),
        "flag": with_price(one, (level - 0.5 * one["promo"]).round(2)),
        "rounding": one.assign(price=(level * one["units"] + 0.004 * np.sin(one.index)) / one["units"]),
        "short": one[one["date"] < "2024-01-01"],
        "unsold": one.assign(units=0),
    }
    result = audited(
        pd.concat([clean, *(f.assign(product=name) for name, f in others.items())]).assign(brand="B")
    )
    refused = result.table.set_index("unit").loc[list(others)]
    assert set(refused["verdict"]) == {"not identified"} and refused["elasticity"].isna().all()
    causes = ["never moves", "fixed by 'promo'", "never moves", "13 weeks", "0 weeks"]
    assert all(cause in reason for cause, reason in zip(causes, refused["reason"], strict=True))
    assert list(result.groups["products"]) == [2]


def test_no_spread_between_products_comes_with_its_upper_limit(clean):
    one = clean[clean["product"] == "Cola 2L"]
    twin = one.assign(product="twin", units=one["units"] * one["price"] ** 0.02)
    group = audited(pd.concat([one, twin]).assign(brand="B")).groups.iloc[0]
    assert group.tau == 0 and group.tau_upper > 0 and "upper limit" in group.note
    assert group.upper - group.lower > first(one).width / 2


@pytest.mark.parametrize("margin, side", [(0.8, "a price cut"), (0.3, "a price rise"), (0.5, "unclear")])
def test_break_even(clean, margin, side):
    row = first(clean.assign(cost=(1 - margin) * clean["price"]))
    assert (row.break_even, row.profit_from) == (pytest.approx(-1 / margin), side)


def test_an_elasticity_from_promotions_alone_is_called_promotional(clean):
    depth = np.random.default_rng(1).uniform(0.1, 0.4, len(clean))
    frame = with_price(clean, 3 * (1 - depth * clean["promo"]))
    row = first(frame)
    assert "promotional elasticity" in row.note and np.isnan(row.regular_elasticity)
    assert "promotional elasticity" in first(frame.drop(columns="promo")).note


def test_regular_and_promotional_elasticities_are_told_apart(clean):
    regular = clean["price"].mask(clean["promo"] == 1).groupby(clean.index // 40).ffill().bfill()
    cut = 1 - np.random.default_rng(1).uniform(0.05, 0.5, len(clean)) * clean["promo"]
    row = first(with_price(with_price(clean, regular), regular * cut, elasticity=-4.0))
    assert (row.regular_elasticity, row.promo_elasticity) == pytest.approx((-2, -4), abs=0.25)


@pytest.mark.parametrize(
    "time", [{"date": pd.date_range("2020", periods=40, freq="MS")}, {"month": range(40)}]
)
def test_a_monthly_season_is_taken_out_at_its_own_frequency(clean, time):
    season = np.exp(0.5 * np.sin(2 * np.pi * np.tile(np.arange(40), 6) / 12))
    monthly = clean.drop(columns="date").assign(**{name: np.tile(when, 6) for name, when in time.items()})
    row = first(monthly.assign(units=monthly["units"] * season))
    assert (
        row.lower < -2 < row.upper
        and row.horizon == 3
        and row.same_period_upper - row.same_period_lower < 0.2
    )


def test_one_series(clean):
    row = first(clean.iloc[:40].drop(columns=["product", "store"]), width=0.01, compare=True)
    assert row.lower < -2 < row.upper and "no other region" in row.reason


def test_comparisons_with_the_paper_and_their_caveats(clean):
    result = audited(clean, compare=True)
    assert result.intervals.groupby("method").size().to_dict() == {"drift": 4, "gbr": 16, "sieve": 16}
    assert (result.table["drift_coverage"] > 0.9).all() and (result.table["sieve_placebos"] == 50).all()
    assert any("only 3 regions" in caveat for caveat in result.caveats)


def test_a_negative_two_way_variance_is_reported(clean, monkeypatch):
    monkeypatch.setattr(
        sandwich, "_cluster_meat", lambda scores, cluster, name: 3.0 if name == "cell" else 1.0
    )
    _, caveats = paper_intervals(products_of(read_sales(clean))[0], in_full=True, seed=0)
    assert any("negative, so the larger one-way variance is used" in caveat for caveat in caveats)


def test_a_doubt_about_one_product_forbids_its_decisive_verdict_and_its_advice(clean, monkeypatch):
    sales = read_sales(clean.assign(cost=0.2 * clean["price"]))
    sales.ledger.doubt("made_up", "The price may be a list price.", ["Cola 2L"])
    monkeypatch.setattr(auditing, "read_sales", lambda source: sales)
    result = audited(clean, width=2)
    assert list(result.table["verdict"]) == ["decisive", "inconclusive"]
    assert list(result.table["profit_from"].isna()) == [False, True]
    assert result.notes.values.tolist() == [["Cola 2L", "made_up", "The price may be a list price.", "doubt"]]


def test_variances_that_do_not_settle_are_noted_and_warned_of(clean, monkeypatch, tmp_path):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    monkeypatch.setattr(reml, "MAX_STEPS", 0)
    for _ in ("computed", "cached"):
        with pytest.warns(pl.PricingWarning, match="did not settle"):
            result = audited(clean, width=5)
        assert result.table["note"].str.contains("did not settle").all()
        assert set(result.notes["code"]) == {"fit"}


def test_a_crash_is_no_verdict_and_is_tried_again(clean, monkeypatch, tmp_path):
    def run_out(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    with monkeypatch.context() as patch, pytest.warns(pl.PricingWarning, match="MemoryError"):
        patch.setattr(reml, "solve", run_out)
        result = audited(clean)
    assert set(result.table["verdict"]) == {"failed"} and "MemoryError" in repr(result)
    assert "failed for 2" in result.write(tmp_path / "out")[0].read_text(encoding="utf-8")
    assert set(audited(clean, width=2).table["verdict"]) == {"decisive"}


def test_audits_and_plans_show_as_tables_in_which_names_stay_text(clean):
    frame = clean.replace({"Cola 2L": "<b>Cola</b>"})
    for result in (audited(frame), pl.plan(frame, hold=4, jobs=1)):
        page = result._repr_html_()
        assert page.count("<tr>") == 2 and "&lt;b&gt;Cola" in page and result.table["reason"][0] in page
