"""Size a randomised regional price test by rehearsing it on the product's own history."""

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pricinglib.analyst.output import as_csv, as_html, write_all
from pricinglib.analyst.product import Product, crashed, products_of, run_on_products, why_not
from pricinglib.analyst.schedule import (
    Design,
    assign,
    candidate_designs,
    log_step,
    schedule_of,
    steady_regions,
)
from pricinglib.errors import InputError, NotIdentifiedError, check_number, check_whole
from pricinglib.estimation.drift.model import fit_model
from pricinglib.estimation.drift.placebo import run_placebos
from pricinglib.panel import Floats, Ints
from pricinglib.readers.sales.ledger import counted
from pricinglib.readers.sales.periods import WEEK
from pricinglib.readers.sales.read import Sales, read_sales
from pricinglib.readers.sales.source import Source

FILES = ("plan.csv", "designs.csv", "schedule.csv")
REHEARSALS = 200
MAX_STEP = 0.5
COLUMNS = ["unit", "regions", "weeks", "step", "width", "reaches_target"]


@dataclass(frozen=True, eq=False)
class Plan:
    """`table` has each product's chosen test, `designs` every test tried, `schedule` the prices to set."""

    table: pd.DataFrame
    designs: pd.DataFrame
    schedule: pd.DataFrame
    width: float
    sales: Sales = field(repr=False)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `plan.csv`, `designs.csv` and `schedule.csv`, and return their paths."""
        contents = map(as_csv, (self.table, self.designs, self.schedule))
        return write_all(folder, dict(zip(FILES, contents, strict=True)), self.sales.path)

    def _repr_html_(self) -> str:
        return as_html(self.table, self.table.columns)

    def __repr__(self) -> str:
        return "\n".join(f"{row.unit}: {row.reason}" for row in self.table.itertuples())


def plan(
    source: Source,
    *,
    width: float = 0.6,
    step: float = 0.05,
    test_regions: int | None = None,
    test_weeks: int | None = None,
    hold: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    **reading: Any,
) -> Plan:
    """Find each product's smallest price test whose own 95% interval should be at most `width` wide.

    Test regions alternate between `step` above and `step` below their usual price, keeping each for `hold`
    periods (four weeks, or one longer period). Smallest means fewest region-weeks; `test_regions` and
    `test_weeks` fix either number. The source and the other keywords are those of `audit`.
    """
    width, step = check_number("width", width, 0.001), check_number("step", step, 0.001, MAX_STEP)
    for name, value in (("test_regions", test_regions), ("test_weeks", test_weeks), ("hold", hold)):
        check_whole(name, 1 if value is None else value, 1)
    seed, sales = check_whole("seed", seed), read_sales(source, **reading)
    hold = hold or (4 if sales.frequency == WEEK else 1)
    _check_request(sales, test_regions, test_weeks, hold)
    products = products_of(sales)
    request = {"regions": test_regions, "periods": test_weeks, "hold": hold, "seed": seed}
    results = run_on_products(rehearse, [{"product": one, **request} for one in products], jobs)
    chosen, tried, schedules = [], [], []
    for number, (product, result) in enumerate(zip(products, results, strict=True)):
        if result.failure:
            chosen.append({"unit": product.name, "reaches_target": False, "reason": why_not(result)})
            continue
        rows = [(product.name, one.regions, one.periods, step, wide) for one, wide in result.value]
        designs = pd.DataFrame(rows, columns=COLUMNS[:-1])
        designs["width"] /= log_step(step)
        tried.append(designs.assign(reaches_target=designs["width"] <= width))
        best = _smallest(tried[-1])
        chosen.append({**best, "reason": _reason(best, width, sales.frequency.noun)})
        design = Design(best["regions"], best["weeks"], hold)
        schedules.append(schedule_of(sales, product, design, step, np.random.default_rng([seed, number])))
    if not tried:
        error = InputError if any(map(crashed, results)) else NotIdentifiedError
        raise error(f"No product can be planned. {products[0].name}: {chosen[0]['reason']}")
    table = pd.DataFrame(chosen, columns=[*COLUMNS, "reason"])
    return Plan(
        table, pd.concat(tried, ignore_index=True), pd.concat(schedules, ignore_index=True), width, sales
    )


def _check_request(sales: Sales, regions: int | None, periods: int | None, hold: int) -> None:
    history, noun = sales.frame["period"].nunique(), sales.frequency.noun
    if regions is not None and regions > (known := sales.frame["region"].nunique()):
        raise InputError(f"The history has {counted(known, 'region')}. Ask for no more with --test-regions.")
    if not 2 * hold <= (periods or history) <= history:
        raise InputError(
            f"A test must last from {2 * hold} {noun}s, twice --hold, to the {history} of the history "
            "on which it is rehearsed. Change --test-weeks or --hold."
        )


def rehearse(
    product: Product, regions: int | None, periods: int | None, hold: int, seed: int
) -> list[tuple[Design, float]]:
    """Each design's width for a step of one in log price. A smaller step widens it in proportion."""
    model, eligible = fit_model(product.panel()), steady_regions(product)
    widths = []
    for design in candidate_designs(len(eligible), model.shape[1], regions, periods, hold):
        placebos = run_placebos(model, partial(_placed, design, eligible, model.shape), REHEARSALS, seed)
        if len(placebos.ses) > REHEARSALS / 2:  # else too many rehearsals met no sales
            widths.append((design, placebos.width))
    if not widths:
        raise NotIdentifiedError(
            "Its history has too few regions or periods to rehearse this test; ask for less."
        )
    return widths


def _placed(design: Design, eligible: Ints, shape: tuple[int, ...], rng: Generator, draws: int) -> Floats:
    """The test's log price changes, laid on random regions and a random stretch of the history."""
    regions = rng.permuted(np.tile(eligible, (draws, 1)), axis=1)[:, : design.regions]
    periods = rng.integers(0, shape[1] - design.periods + 1, (draws, 1)) + np.arange(design.periods)
    paths = np.zeros((draws, *shape))
    paths[np.arange(draws)[:, None, None], regions[:, :, None], periods[:, None, :]] = assign(
        rng, draws, design
    )
    return paths


def _smallest(designs: pd.DataFrame) -> dict[str, Any]:
    """The fewest region-weeks that reach the target; failing that, the narrowest interval."""
    size = (designs["regions"] * designs["weeks"]).where(designs["reaches_target"], np.inf)
    return designs.assign(size=size).sort_values(["size", "width"]).to_dict("records")[0]


def _reason(design: dict[str, Any], target: float, noun: str) -> str:
    test = f"{counted(design['regions'], 'region')} for {counted(design['weeks'], noun)}"
    if design["reaches_target"]:
        return f"A step of {100 * design['step']:g}% in {test} should give a width of {design['width']:.2f}."
    needed = np.ceil(100 * np.tanh(log_step(design["step"]) * design["width"] / target))
    remedy = (
        f"would need a step of {needed:.0f}%" if needed <= 100 * MAX_STEP else "no sensible step mends that"
    )
    return (
        f"No test with a step of {100 * design['step']:g}% reaches {target:g}: the best, {test}, "
        f"gives {design['width']:.2f} and {remedy}."
    )
