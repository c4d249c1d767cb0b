"""Size a randomised regional price test by rehearsing it on the product's own history."""

import difflib
import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pricingaudit.audit.next_steps import Commands
from pricingaudit.price_test.comparison import Comparison, laid, volumes, with_past_prices
from pricingaudit.price_test.schedule import (
    Design,
    assign,
    candidate_designs,
    coming_periods,
    default_hold,
    log_step,
    schedule_of,
    steady_regions,
)
from pricingaudit.product import Product, crashed, products_of, run_on_products, why_not
from pricingaudit.report.output import as_csv, as_html, write_all
from pricingaudit.sales.cells.labels import as_text
from pricingaudit.sales.files.source import Source
from pricingaudit.sales.ledger import listed
from pricingaudit.sales.read import Sales, read_sales
from pricingaudit.sales.roles.roles import NOUNS
from pricinglib.arrays import Floats, Ints
from pricinglib.atomic import write_atomically
from pricinglib.drift.lags import default_horizon
from pricinglib.drift.model import fit_model
from pricinglib.drift.placebo import Placebos
from pricinglib.errors import InputError, NotIdentifiedError, check_level, check_number, check_whole
from pricinglib.periods import WEEK
from pricinglib.phrases import plural

FILES = ("plan.csv", "designs.csv", "schedule.csv")
REHEARSALS = 300  # for each length of test, shared among the counts of regions
LAST_REHEARSALS = 80
ROUNDED = re.compile(r"\d{12,}")  # ids that a spreadsheet shows, and saves, as 4.9E+11
MAX_STEP = 0.5
ROOM = 1.2  # nine in ten read-outs of simulated chains are within this multiple of their predicted width
COLUMNS = ["unit", "regions", "weeks", "step", "width", "reaches_target"]


