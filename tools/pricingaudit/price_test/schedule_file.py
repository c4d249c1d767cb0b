"""A schedule of price factors, read back and matched to the sales of the test."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.dates import as_times
from pricingaudit.sales.cells.labels import as_ids, as_text, is_blank, loosely
from pricingaudit.sales.cells.numbers import as_numbers
from pricingaudit.sales.checks.totals import TOTAL
from pricingaudit.sales.files.source import Source, read_cells
from pricingaudit.sales.ledger import Ledger, Note, listed
from pricingaudit.sales.options import Options
from pricingaudit.sales.read import Sales
from pricingaudit.sales.roles.roles import NOUNS
from pricingaudit.sales.roles.vocabulary import plain, role_of
from pricinglib.errors import InputError
from pricinglib.periods import YEAR
from pricinglib.phrases import plural
from pricinglib.textfiles import as_typed

FACTORS = (0.25, 4.0)
_CELL = ["unit", "region", "period"]
_NAMES = {
    "unit": ("unit",),
    "region": ("region",),
    "week": ("week",),
    "price_factor": ("pricefactor", "factor", "pricemultiplier", "multiplier"),
    "stratum": ("stratum", "strata"),
    "horizon": ("horizon",),
}
_ROLES = {"unit": ("unit",), "region": ("region",), "week": ("date", "week", "month", "quarter", "year")}


@dataclass(frozen=True, eq=False)
class Schedule:
    """`rows` has unit, region, period, price_factor, stratum and horizon, under the sales' names and periods.

    The horizon is the one planned for, if it was stated. `absent` names the products that the sales lack.
    """

    rows: pd.DataFrame
    absent: tuple[str, ...]
    notes: tuple[Note, ...]

    @property
    def dates(self) -> tuple[str, str]:
        return _label(self.rows["week"].min()), _label(self.rows["week"].max())


def read_schedules(sources: Sequence[Source], sales: Sales, date_order: str | None = None) -> Schedule:
    """One schedule or several, as one."""
    if not sources:
        raise InputError("There is no schedule. Give the one that `pricinglib plan` wrote.")
    each = [_read_schedule(source, sales, date_order) for source in sources]
    rows = pd.concat([one.rows for one in each]).drop_duplicates([*_CELL, "price_factor"])
    if (twice := rows.duplicated(_CELL)).any():
        row = rows[twice].iloc[0]
        raise InputError(
            f"Row {row.name} of {'a' if len(each) > 1 else 'the'} schedule gives region {row['region']!r} a "
            f"second factor for {_label(row['week'])}. Keep one row for each product, region and "
            f"{sales.frequency.noun}, from the schedule that was used."
        )
    absent = tuple(dict.fromkeys(name for one in each for name in one.absent))
    return Schedule(rows, absent, tuple(dict.fromkeys(note for one in each for note in one.notes)))


def _read_schedule(source: Source, sales: Sales, date_order: str | None) -> Schedule:
    try:
        rows = _typed(read_cells(source, Options(), Ledger()), sales, date_order)
    except InputError as error:
        raise InputError(f"The schedule cannot be read. {error}") from None
    units = _matched(rows, "unit", sales.units, NOUNS["unit"] in sales.roles)
    regions = _matched(rows, "region", sales.frame["region"].unique(), "region" in sales.roles)
    if units.isna().all() or regions[units.notna()].isna().mean() > 0.5:
        role, noun, lost = (
            ("unit", "products", units) if units.isna().all() else ("region", "regions", regions)
        )
        ours, theirs = listed(rows[role][lost.isna()].unique(), 3), listed(sales.frame[role].unique(), 3)
        raise _mismatch(
            sales,
            f"it names the {noun} {ours}, and the sales have {theirs}. Use the schedule that was planned "
            f"from this export, or name the matching column with --{role}.",
        )
    absent, notes = tuple(rows["unit"][units.isna()].unique()), []
    if len(lost := rows["region"][regions.isna() & units.notna()].unique()):
        notes.append(
            Note("regions_absent", f"The sales lack {plural(len(lost), 'scheduled region')}: {listed(lost)}.")
        )
    rows = rows.assign(unit=units, region=regions).dropna(subset=["unit", "region"])
    rows = rows.assign(period=_periods(rows["week"], sales))
    notes += _check_overlap(rows[rows["price_factor"] != 1], sales)
    if (rows["unit"] == "").all():  # no product was named, so the schedule is for all
        rows = rows.drop(columns="unit").merge(pd.DataFrame({"unit": sales.units}), how="cross")
    return Schedule(rows, absent, tuple(notes))


def _typed(cells: pd.DataFrame, sales: Sales, date_order: str | None) -> pd.DataFrame:
    cells = cells.loc[:, [cells.empty or not is_blank(column).all() for _, column in cells.items()]]
    names = {role: name for role in _NAMES if (name := _column(cells, role, sales))}
    needed = ["week", "price_factor"]
    if sales.frame["region"].nunique() > 1:
        needed.append("region")
    if missing := [role for role in needed if role not in names]:
        raise InputError(
            f"It has no column {listed(missing)} among {listed(cells.columns)}. It needs region, week and "
            "price_factor, and unit unless it is for every product."
        )
    cells = cells[list(names.values())].set_axis(list(names), axis=1)
    filled = pd.concat({role: ~is_blank(cells[role]) for role in names}, axis=1)
    total = cells[~filled["week"]].astype(str).map(lambda cell: bool(TOTAL.search(str(cell)))).any(axis=1)
    header = cells["price_factor"].astype(str) == names["price_factor"]
    cells = cells[(filled.sum(axis=1) > 1) & ~cells.index.isin(total.index[total]) & ~header]
    if cells.empty:
        raise InputError("It has no rows. Give the schedule.csv that `pricinglib plan` wrote.")
    times = as_times(cells["week"], date_order, role_of(sales.roles[NOUNS["week"]]), sales.frequency)
    rows = pd.DataFrame({"week": times.values})
    for role in ("unit", "region", "stratum"):
        rows[role] = as_ids(cells[role].map(as_typed)).astype(object) if role in names else ""
    percent = cells["price_factor"].astype(str).str.contains("%")
    bare = (
        cells["price_factor"].astype(object).mask(percent, cells["price_factor"].astype(str).str.strip(" %"))
    )
    rows["price_factor"] = as_numbers(bare) / np.where(percent, 100, 1)
    rows["price_factor"] = rows["price_factor"].where(rows["price_factor"].between(*FACTORS))
    for role, hint in {
        "week": "a date or a period's number",
        "price_factor": "a multiple of the usual price, such as 1.05 for 5% more",
        **dict.fromkeys(("unit", "region", "stratum"), "a name or a number"),
    }.items():
        if (bad := rows[role].isna()).any():
            cell = as_text(cells[role][bad].fillna("").iloc[0])[:40]
            raise InputError(f"Row {bad.idxmax()} has {cell!r} under {names[role]!r}. Write {hint}.")
    if (rows["price_factor"] == 1).all():
        raise InputError("Every price_factor is 1, so no price was tested.")
    horizon = as_numbers(cells["horizon"]) if "horizon" in names else pd.Series(np.nan, rows.index)
    return rows.assign(horizon=horizon.where(horizon >= 0))


def _column(cells: pd.DataFrame, role: str, sales: Sales) -> str | None:
    """The column with our name for a role; else with the sales file's; else with any name for it."""
    for found in (
        [name for name in cells if plain(name) in _NAMES[role]],
        [name for name in cells if name == sales.roles.get(NOUNS.get(role, role))],
        [name for name in cells if role_of(name) in _ROLES.get(role, ())],
    ):
        if len(found) > 1:
            raise InputError(f"The {role} could be any of {listed(found)}. Keep one, and call it {role!r}.")
        if found:
            return found[0]
    return None


