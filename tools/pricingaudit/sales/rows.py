"""Raw cells as typed rows under the library's own column names."""

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.dates import Times, as_times
from pricingaudit.sales.cells.labels import as_ids, as_labels, as_text, distinct, is_blank, one_spelling
from pricingaudit.sales.cells.numbers import UNREADABLE_SHARE, as_numbers, decimal_mark
from pricingaudit.sales.checks.totals import TOTAL
from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.options import FREQUENCIES, Options
from pricingaudit.sales.periods import far_from_the_rest
from pricingaudit.sales.roles.controls import as_controls
from pricingaudit.sales.roles.roles import Roles
from pricingaudit.sales.roles.vocabulary import plain, role_of, words
from pricinglib.errors import InputError
from pricinglib.panel import MIN_PERIODS

ALL = "all"
_AMOUNTS = ("price", "quantity", "revenue", "cost", "margin", "base_price", "multiple")
_RESERVED = ("unit", "region", "time", "week", "period", "copy", *_AMOUNTS)


def own_name(name: str) -> str:
    """A user's column keeps its name unless the library needs that name."""
    return f"{name} (column)" if name in _RESERVED else name


def without_empty_rows(cells: pd.DataFrame) -> pd.DataFrame:
    empty = np.ones(len(cells), dtype=bool)
    for position in range(cells.shape[1]):
        if empty.any():
            empty[empty] = is_blank(cells.iloc[empty, position]).to_numpy()
    if empty.all():
        raise InputError("The table has no rows of data. Check the export or the filter that made it.")
    return cells[~empty]


def time_kind(roles: Roles) -> str | None:
    """What the time column's name says that it counts."""
    if "day" in roles.single:
        return "date"
    return "day" if plain(roles.single["week"]).startswith("day") else role_of(roles.single["week"])


def dated_rows(
    cells: pd.DataFrame, roles: Roles, options: Options, ledger: Ledger
) -> tuple[pd.DataFrame, Times]:
    """Each row's time, product and region. Totals, footnotes and repeated headers have no date, and go."""
    column = _with_year(cells, roles, ledger)
    times = as_times(column, options.date_order, time_kind(roles), FREQUENCIES.get(options.frequency or ""))
    rows = pd.DataFrame({"time": times.values})
    undated = rows["time"].isna()
    total = pd.Series(False, index=rows.index)
    for position in range(cells.shape[1] if undated.any() else 0):
        codes, values = distinct(cells.iloc[undated.to_numpy(), position])
        total.loc[undated] |= np.array([bool(TOTAL.search(str(value))) for value in values])[codes]
    if undated.all() and 1 < len(waves := as_labels(column[~total]).dropna().unique()) < MIN_PERIODS:
        numbers = as_labels(column).astype(object).map({wave: k for k, wave in enumerate(waves, 1)})
        times = Times(numbers.astype(float), "week", names=tuple(waves))
        rows["time"], undated = times.values, numbers.isna()
    unreadable, total = undated & ~total, undated & total
    if undated.all() or unreadable.sum() > max(UNREADABLE_SHARE * len(rows), 10):
        row = (unreadable if unreadable.any() else undated).idxmax()
        raise InputError(
            f"Column {column.name!r} has {undated.sum():,} cells that are not dates or week numbers, such as "
            f"{as_text(column[row])[:40]!r} in row {row}. Write dates such as 2024-01-31 on every row, "
            "or name another column with --week."
        )
    rows = ledger.drop(rows, {"a totals row": total, "no readable date": unreadable})
    rows = ledger.drop(rows, {"a date years from all the others": far_from_the_rest(rows["time"])})
    cells = cells.loc[rows.index]
    for role in ("unit", "region"):
        name = roles.single.get(role)
        rows[role] = as_ids(cells[name]) if name else pd.Categorical([ALL]).repeat(len(rows))
    for role, other in (("unit", "region"), ("region", "unit")):
        rows[role] = one_spelling(rows[role], [rows[other], rows["time"]])
    rows["copy"] = (
        pd.DataFrame({n: distinct(cells.iloc[:, n])[0] for n in range(cells.shape[1])})
        .duplicated()
        .to_numpy()
    )
    return rows, times


def _with_year(cells: pd.DataFrame, roles: Roles, ledger: Ledger) -> pd.Series:
    """Weeks, months or quarters that start again each year are joined to the year, and to any day."""
    column = cells[roles.single["week"]]
    if "year" not in roles.single:
        return column
    labels, years, *days = (
        as_labels(cells[roles.single[role]]).astype(object).fillna("")
        for role in ("week", "year", "day")
        if role in roles.single
    )
    fiscal = {"fiscal", "financial", "fy"}.intersection(
        words(roles.single["year"]) + words(years.iloc[0][:2])
    )
    if fiscal and not labels.str.contains(r"\d").any():
        ledger.doubt(
            "fiscal_year",
            f"Column {roles.single['year']!r} is a fiscal year, and its months were taken to run from "
            "January. If it starts in another month they are out of order: supply calendar dates.",
        )
    years = years.str.replace(r"^\D*(\d\d)$", r"20\1", regex=True).str.extract(r"(\d{4})")[0].fillna("")
    return (years + " " + labels + (" " + days[0] if days else "")).rename(column.name)


def with_amounts(
    rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, options: Options, ledger: Ledger
) -> tuple[pd.DataFrame, list[str]]:
    """Add price, quantity, cost or margin, groups and controls; also return the controls' names."""
    cells = cells.loc[rows.index]
    amounts = {role: cells[roles.single[role]] for role in _AMOUNTS if role in roles.single}
    siblings = [name for name in roles.spare if role_of(name) in (*_AMOUNTS, "amount")]
    usual = decimal_mark([*amounts.values(), *(cells[name] for name in siblings)])
    values = {
        role: as_numbers(column, options.decimal, usual, offers=role == "price")
        for role, column in amounts.items()
    }
    if "price" in values and "base_price" in values and role_of(roles.single["price"]) == "paid":
        values["price"] = values["price"].where(
            values["price"] > 0, values["base_price"]
        )  # blank off promotion
    if "price" not in values:
        values["price"] = values["revenue"] / values["quantity"].where(values["quantity"] != 0)
        ledger.note("unit_value", "Price is revenue over units.")
    if "quantity" not in values:
        values["quantity"] = values["revenue"] / values["price"].where(values["price"] != 0)
        ledger.note("units_derived", "Units are revenue over price.")
    controls: dict[str, pd.Series] = {}
    for name in [*filter(None, [roles.single.get("promo")]), *roles.controls]:
        flag = name == roles.single.get("promo") or role_of(name) == "promo"
        made = as_controls(cells[name], flag, options.decimal, usual)
        controls |= {own_name(label): column for label, column in made.items()}
    groups = {own_name(name): as_labels(cells[name]) for name in roles.groups}
    if both := groups.keys() & controls.keys():
        raise InputError(f"Column {min(both)!r} cannot be both a control and a group. Give it one role.")
    return pd.concat([rows, pd.DataFrame(values | controls | groups)], axis=1), list(controls)
