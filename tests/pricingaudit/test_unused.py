"""A column is judged by what it does, whatever its name."""

import shlex

import numpy as np
import pandas as pd
import pytest
from reading import chosen, doubted, trusted

import pricinglib as pl
from pricinglib.cli import main
from pricinglib.simulation.shoppers import simulate_chain

ROWS = 8 * 100


def audited(sales, **options):
    return pl.audit(sales, compare=False, jobs=1, **options)


def said(result):
    return " ".join(result.notes.text[result.notes.code == "unused_column"])


@pytest.fixture(scope="module")
def chain():
    return simulate_chain("static", 3, n_regions=8, n_zones=4, n_weeks=100, shock_sd=0.03)


@pytest.fixture(scope="module")
def sales(chain):
    return chain.sales().drop(columns="cost").round({"price": 2, "quantity": 0})


@pytest.fixture(scope="module")
def causes(chain):
    """Columns that move with the regular price, each with its effect on log units."""
    rng = np.random.default_rng(0)
    dear = (chain.regular - chain.regular.mean(axis=1, keepdims=True)).ravel()
    like = dear / dear.std() + rng.normal(size=ROWS)
    on, spent = like < -0.7, rng.uniform(50, 500, ROWS)
    footfall = 1000 * np.exp(0.06 * like)
    return {
        "a flag": (on, 0.3 * on),
        "a flag in words": (np.where(on, "ja", "nein"), 0.3 * on),
        "a number": (20 + 5 * like, 0.1 * like),
        "one for one": (footfall, np.log(footfall / 1000)),
        "blank when none": (np.where(on, spent, np.nan), on * spent / 800),
        "labels": (np.where(on, "end cap", rng.choice(["top", "middle"], ROWS)), 0.3 * on),
        "many campaigns": (np.where(on, [f"wave {row // 8 % 40}" for row in range(ROWS)], ""), 0.3 * on),
    }


@pytest.mark.parametrize("horizon", [None, 0])
@pytest.mark.parametrize(
    "kind",
    ["a flag", "a flag in words", "a number", "one for one", "blank when none", "labels", "many campaigns"],
)
def test_a_cause_of_sales_under_any_name_is_a_doubt(sales, causes, kind, horizon):
    column, effect = causes[kind]
    result = audited(
        sales.assign(quantity=sales.quantity * np.exp(effect), zq=column), horizon=horizon, width=5
    )
    row = result.table.iloc[0]
    assert not row.lower < -2 < row.upper and row.verdict == "inconclusive" and "'zq'" in said(result)
    assert float(said(result).split()[-1].rstrip(".")) == pytest.approx(-2, abs=0.25)


def test_the_next_step_adds_the_column_and_either_answer_ends_the_doubt(sales, causes, save, tmp_path):
    column, effect = causes["a flag"]
    frame = sales.assign(quantity=sales.quantity * np.exp(effect), rain=np.arange(ROWS) % 7)
    path = save(frame.assign(**{"Vitrína": column}), encoding="cp1250")
    words = shlex.split(audited(path, controls="rain").table.command[0])
    assert words.count("--control") == 2 and main([*words[1:], "--out", str(tmp_path / "out")]) == 0
    row = pd.read_csv(tmp_path / "out" / "elasticities.csv").iloc[0]
    assert row.verdict == "decisive" and row.lower < -2 < row.upper
    assert not said(audited(path, ignore=words[-1]))


def test_a_cause_among_daily_rows_is_seen(sales, causes):
    column, effect = causes["a flag"]
    weeks = sales.assign(quantity=sales.quantity * np.exp(effect) / 7, zq=column)
    start = pd.Timestamp("2022-01-03") + pd.to_timedelta(7 * weeks.pop("week"), "D")
    days = pd.concat(weeks.assign(date=start + pd.Timedelta(days=day)) for day in range(7))
    assert "'zq'" in said(audited(days.sample(frac=1, random_state=0)))


