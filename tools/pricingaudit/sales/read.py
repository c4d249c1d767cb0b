"""The reader's steps in order, from a path or a DataFrame to a clean panel and its ledger."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pricingaudit.sales import periods
from pricingaudit.sales.checks import amounts as checks
from pricingaudit.sales.checks import crosschecks, reversals
from pricingaudit.sales.checks.merged_rows import check_bulk_prices, check_hidden_labels
from pricingaudit.sales.checks.mistyped_prices import find_stray_prices
from pricingaudit.sales.checks.part_periods import check_one_length, stunted_ends
from pricingaudit.sales.checks.totals import find_totals
from pricingaudit.sales.checks.zeros import check_lost_zeros
from pricingaudit.sales.files.source import Source, read_cells
from pricingaudit.sales.ledger import Ledger, Note, ReadingDoubt
from pricingaudit.sales.options import Options, as_options
from pricingaudit.sales.questions import Question, command_for, python_call
from pricingaudit.sales.roles.controls import as_kept, fill_blank_series
from pricingaudit.sales.roles.costs import with_unit_cost
from pricingaudit.sales.roles.roles import Roles, assign_roles, with_joined_labels
from pricingaudit.sales.roles.unused import unused_columns
from pricingaudit.sales.roles.vocabulary import role_of
from pricingaudit.sales.rows import dated_rows, own_name, with_amounts, without_empty_rows
from pricinglib.arrays import Floats
from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.panel import MIN_PERIODS
from pricinglib.phrases import plural

MAX_PRODUCTS = 5_000
MAX_REGIONS = 5_000


@dataclass(frozen=True)
class Sales:
    """`frame` has one row per unit, region and period, with a positive price and quantity.

    Its `period` rises by one each period, and `week` is that period's date or number. It may also hold
    `cost`, `base_price` (the price before promotions, NaN where unknown), the `controls` and the `groups`.
    `units` includes products of which no row was usable. `unused` holds the numbers of the columns that took
    no role and could have been controls, on the rows of `frame`.
    """

    path: Path | None
    frame: pd.DataFrame
    units: tuple[str, ...]
    controls: tuple[str, ...]
    groups: tuple[str, ...]
    promo: str | None
    frequency: periods.Frequency
    roles: dict[str, str]
    ledger: Ledger
    unused: dict[str, Floats] = field(repr=False)

    def doubts(self, unit: str | None = None) -> tuple[Note, ...]:
        """Why the reading may be wrong, for one product or for any."""
        found = (entry for entry in self.ledger.entries if entry.kind == "doubt")
        return tuple(entry for entry in found if unit is None or entry.concerns(unit))

    def refusal(self, unit: str) -> Note | None:
        """Why a product's rows can give no elasticity, if the reader saw a reason."""
        return next((e for e in self.ledger.entries if e.kind == "refusal" and e.concerns(unit)), None)

    @property
    def name(self) -> str:
        return self.path.name if self.path else "a table of sales"


def read_sales(
    source: Source, command: str = "audit", schedule: Sequence[str] = (), /, **given: Any
) -> Sales:
    """Read a CSV, TSV, Excel or Parquet file, or a DataFrame. Keywords are the fields of `Options`.

    A refusal whose answer the data show ends in a `command` to paste. Each doubt is also raised as a warning.
    """
    options = as_options(given)
    sales = read_or_ask(source, options, command, {"schedule": schedule} if schedule else {})
    if (count := sales.frame["period"].nunique()) < MIN_PERIODS:
        raise NotIdentifiedError(
            f"The data cover {plural(count, sales.frequency.noun)}, and {command} needs at least "
            f"{MIN_PERIODS} periods, not {count}. Export a longer history. {_two_way(sales, source, options)}"
        )
    return sales