def _matched(rows: pd.DataFrame, role: str, known: Iterable[str], labelled: bool) -> pd.Series:
    """The sales' name for each id. A spreadsheet turns 007 into 7, so failing an exact match that will do."""
    names = list(known)
    if role == "unit" and (rows[role] == "").all():
        return rows[role]
    if len(names) == rows[role].nunique() == 1 and (not labelled or rows[role].iloc[0] in ("", "all")):
        return pd.Series(names[0], rows.index)
    loose = pd.Series(names, [_without_zeros(name) for name in names])
    lookup = dict(loose[~loose.index.duplicated(keep=False)])
    exact = set(names)
    found = {one: one if one in exact else lookup.get(_without_zeros(one)) for one in rows[role].unique()}
    return rows[role].map(found)


def _without_zeros(name: str) -> str:
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", loosely(name))


def _periods(week: pd.Series, sales: Sales) -> pd.Series:
    """The sales' period for each of the schedule's dates or numbers, beyond their ends too."""
    period, label = sales.frame.loc[sales.frame["period"].idxmax(), ["period", "week"]]
    dated, numbered = isinstance(label, pd.Timestamp), pd.api.types.is_numeric_dtype(week)
    if dated and numbered and sales.frequency == YEAR:
        return (period + week - label.year).astype(int)
    if dated == numbered:
        ends = f"it starts in {_label(week.min())} and the sales end in {_label(label)}"
        raise _mismatch(sales, f"{ends}. Give dates in both, or period numbers in both.")
    if numbered:
        return (period + week - label).astype(int)
    (unit, size), *_ = sales.frequency.step.kwds.items()
    if unit == "months":
        return period + (12 * (week.dt.year - label.year) + week.dt.month - label.month) // size
    days = (week.dt.normalize() - label).dt.days
    if (days % 7).any():
        raise _mismatch(
            sales,
            f"it dates a week by its {week[days % 7 > 0].iloc[0]:%A}, and the sales by its {label:%A}. Use "
            "the sales' dates in the schedule, or --week-start if the sales are daily.",
        )
    return period + (days / 7 / size).round().astype(int)


def _check_overlap(tested: pd.DataFrame, sales: Sales) -> list[Note]:
    inside = tested["period"].between(*sales.frame["period"].agg(["min", "max"]))
    if not inside.any():
        test, sold = (
            f"from {_label(r['week'].min())} to {_label(r['week'].max())}" for r in (tested, sales.frame)
        )
        remedy = "Export the sales again, with the test and the time before it."
        raise _mismatch(sales, f"the test runs {test}, and the sales {sold}. {remedy}")
    seen, planned = (
        plural(rows["period"].nunique(), sales.frequency.noun) for rows in (tested[inside], tested)
    )
    return (
        []
        if inside.all()
        else [Note("unfinished", f"The sales cover only {seen} of the schedule's {planned}.")]
    )


def _mismatch(sales: Sales, cause: str) -> InputError:
    return InputError(f"The schedule does not match {sales.name}: {cause}")


def _label(time: pd.Timestamp | float) -> str:
    return f"{time.day} {time:%b %Y}" if isinstance(time, pd.Timestamp) else f"period {time:.0f}"