@pytest.mark.parametrize("horizon", [None, 0])
def test_columns_that_restate_the_sales_or_the_price_or_do_nothing_raise_no_doubt(chain, sales, horizon):
    rng, price, units = np.random.default_rng(1), sales.price, sales.quantity
    regular, by_region = np.exp(chain.regular.ravel()).round(2), units.groupby(sales.region)
    columns = [
        *((price * units).round(2), 0.45 * units, ((price - 1.2) * units).round(2), np.log(price * units)),
        *(rng.binomial(units.astype(int), 0.7), 20_000 - units, units // 12, by_region.cumsum()),
        *(by_region.shift(), by_region.transform(lambda own: own.rolling(4, min_periods=1).mean())),
        *(100 * price, 1 / price, regular, (100 * (1 - price / regular)).round(), 1 - 1.2 / price),
        *(
            np.arange(ROWS),
            rng.normal(size=ROWS),
            rng.choice(list("abc"), ROWS),
            [f"r{n}" for n in range(ROWS)],
        ),
    ]
    result = audited(sales.assign(**{f"zq{n}": one for n, one in enumerate(columns)}), horizon=horizon)
    assert not said(result) and result.table.verdict[0] == "decisive"


def test_a_cause_that_is_unrelated_to_the_price_is_only_noise(sales):
    warmth = np.random.default_rng(2).normal(size=ROWS)
    assert not said(audited(sales.assign(quantity=sales.quantity * np.exp(0.05 * warmth), zq=warmth)))


@pytest.mark.parametrize("name", ["value", "Wert", "Total"])
def test_a_heading_that_could_count_anything_is_judged_by_its_numbers(shop, save, name):
    counted = chosen(save(shop.rename(columns={"units": name})), "units or money", quantity=name)
    money = shop.assign(**{name: (shop.price * shop.units).round()}).drop(columns="units")
    assert trusted(money).frame.quantity.to_numpy() == pytest.approx(counted.frame.quantity, rel=0.01)


@pytest.mark.parametrize("bulk", [True, False])
def test_a_discount_for_bulk_is_doubted_and_a_coupon_is_not(bulk):
    rng = np.random.default_rng(0)
    dates, size = pd.date_range("2022-01-03", periods=420).repeat(4), rng.integers(1, 20, 1680)
    cheaper = size >= 12 if bulk else rng.random(1680) < 0.3
    orders = pd.DataFrame({"date": dates, "item": "Mug", "qty": size, "price": np.where(cheaper, 4.5, 5.0)})
    sales = doubted(orders, "bulk_prices", "larger orders of 'Mug'") if bulk else trusted(orders)
    assert len(sales.frame) == 60


@pytest.mark.parametrize("ids", [np.arange(1, 31), [f"firm {number}" for number in range(30)]])
def test_years_beside_an_id_are_the_time(ids):
    frame = pd.MultiIndex.from_product([ids, range(2019, 2023)], names=["zq", "year"]).to_frame(index=False)
    frame["price"] = np.random.default_rng(0).integers(70, 160, len(frame))
    frame["quantity"] = (1e5 * frame.price**-1.2).round()
    with pytest.raises(pl.InputError, match=r"differ in 'zq'.*4 periods in 'year'.*region='zq'\), 'two_way'"):
        pl.audit(frame)
    assert pl.estimate(pl.read_panel(frame, region="zq"), "two_way").elasticity == pytest.approx(
        -1.2, abs=0.01
    )


def test_a_few_blanks_in_a_name_are_gaps_and_a_product_without_variants_is_not(shop):
    packs = [("Cordial", "bottle"), ("Cordial", "carton"), ("Tea", "")]
    frame = pd.concat([shop.assign(product=name, pack=pack) for name, pack in packs], ignore_index=True)
    frame.loc[[4, 90, 400], "pack"] = ""
    sales = trusted(frame, unit=["product", "pack"])
    assert sales.units == ("Cordial / bottle", "Cordial / carton", "Tea")
    assert sales.ledger.dropped == {"no pack": 3} and "not used" not in sales.roles