@dataclass(frozen=True, eq=False)
class Plan:
    """`table` has each product's chosen test, `designs` every test tried, `schedule` the prices to set.

    A design has its `regions`, `weeks`, `step` and predicted `width`, and `reaches_target` if that is within
    the width asked for. `table` adds the `hold`, the `horizon` and a `reason`. Where no design has room to
    spare it has the narrowest, and if that is too wide the reason gives the step that it would need.
    The schedule's `test_week` counts its periods from 1.
    """

    table: pd.DataFrame
    designs: pd.DataFrame
    schedule: pd.DataFrame
    width: float
    sales: Sales = field(repr=False)
    _commands: Commands | None = field(repr=False, default=None)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `plan.csv`, `designs.csv` and `schedule.csv`, and return their paths.

        Every schedule that the folder has held is also kept there, as `schedule-1.csv` and so on.

        >>> import pricinglib as pl
        >>> pl.plan(pl.simulate(1, 2), test_regions=6, test_weeks=24).write("plan")[-1].name
        'schedule.csv'
        """
        files = dict(zip(FILES, map(as_csv, (self.table, self.designs, self.schedule)), strict=True))
        paths = write_all(folder, "plan", files)
        keep_schedule(paths[-1].parent, paths[-1].read_bytes())
        return paths

    def _closing(self, folder: Path) -> str:
        """What the command says once the files are written."""
        kept = keep_schedule(folder, (folder / "schedule.csv").read_bytes())
        out = kept.with_name(kept.stem.replace("schedule", "readout"))  # so that each test keeps its report
        line = self._commands.line("readout", schedule=kept, out=out) if self._commands else ""
        return (
            f"The test starts with {str(self.schedule['week'].min())[:10]}; --start sets another date. "
            f"Keep its schedule, {kept}, which no later plan replaces.\n"
            f"After the test, export the sales again under the same name, and run: {line}"
        )

    def _repr_html_(self) -> str:
        return as_html(self.table, self.table.columns)

    def __repr__(self) -> str:
        return "\n".join(f"{row.unit}: {row.reason}" for row in self.table.itertuples())


def keep_schedule(folder: Path, content: bytes) -> Path:
    """The numbered file that holds this schedule, written now if there is none."""
    paths = (folder / f"schedule-{number}.csv" for number in itertools.count(1))
    path = next(path for path in paths if not path.exists() or path.read_bytes() == content)
    if not path.exists():
        write_atomically(path, content)
    return path


def plan(
    source: Source,
    *,
    width: float = 0.6,
    step: float = 0.05,
    test_regions: int | None = None,
    test_weeks: int | None = None,
    hold: int | None = None,
    horizon: int | None = None,
    product: str | Sequence[str] | None = None,
    start: str | date | int | None = None,
    level: float = 0.95,
    seed: int = 0,
    jobs: int | None = None,
    **reading: Any,
) -> Plan:
    """Find each product's smallest randomised price test, in region-weeks, that should be decisive.

    In each round a random half of the test's regions charges more than usual while the rest charge less,
    and then they swap. Each design's width comes from rehearsals on the history, where it had no effect.
    A read-out's width varies round that, so the chosen design would still do if it came out a fifth wider.

    Parameters
    ----------
    source : pandas.DataFrame, str or path
        The sales history, as for `audit`.
    width : float
        The widest interval that the read-out should give.
    step : float
        The change either way, as a share of the usual price.
    test_regions, test_weeks : int, optional
        Fix the number of regions, or of periods.
    hold : int, optional
        The periods at each price; by default the horizon, and at least four weeks. A test of fixed length
        is cut into equal rounds.
    horizon : int, optional
        The periods that demand gets to settle; by default, about a quarter of a year.
    product : str or list of str, optional
        The products to plan for, in place of all. Each gets the same schedule either way.
    start : str, date or int, optional
        The test begins with the first period that is dated then or later; by default, the next one.
    level : float
        The interval's confidence level.
    seed : int
        The root of every random draw.
    jobs : int, optional
        The number of workers; by default, one for each core.
    **reading
        As for `audit`.

    Returns
    -------
    Plan
        Its `table`, the `designs` that were tried, the `schedule`, and `write(folder)`.

    References
    ----------
    Bojinov, I., Simchi-Levi, D. and Zhao, J. (2023). Design and analysis of switchback experiments.
    *Management Science* 69.

    Examples
    --------
    >>> import pricinglib as pl
    >>> planned = pl.plan(pl.simulate(1, 2), step=0.1, test_regions=6, test_weeks=24)
    >>> planned.schedule.shape, sorted(planned.schedule.price_factor.unique().tolist())
    ((144, 6), [0.9, 1.1])
    """
    width, step = check_number("width", width, 0.001), check_number("step", step, 0.001, MAX_STEP)
    for name, value in (("test_regions", test_regions), ("test_weeks", test_weeks), ("hold", hold)):
        check_whole(name, 1 if value is None else value, 1)
    seed, sales = check_whole("seed", seed), read_sales(source, "plan", **reading)
    horizon = default_horizon(sales.frequency.a_year) if horizon is None else check_whole("horizon", horizon)
    hold = hold or default_hold(horizon, sales.frequency == WEEK, test_weeks)
    _check_request(sales, test_regions, test_weeks, hold, horizon)
    weeks = coming_periods(sales, start)
    met = min(horizon, test_weeks - 1) if test_weeks else horizon
    request: dict[str, Any] = {
        "regions": test_regions,
        "periods": test_weeks,
        "hold": hold,
        "horizon": met,
        "seed": seed,
    }
    request |= {"level": check_level(level)}
    products = _asked_for(products_of(sales), product)
    results = run_on_products(rehearse, [{"product": one, **request} for one in products], jobs)
    chosen, tried, schedules = [], [], []
    for one, result in zip(products, results, strict=True):
        if result.failure:
            chosen.append({"unit": one.name, "reaches_target": False, "reason": why_not(result)})
            continue
        rows = [(one.name, design.regions, design.periods, step, wide) for design, wide in result.value]
        designs = pd.DataFrame(rows, columns=COLUMNS[:-1])
        designs["width"] /= log_step(step)
        tried.append(designs.assign(reaches_target=designs["width"] <= width))
        best = _smallest(tried[-1], width) | {"hold": hold, "horizon": met}
        chosen.append({**best, "reason": _reason(best, width, sales.frequency.noun, horizon)})
        rng = np.random.default_rng([seed, sales.units.index(one.name)])
        schedules.append(schedule_of(one, Design(best["regions"], best["weeks"], hold), step, weeks, rng))
    if not tried:
        error = InputError if any(map(crashed, results)) else NotIdentifiedError
        raise error(f"No product can be planned. {products[0].name}: {chosen[0]['reason']}")
    table = pd.DataFrame(chosen, columns=[*COLUMNS, "reason", "hold", "horizon"])
    schedule = _with_own_ids(pd.concat(schedules, ignore_index=True).assign(horizon=met), source, sales)
    if codes := [
        one for one in np.unique(schedule[["unit", "region"]].astype(str)) if ROUNDED.fullmatch(one)
    ]:
        sales.ledger.warn(
            "long_codes",
            f"A spreadsheet would round ids such as {listed(codes, 1)} if it saved the schedule. Keep the "
            "file as it is written, and work on a copy.",
        )
    given = {"width": None if width == 0.6 else width, "level": None if level == 0.95 else level}
    commands = Commands(source, reading | given)
    return Plan(table, pd.concat(tried, ignore_index=True), schedule, width, sales, commands)


def _asked_for(products: list[Product], names: object) -> list[Product]:
    if names is None:
        return products
    asked = [as_text(name) for name in (names if pd.api.types.is_list_like(names) else [names])]  # type: ignore[attr-defined]
    known = [one.name for one in products]
    if not asked or (unknown := [name for name in asked if name not in known]):
        nearest = difflib.get_close_matches(unknown[0], known, cutoff=0) if asked else known
        cause = f"There is no product {listed(unknown)}" if asked else "No product was named"
        raise InputError(f"{cause}. Give --product a name from the sales, such as {listed(nearest, 3)}.")
    return [one for one in products if one.name in asked]


def _with_own_ids(schedule: pd.DataFrame, source: Source, sales: Sales) -> pd.DataFrame:
    """Ids that a DataFrame held as numbers go back to numbers, so that the schedule merges with it."""
    for role in ("unit", "region"):
        column = (
            source.get(sales.roles.get(NOUNS.get(role, role))) if isinstance(source, pd.DataFrame) else None
        )
        if isinstance(column, pd.Series) and pd.api.types.is_numeric_dtype(column):
            schedule[role] = schedule[role].map(
                {as_text(one): one for one in column.dropna().unique().tolist()}
            )
    return schedule


def _check_request(sales: Sales, regions: int | None, periods: int | None, hold: int, horizon: int) -> None:
    history, noun = sales.frame["period"].nunique(), sales.frequency.noun
    if regions is not None and regions > (known := sales.frame["region"].nunique()):
        raise InputError(f"The history has {plural(known, 'region')}. Ask for no more with --test-regions.")
    if not 2 * hold <= (periods or history) <= history or (not periods and horizon >= history):
        raise InputError(
            f"A test must last from {2 * hold} {noun}s, twice --hold, to the {history} of the history "
            "on which it is rehearsed, and outlast the horizon. Change --test-weeks, --hold or --horizon."
        )


def rehearse(
    product: Product,
    regions: int | None,
    periods: int | None,
    hold: int,
    horizon: int,
    seed: int,
    level: float,
) -> list[tuple[Design, float]]:
    """Each design's width for a step of one in log price. A smaller step widens it in proportion.

    Rehearsals all over the history give the multiple of the standard error that covers. The standard error
    is that of rehearsals at its end, since a read-out has no later sales to draw on either.
    """
    panel, eligible = product.panel(), steady_regions(product)
    model = fit_model(with_past_prices(panel, horizon))
    shape = (model.shape[0], int(np.ptp(panel.period)) + 1)
    comparison = Comparison(model, volumes(panel), np.zeros(shape[0], np.int64) if shape[0] > 1 else None)
    designs = candidate_designs(len(eligible), model.shape[1], regions, periods, hold, horizon)
    widths = {}
    for length in {design.periods for design in designs}:
        alike = [design for design in designs if design.periods == length]
        anywhere, last = (
            [
                comparison.placebos(
                    partial(_placed, one, eligible, shape, at_end), draws // len(alike), horizon, seed, level
                )
                for one in alike
            ]
            for draws, at_end in ((REHEARSALS, False), (LAST_REHEARSALS, True))
        )
        pooled = Placebos(*np.hstack([(run.estimates, run.ses) for run in anywhere]), level)  # type: ignore[call-arg]
        for design, run in zip(alike, last, strict=True):
            if 2 * len(pooled.ses) > REHEARSALS and 2 * len(run.ses) > LAST_REHEARSALS // len(alike):
                widths[design] = 2 * pooled.critical * float(run.ses.mean())  # else too many met no sales
    if not widths:
        raise NotIdentifiedError(
            "Its history has too few regions or periods to rehearse this test; ask for less."
        )
    return [(design, widths[design]) for design in designs if design in widths]


def _placed(design: Design, eligible: Ints, shape: tuple[int, int], at_end: bool, rng: Generator) -> Floats:
    """The test's log price changes, laid on random regions and a stretch of the history."""
    latest, regions = shape[1] - design.periods, rng.choice(eligible, design.regions, replace=False)
    return laid(
        assign(rng, 1, design)[0], regions, latest if at_end else int(rng.integers(latest + 1)), shape
    )