def read_or_ask(
    source: Source, options: Options, command: str, more: dict[str, Any], keep: Sequence[str] = ()
) -> Sales:
    """`more` joins any command that is offered. `keep` names columns to carry along, with no role."""
    try:
        sales = _read(source, options, Ledger(), keep)
    except Question as question:
        line = command_for(command, source, options, question.answer | more)
        raise InputError(
            f"{question} If this is right, run: {line}" if question.answer else question
        ) from None
    for doubt in sales.doubts():
        warnings.warn(doubt.text, ReadingDoubt, stacklevel=4)
    return sales


def _two_way(sales: Sales, source: Source, options: Options) -> str:
    """What a short panel can still give, with the line that gets it."""
    if sales.frame["period"].nunique() < 2:
        return "One period cannot show what a change of price does."
    if sales.frame["region"].nunique() < 2:
        return (
            "With several regions, two_way would do; products that share an elasticity can be the --region."
        )
    rows = f"rows = {python_call('read_panel', source, options.given)}"
    return (
        "Or compare the regions with each other by two-way fixed effects, one product at a time: "
        f"import pricinglib as pl; {rows}; "
        f"print(pl.estimate(rows[rows.unit == {sales.frame['unit'].iloc[0]!r}], 'two_way').summary())"
    )


def _read(source: Source, options: Options, ledger: Ledger, keep: Sequence[str]) -> Sales:
    cells = without_empty_rows(read_cells(source, options, ledger))
    ledger.rows = len(cells)
    cells, options = with_joined_labels(cells, options, ledger)
    roles = assign_roles(cells, options, ledger, keep)
    rows, times = dated_rows(cells, roles, options, ledger)
    rows, controls = with_amounts(rows, cells, roles, options, ledger)
    rows = ledger.drop(rows, {"no product": rows["unit"].isna(), "no region": rows["region"].isna()})
    _check_size(rows, ledger)
    units = list(rows["unit"].cat.remove_unused_categories().cat.categories)
    checks.check_levels(rows, roles, ledger)
    check_hidden_labels(rows[~rows["copy"]], cells, roles, ledger)
    rows = crosschecks.per_item(rows, cells, roles, ledger)

    rows, frequency, daily = periods.place_in_periods(rows, times, options, ledger)
    zeros = rows.loc[rows["quantity"] == 0, [*periods.KEYS, "price"]]
    rows = ledger.drop(rows, {"an order or its reversal": reversals.reversed_orders(rows)})
    rows = ledger.drop(rows, {"marked as cancelled": reversals.marked_cancelled(cells, roles)[rows.index]})
    rows = _usable(fill_blank_series(rows, controls, ledger), controls, daily, ledger)
    _check_size(rows, ledger)
    checks.check_unit_price(rows, roles)
    checks.check_revenue(rows, roles)
    crosschecks.check_one_measure(rows, cells, roles, ledger)
    crosschecks.check_price_paid(rows, cells, roles, options.decimal, ledger)
    rows = crosschecks.with_base_price(with_unit_cost(rows, cells, roles, ledger), roles, ledger)

    groups = [own_name(name) for name in roles.groups]
    kept = {own_name(name): as_kept(cells[name], options.decimal) for name in roles.kept}
    numbers = [name for name in kept if pd.api.types.is_numeric_dtype(kept[name])]
    labels = [name for name in kept if name not in numbers]
    frame = periods.sum_to_periods(rows.assign(**kept), [*controls, *numbers], [*groups, *labels])
    for level in ("region", "unit"):
        if totals := find_totals(frame, level, ledger):
            rows = ledger.drop(rows, {"a total of other rows": rows[level].isin(totals)})
            frame = frame[~frame[level].isin(totals)].reset_index(drop=True)
            units = [unit for unit in units if level != "unit" or unit not in totals]
    if len(frame) < len(rows) and not daily:
        ledger.note(
            "repeats_summed",
            f"Summed {plural(len(rows) - len(frame), 'repeated row')} into others for the same product, "
            f"region and {frequency.noun}.",
        )
    if len(rows) > 1.2 * len(frame):
        reversals.check_outsized(rows, frame, ledger)
        check_bulk_prices(rows, daily, ledger)
    checks.check_not_cumulative(frame, roles)
    frame = _without(frame, find_stray_prices(frame, ledger), rows, "a stray price", ledger)
    if not daily:
        frame = _without(frame, stunted_ends(frame), rows, "a part-period at either end", ledger)
    check_one_length(frame, frequency, ledger)
    checks.check_controls(frame, [name for name in controls if role_of(name) != "control"])
    periods.note_calendar(frame, frequency, ledger)
    _note_single_series(roles, ledger)
    promo = own_name(roles.single.get("promo", ""))
    check_lost_zeros(frame, zeros, frequency, ledger)
    return Sales(
        path=None if isinstance(source, pd.DataFrame) else Path(source).expanduser().absolute(),
        frame=frame,
        units=tuple(units),
        controls=tuple(controls),
        groups=tuple(groups),
        promo=promo if promo in controls else None,
        frequency=frequency,
        roles=roles.described(),
        ledger=ledger,
        unused=unused_columns(rows, cells, roles.spare, frame, options.decimal),
    )


