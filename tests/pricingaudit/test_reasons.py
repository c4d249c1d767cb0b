"""Every reason is true of the file, and every next step leads somewhere."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricingaudit.chapter_input import chapter_source
from pricinglib.scanner import week_number
from pricinglib.simulation.shoppers import simulate_chain

QUIET = {"n_regions": 8, "shock_sd": 0.02}
TESTED = {"n_regions": 10, "n_zones": 3, "future": 48}


def audited(sales, **options):
    return pl.audit(sales, compare=False, jobs=1, **options)


def first(sales, **options):
    return audited(sales, **options).table.iloc[0]


@pytest.fixture(scope="module")
def sales():
    return simulate_chain("static", 0, **QUIET).sales()


def crossover():
    halves = np.transpose([np.resize([1, -1], 10), np.repeat([1, -1], 5)])
    return 1 + 0.05 * np.kron(halves, np.repeat([1, -1], 12))


def read_out(sales, factors, **options):
    region, week = np.indices(factors.shape).reshape(2, -1)
    schedule = pd.DataFrame({"region": region + 1, "week": week + 121, "price_factor": factors.ravel()})
    result = pl.readout(sales, schedule, jobs=1, **options)
    return result.table.iloc[0], set(result.notes.code)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("world", ["very_slow", "slow"])
def test_a_response_that_is_still_growing_is_decisive_for_neither_tool(world, seed):
    chain = simulate_chain(world, seed, **TESTED, shock_sd=0.03)
    for row in (first(chain.sales()), read_out(chain.sales(crossover()), crossover())[0]):
        assert row.width < 0.6 and "over 12 weeks" in row.reason
        assert (row.verdict == "decisive") == (world == "slow") == pd.notna(row.profit_from)
        assert ("still adjusting" in row.reason) == (world == "very_slow")


def test_a_longer_horizon_is_offered_only_where_the_history_could_settle_it():
    sales = simulate_chain("very_slow", 0).sales()
    narrow, wide = (first(sales, width=width).command for width in (0.6, 0.1))
    assert (narrow.split()[1], wide.split()[1]) == ("audit", "plan")
    assert "--horizon 24" in narrow and "--horizon 24" in wide


def test_a_history_too_short_for_a_longer_horizon_is_not_offered_one():
    row = first(simulate_chain("very_slow", 0, n_weeks=36, n_moves=6, shock_sd=0.005).sales())
    assert "still adjusting" in row.reason and row.next_step == "Export a longer history."


@pytest.mark.parametrize("regions", [range(1, 9), range(1, 8)])
def test_an_old_cost_is_not_todays(sales, regions):
    row = first(sales.assign(cost=sales.cost.mask((sales.week > 40) & sales.region.isin(regions))))
    assert row.verdict == "decisive" and row[["margin", "profit_from", "profit_change"]].isna().all()
    assert ("for 80 weeks" if len(regions) == 8 else "most of its sales") in row.note


def test_a_cost_from_the_last_quarter_will_do(sales):
    assert first(sales.assign(cost=sales.cost.mask(sales.week > 112))).margin == pytest.approx(0.4)


def test_an_interval_that_reaches_zero_promises_no_profit():
    chain = simulate_chain("static", 0, **TESTED, elasticity=0.0, shock_sd=0.02)
    row, tested = first(chain.sales()), read_out(chain.sales(crossover()), crossover())[0]
    for one in (row, tested):
        assert one.lower < 0 < one.upper and one.profit_from == "unclear" and "test" in one.next_step
    assert pd.isna(row.profit_change)


def test_the_juices_history_ends_before_their_price_test():
    assert week_number(chapter_source("", 1, 83).week).max() == 153


@pytest.mark.parametrize("missing", [0, 0.15])
def test_each_regions_own_moves_are_counted_under_chain_wide_promotions(missing):
    sales = simulate_chain("static", 0, n_regions=8, promo_share=0).sales()
    promo = (sales.week % 6 == 0) * 1
    cut = 1 - 0.3 * promo
    sales = sales.assign(promo=promo, price=sales.price * cut, quantity=sales.quantity * cut**-2)
    row = first(sales.sample(frac=1 - missing, random_state=0), width=0.05)
    assert row.regular_moves == pytest.approx(12, abs=1.5) and row.regular_paths > 6
    assert "independent price paths" in row.reason and "as one" not in row.reason


@pytest.mark.parametrize("pattern", [[0, 0, 1, 1], [0, 0, 0, 0, 1, 1], [0, 1, 1]])
def test_a_price_that_goes_to_and_fro_has_no_lasting_elasticity(sales, pattern):
    price = 11.99 - np.resize(pattern, 121)[sales.week]
    noise = np.random.default_rng(0).lognormal(0, 0.05, len(sales))
    row = first(sales[["region", "week"]].assign(price=price, quantity=1e6 * price**-3 * noise))
    assert row.verdict == "not identified" and "regular price never moves" in row.reason
    assert row.promotional and row.same_period_elasticity == pytest.approx(-3, abs=0.15)


@pytest.mark.parametrize(
    "kept", [lambda rows: rows.sample(frac=0.7, random_state=0), lambda rows: rows[:600]]
)
def test_lockstep_is_noted_for_both_products(sales, kept):
    noise = np.random.default_rng(0).lognormal(0, 0.02, len(sales))
    twin = sales.assign(unit="twin", price=2 * sales.price, quantity=sales.quantity * noise)
    notes = audited(pd.concat([sales, kept(twin)]).drop(columns="cost")).notes
    assert notes.unit[notes.code == "lockstep"].tolist() == ["product", "twin"]


def test_a_test_read_halfway_needs_only_to_finish():
    chain = simulate_chain("static", 0, **TESTED)
    row, _ = read_out(chain.sales(crossover()[:, :18]), crossover())
    assert "18 of the test's 48 weeks" in row.reason and "times" not in row.reason
    assert row.next_step.startswith("Let the test finish")


@pytest.mark.parametrize(
    ("factors", "weeks", "frozen"),
    [
        (crossover(), 18, False),
        (crossover(), 24, False),
        (crossover(), 24, True),
        (crossover()[:, :1].repeat(48, axis=1), 20, False),
    ],
)
def test_an_abandoned_test_is_noticed(factors, weeks, frozen):
    chain, charged = simulate_chain("static", 0, **TESTED, promo_share=0), factors.copy()
    charged[:, weeks:] = charged[:, [weeks - 1]] if frozen else 1
    row, codes = read_out(chain.sales(charged), factors, width=0.3)
    assert "abandoned" in codes and row.lower < -2 < row.upper and "times" not in row.reason
    assert row.periods in ((24, 36) if frozen else (weeks,))
    assert "abandoned" not in read_out(chain.sales(factors), factors)[1]


def test_to_keep_a_price_needs_no_test():
    row = first(simulate_chain("static", 0, **QUIET, margin=0.5).sales())
    assert row.next_step == "Keep the price." and not row.command


def test_a_cost_column_that_was_read_is_not_asked_for(sales):
    other = simulate_chain("static", 1, **QUIET).sales().assign(unit="tea", cost=np.nan)
    row = audited(pd.concat([sales, other])).table.iloc[1]
    assert "fill in its costs" in row.next_step and not row.command
    assert "--cost" in first(sales.drop(columns="cost")).command


@pytest.mark.parametrize("weeks", [10, 30])
def test_a_new_product_has_only_to_wait(sales, weeks):
    other = simulate_chain("static", 1, **QUIET).sales().assign(unit="tea")
    row = audited(pd.concat([sales, other[other.week > 120 - weeks]])).table.iloc[1]
    assert row.next_step.startswith(f"Wait for {36 - weeks} more weeks")


def test_a_small_price_keeps_its_digits(sales, tmp_path):
    scale = 0.015 / first(sales).todays_price
    result = audited(sales.assign(price=sales.price * scale, cost=sales.cost * scale))
    page = result.write(tmp_path)[0].read_text(encoding="utf-8")
    assert "price of 0.015 and cost of 0.009" in page and "Price 0.015, cost 0.009" in page


@pytest.mark.parametrize("width", [320, 375])
def test_the_profit_column_fits_a_phone(browser, sales, tmp_path, width):
    report, _ = audited(sales.assign(unit="Tropicana Premium 96 oz"), change=0.3).write(tmp_path)
    with browser.new_page(viewport={"width": width, "height": 700}) as page:
        page.goto(report.as_uri())
        table = page.locator(".scroll", has_text="Profit")
        assert table.evaluate("box => box.scrollWidth <= box.clientWidth")
