"""What advice rests on, and the signs that withdraw it."""

import re

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricinglib.simulation.shoppers import simulate_chain

QUIET = {"n_regions": 8, "shock_sd": 0.02}


def audited(sales, **options):
    result = pl.audit(sales, compare=False, jobs=1, **options)
    row = result.table.iloc[0]
    return row, set(result.notes.code[result.notes.unit == row.unit])


@pytest.fixture(scope="module")
def sales():
    """An elasticity of -3 at a margin of 55%, so a cut pays. At a margin under a third, a rise does."""
    return simulate_chain("static", 0, **QUIET, elasticity=-3, margin=0.55, magnitude=(0.03, 0.05)).sales()


def test_advice_states_its_price_and_cost(sales, tmp_path):
    result = pl.audit(sales, compare=False, jobs=1)
    row = result.table.iloc[0]
    assert row.profit_from == "a price cut" and 1 - row.todays_cost / row.todays_price == pytest.approx(
        0.55, abs=0.01
    )
    said = f"price of {row.todays_price:.2f} and cost of {row.todays_cost:.2f}"
    assert said in result.write(tmp_path)[0].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("heading", "form"), [("Margin ($)", "{:.2f}"), ("Margin", "€{:.2f}"), ("Margin", "{:.2f}")]
)
def test_a_margin_in_money_is_no_percentage(sales, heading, form):
    margin = (5 * (sales.price - sales.cost)).map(form.format)
    row, _ = audited(sales.assign(price=5 * sales.price, **{heading: margin}).drop(columns="cost"))
    assert row.margin == pytest.approx(0.55, abs=0.01) and row.profit_from == "a price cut"


def test_one_mistyped_cost_is_named_and_left_out(sales):
    last = (sales.week == 120) & (sales.region == 1)
    row, codes = audited(sales.assign(cost=sales.cost.mask(last, 10 * sales.cost)))
    assert "stray_cost" in codes and row.margin == pytest.approx(0.55, abs=0.01)


def lately_cut(sales):
    factor = np.where(sales.week > 114, 0.8, 1)
    return sales.assign(price=sales.price * factor, quantity=sales.quantity * factor**-3)


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("todays_cost", lambda sales: sales.assign(cost=12 * sales.cost)),
        ("todays_cost", lambda sales: sales.assign(price=100 * sales.price)),
        ("todays_cost", lambda sales: sales.assign(cost=sales.cost.mask(sales.week == 120, 2 * sales.cost))),
        ("todays_price", lately_cut),
        ("todays_price", lambda sales: lately_cut(sales).drop(columns="promo")),
        ("not_sold", lambda sales: pd.concat([sales, sales.assign(unit="tea", week=sales.week + 52)])),
    ],
)
def test_a_doubt_about_today_withdraws_the_advice_and_keeps_the_elasticity(sales, code, change):
    row, codes = audited(change(sales))
    assert code in codes and row.elasticity == pytest.approx(-3, abs=0.3)
    assert row[["profit_from", "margin", "profit_change"]].isna().all()


def test_the_same_periods_response_gives_no_advice(sales):
    row, _ = audited(sales, horizon=0)
    assert pd.isna(row.profit_from) and row.next_step == "Audit over a horizon for advice."
    assert "--horizon" not in row.command


@pytest.mark.parametrize(
    ("world", "settings", "code"),
    [
        ("harsh_rises", {}, "directions"),
        ("keen_cuts", {}, "directions"),
        ("rival", {}, "demand_first"),
        ("rival", {"rival_lead": 4}, "demand_first"),
    ],
)
def test_a_world_that_breaks_the_model_is_doubted(world, settings, code):
    row, codes = audited(simulate_chain(world, 1, **QUIET, **settings).sales())
    assert code in codes and row.verdict == "inconclusive" and pd.isna(row.profit_from)
    if world == "harsh_rises":
        assert list(map(float, re.findall(r"about (-\d\.\d)", row.note))) == pytest.approx(
            [-2.6, -1.4], abs=0.2
        )


@pytest.mark.parametrize("advertises", [0, 0.5])
def test_a_cost_that_shifts_demand_is_doubted_and_one_that_only_moves_is_not(sales, advertises):
    rng = np.random.default_rng(0)
    moved = np.exp((rng.normal(0, 0.04, (8, 120)) * (rng.random((8, 120)) < 0.1)).cumsum(axis=1)).ravel()
    _, codes = audited(sales.assign(cost=sales.cost * moved, quantity=sales.quantity * moved**-advertises))
    assert ("cost_shifts_demand" in codes) == bool(advertises)


def test_prices_that_other_products_explain_between_them_are_in_lockstep(sales):
    moves = [simulate_chain("static", seed, **QUIET, promo_share=0).sales() for seed in (1, 2)]
    price = moves[0].price * moves[1].price
    both = moves[0].assign(unit="both", price=price, quantity=moves[0].quantity * moves[1].price ** -2.0)
    row, codes = audited(
        pd.concat([both, moves[0].assign(unit="x"), moves[1].assign(unit="y")]).drop(columns="cost")
    )
    assert "lockstep" in codes and "'x'" in row.note and row.elasticity == pytest.approx(-2, abs=0.2)