def _without(
    frame: pd.DataFrame, marked: pd.Series, rows: pd.DataFrame, reason: str, ledger: Ledger
) -> pd.DataFrame:
    """Drop whole periods, and count the file's rows behind them."""
    if not marked.any():
        return frame
    behind = pd.MultiIndex.from_frame(rows[periods.KEYS]).isin(frame[marked].set_index(periods.KEYS).index)
    ledger.drop(rows, {reason: behind})
    return frame[~marked].reset_index(drop=True)


def _usable(rows: pd.DataFrame, controls: list[str], daily: bool, ledger: Ledger) -> pd.DataFrame:
    receipts = periods.are_receipt_lines(rows, daily)
    if receipts and rows["copy"].any():
        ledger.note(
            "receipt_lines",
            f"Rows are receipt lines, so {plural(rows['copy'].sum(), 'identical line')} count as sales.",
        )
    gaps = {
        "missing or unreadable quantity": rows["quantity"].isna(),
        "missing or unreadable price": rows["price"].isna() & (rows["quantity"] > 0),
        "zero or negative price": (rows["price"] <= 0) & (rows["quantity"] > 0),
        **{f"missing {name}": rows[name].isna() & (rows["quantity"] > 0) for name in controls},
    }
    reasons = {
        "an exact copy of another row": rows["copy"] & (not receipts),
        "zero quantity": rows["quantity"] == 0,
        "negative quantity": rows["quantity"] < 0,
        **gaps,
    }
    if daily and not receipts:  # six days' sales would pass for a slow week
        lost = pd.concat(gaps, axis=1).any(axis=1)
        by_week = lost.groupby([rows[key] for key in periods.KEYS], observed=True)
        reasons["in a week with an unusable day"] = by_week.transform("any") & (by_week.transform("mean") < 1)
    return ledger.drop(rows, reasons)


def _check_size(rows: pd.DataFrame, ledger: Ledger) -> None:
    if rows.empty:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in ledger.dropped.items())
        raise InputError(f"No row is usable ({reasons}). Check the columns' roles and their values.")
    for level, noun, most in (("unit", "products", MAX_PRODUCTS), ("region", "regions", MAX_REGIONS)):
        if (count := rows[level].nunique()) > most:
            raise InputError(
                f"There are {count:,} {noun}; the limit is {most:,}. Split the file, or check --{level}."
            )


def _note_single_series(roles: Roles, ledger: Ledger) -> None:
    if "region" not in roles.single:
        ledger.warn(
            "one_series",
            "There is no region column, so each product is one series. A price change cannot be told from "
            "anything else that happened in the same period.",
        )
    if "unit" not in roles.single:
        ledger.note(
            "one_product", "There is no product column, so every row is taken to be the same product."
        )