def _smallest(designs: pd.DataFrame, target: float) -> dict[str, Any]:
    """The fewest region-weeks that reach the target with `ROOM`, then the shortest; or else the narrowest."""
    designs = designs.assign(size=designs["regions"] * designs["weeks"])
    reaching = designs[ROOM * designs["width"] <= target].sort_values(["size", "weeks"])
    return (reaching if len(reaching) else designs.sort_values("width")).to_dict("records")[0]


def _reason(design: dict[str, Any], target: float, noun: str, horizon: int) -> str:
    test = f"{plural(design['regions'], 'region')} for {plural(design['weeks'], noun)}"
    test += f", each price held for {design['hold']},"
    brief = ""
    if design["horizon"] < horizon:
        brief = (
            f" So short a test speaks for {plural(design['horizon'], noun)} after a change, not {horizon}."
        )
    step = f"step of {100 * design['step']:g}%"
    if design["reaches_target"]:
        if ROOM * design["width"] > target:
            brief += f" That is close to the {target:g} asked for, and may miss it; a larger --step is safer."
        return f"A {step} in {test} should give a width of {design['width']:.2f}.{brief}"
    needed = np.ceil(100 * np.tanh(log_step(design["step"]) * design["width"] / target))
    remedy = (
        f"would need a step of {needed:.0f}%" if needed <= 100 * MAX_STEP else "no sensible step mends that"
    )
    return (
        f"No test with a {step} reaches {target:g}: the best, {test} "
        f"gives {design['width']:.2f} and {remedy}.{brief}"
    )
