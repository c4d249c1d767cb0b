"""A schedule is a record: it is never lost, and its test can be read out a year later."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricingaudit.price_test.planning import _smallest
from pricinglib.cli import main
from pricinglib.simulation.shoppers import simulate_chain

SMALL = {"n_regions": 8, "n_weeks": 60, "future": 60, "shock_sd": 0.02}
DESIGN = {"test_regions": 8, "test_weeks": 48, "jobs": 1}


def dated(sales):
    return sales.assign(week=pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * (sales.week - 1), "D"))


def factors_of(schedule, delay=0):
    factors = schedule.pivot(index="region", columns="test_week", values="price_factor")
    return np.pad(factors.reindex(range(1, 9), fill_value=1), [(0, 0), (delay, 0)], constant_values=1)


def test_a_manager_pastes_her_way_from_one_report_to_two_read_outs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chains = {"Cola 2L": simulate_chain(seed=1, **SMALL), "Tea": simulate_chain(seed=2, **SMALL)}

    def export(tests):
        parts = [dated(chain.sales(tests.get(name))).assign(unit=name) for name, chain in chains.items()]
        pd.concat(parts).rename(columns={"quantity": "n"}).to_csv("my sales.csv", index=False)

    def paste(command):
        assert main(shlex.split(command)[1:]) == 0
        return capsys.readouterr().out

    export({})
    paste('pricinglib audit "my sales.csv" --quantity n --width 0.3')
    plans = pd.read_csv("pricinglib-audit/elasticities.csv").command
    readouts = [paste(command).partition("and run: ")[2] for command in plans]
    files = [re.search(r"--schedule (\S+)", command)[1] for command in readouts]
    export({name: factors_of(pd.read_csv(file)) for name, file in zip(chains, files, strict=True)})
    for name, command in zip(chains, readouts, strict=True):
        assert "--width" in command and f"{name}: -" in paste(command)
    kept = [pd.read_csv(f"pricinglib-plan/readout-{number}/elasticities.csv").unit[0] for number in (1, 2)]
    assert kept == list(chains)
    paste(f"{readouts[0]} --schedule {files[1]}")
    table = pd.read_csv("pricinglib-plan/readout-1/elasticities.csv")
    assert table.unit.tolist() == list(chains) and table.elasticity.tolist() == pytest.approx(
        [-2, -2], abs=0.3
    )


def test_an_earlier_schedule_is_kept_even_if_we_did_not_write_it(tmp_path):
    (hers := tmp_path / "schedule.csv").write_bytes(b"edited \xe9 by hand")
    first, second = (pl.plan(simulate_chain(**SMALL).sales(), seed=seed, **DESIGN) for seed in (0, 1))
    with pytest.raises(pl.InputError, match="schedule.csv would be replaced"):
        first.write(tmp_path)
    hers.rename(tmp_path / "schedule-1.csv")
    written = [plan.write(tmp_path)[-1].read_bytes() for plan in (first, first, second)]
    kept = [path.read_bytes() for path in sorted(tmp_path.glob("schedule-*.csv"))]
    assert kept == [b"edited \xe9 by hand", *written[1:]]


def test_a_test_starts_when_it_is_told_to():
    sales = simulate_chain(**SMALL).sales()
    for start, first in [("2025-04-07", "2025-04-07"), ("2025-04-02", "2025-04-07"), (None, "2025-02-24")]:
        assert pl.plan(dated(sales), start=start, **DESIGN).schedule.week.min() == pd.Timestamp(first)
    assert pl.plan(sales, start="70", **DESIGN).schedule.week.min() == 70
    for start, message in [("2024-06-03", "sales run to 2025-02-17"), ("3/4/2025", "a date such as")]:
        with pytest.raises(pl.InputError, match=message):
            pl.plan(dated(sales), start=start)


def test_ids_that_a_spreadsheet_would_round_are_warned_of():
    plan = pl.plan(simulate_chain(**SMALL).sales().assign(unit="4900001234567"), **DESIGN)
    assert "would round ids such as '4900001234567'" in plan.sales.ledger.warnings[-1]


def test_of_two_equal_tests_the_shorter_is_chosen():
    designs = pd.DataFrame(
        {"regions": [4, 8], "weeks": [96, 48], "width": [0.45, 0.49], "reaches_target": True}
    )
    assert _smallest(designs, 0.6)["weeks"] == 48


@pytest.fixture(scope="module")
def planned():
    chain = simulate_chain(seed=3, **SMALL)
    return chain, pl.plan(chain.sales(), **DESIGN).schedule


@pytest.mark.parametrize("delay", [0, 1, 5, 12])
def test_a_test_that_everyone_began_late_is_read_as_it_ran(planned, delay):
    chain, schedule = planned
    result = pl.readout(chain.sales(factors_of(schedule, delay)), schedule.assign(unit="Product."), jobs=1)
    row = result.table.iloc[0]
    assert (f"ran {delay} week" in row.note) == bool(delay) and row.regions_ignoring == 0
    assert row.elasticity == pytest.approx(-2, abs=0.25)


def test_a_response_that_is_still_growing_gives_no_advice(planned):
    chain = simulate_chain("slow", 3, **SMALL, late=0.8, decay=0.93)
    result = pl.readout(chain.sales(factors_of(planned[1])), planned[1], jobs=1)
    assert "unsettled" in set(result.notes.code) and pd.isna(result.table.profit_from[0])
    assert result.table.verdict[0] == "inconclusive"


def test_the_read_out_doubts_a_cost_as_the_audit_does(planned):
    chain, schedule = planned
    sales = chain.sales(factors_of(schedule))
    row = pl.readout(sales.assign(cost=12 * sales.cost), schedule, jobs=1).table.iloc[0]
    assert row.next_step == "Check today's price and cost." and pd.isna(row.profit_from)


def test_a_test_of_the_same_weeks_response_is_pointed_to_a_horizon_of_zero():
    chain = simulate_chain(seed=3, **SMALL)
    schedule = pl.plan(chain.sales(), horizon=0, **DESIGN | {"test_weeks": 16}).schedule.drop(
        columns="horizon"
    )
    sales = chain.sales(factors_of(schedule))
    assert "--horizon 0" in pl.readout(sales, schedule, jobs=1).table.note[0]
    factored = sales.merge(schedule, how="left").fillna({"price_factor": 1}).drop(columns=["price", "cost"])
    row = pl.audit(factored, price="price_factor", width=0.1, compare=False, jobs=1).table.iloc[0]
    assert "--horizon 0" in row.command and "Read this test out" in row.next_step
