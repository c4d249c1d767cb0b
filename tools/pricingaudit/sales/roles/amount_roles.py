"""Which columns hold the price, the quantity and the money, where a name alone can mislead."""

import re

import pandas as pd

from pricingaudit.sales.cells.labels import distinct
from pricingaudit.sales.cells.numbers import are_multiples, as_numbers, decimal_mark, in_currency
from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.roles.columns import Columns
from pricingaudit.sales.roles.vocabulary import (
    COMPOUND,
    LOOSE,
    USUAL,
    meaning_of,
    plain,
    role_of,
    says_logarithm,
    words,
)
from pricinglib.diagnostics.rounding import grain
from pricinglib.errors import InputError
from pricinglib.panel import MIN_PERIODS

_THREE = ("price", "quantity", "revenue")
_EITHER = ("sales", "amount")  # units or money
_SOLD = (*_THREE, *_EITHER, "unit")


def find_amounts(columns: Columns, ledger: Ledger) -> None:
    single, given = columns.single, set(columns.single)
    if logs := [single[role] for role in _THREE if role in single and _is_log(columns, single[role])]:
        raise InputError(f"{listed(logs)} is already in logs. Supply price and quantity in levels.")
    logs = [name for name in columns.spare if _is_log(columns, name)]
    columns.free = [name for name in columns.free if name not in logs]
    for name in columns.spare:  # only a usual name is believed against its column's contents
        role, sureness = meaning_of(name)
        if sureness > USUAL and role in (*_THREE, *_EITHER) and not _holds_numbers(columns.cells[name]):
            columns.free.remove(name)
    if len(given.intersection(_THREE)) < 2 and not columns.named("price", most=USUAL):
        _check_not_side_by_side(columns)
    for most in (COMPOUND, LOOSE):
        if len(single.keys() & _THREE) < 2:
            _find_two(columns, most, ledger)
    if len(single.keys() & _THREE) < 2:
        _ask_for_amounts(columns, logs)
    elif "quantity" not in given and {"price", "quantity"} <= single.keys() and not columns.questions:
        _check_not_money(columns, ledger)
    if not single.keys() & {"cost", "margin"}:
        columns.choose("cost", columns.named("cost", most=USUAL))
    if not single.keys() & {"cost", "margin"}:
        columns.choose("margin", columns.named("margin", most=USUAL))
    if not single.keys() & {"cost", "margin"}:
        for name in (columns.named("cost", most=COMPOUND) or columns.named("margin"))[:1]:
            values, role = columns.numbers(name), str(role_of(name))
            if values.notna().any() and (role == "cost" or values.max() <= 1 or re.search("(?i)%|pct", name)):
                single[role] = name
    for role, name in (("base_price", "base"), ("multiple", "multiple")):
        columns.choose(role, [n for n in columns.named(name) if columns.numbers(n).notna().any()][:1])


def _find_two(columns: Columns, most: int, ledger: Ledger) -> None:
    single = columns.single
    revenues = columns.named("revenue", *_EITHER, most=most)
    quantities = columns.named("quantity", most=USUAL) or columns.named("quantity", most=most)
    if len(quantities) < 2 or not revenues or columns.named("quantity", most=USUAL):
        columns.choose("quantity", quantities)
    if not {"revenue", "quantity"} <= single.keys():
        prices = columns.named("price", most=USUAL) or columns.named("ticket")
        if not prices and not ("quantity" in single and revenues):
            prices = columns.named("price", "paid", most=most)
            prices = prices or (columns.named("base") if most == LOOSE else [])
        columns.choose("price", prices)
    if "price" in single and not single.keys() & {"quantity", "revenue"}:
        either, money = columns.named(*_EITHER, most=most), columns.named("revenue", most=most)
        for name in either if len(either + money) > 1 else ():
            product = columns.numbers(name) * columns.numbers(single["price"])
            if any(((product / columns.numbers(other) - 1).abs() < 0.01).mean() > 0.9 for other in revenues):
                single["quantity"] = name
                return
        if either and not money:
            columns.choose("quantity", either)
            _settle(columns, ledger)
            return
    if len(single.keys() & _THREE) < 2:
        columns.choose("revenue", columns.named("revenue", *_EITHER, most=most))


def _holds_numbers(column: pd.Series) -> bool:
    cells = [str(cell) for cell in distinct(column.iloc[:1000])[1]]
    return any(re.match(r"\D{0,4}\d", cell) or not cell for cell in cells)


def _values(columns: Columns) -> tuple[pd.Series, pd.Series]:
    both = [columns.cells[columns.single[role]] for role in ("quantity", "price")]
    mark = decimal_mark(both)
    return as_numbers(both[0], columns.decimal, mark), as_numbers(both[1], columns.decimal, mark, offers=True)


def _settle(columns: Columns, ledger: Ledger) -> None:
    """Sales can be units or money, and the elasticities differ by one. Money is a multiple of the price."""
    single = columns.single
    name, (sales, price) = single["quantity"], _values(columns)
    counts, ratios = (((x - x.round()).abs().dropna() < 0.01).mean() > 0.95 for x in (sales, sales / price))
    money = ratios or are_multiples(sales, price, grain(sales) / 2) or in_currency(columns.cells[name])
    if money or (role_of(name) == "amount" and not counts):
        single["revenue"] = single.pop("quantity")
        if not money:
            ledger.doubt(
                "units_or_money",
                f"Column {name!r} was read as money, though it is no multiple of the price. Confirm that "
                "with --revenue, or name it with --quantity if it is what was sold.",
            )
    elif counts and role_of(name) == "sales":
        ledger.doubt(
            "units_or_money",
            f"Column {name!r} holds whole numbers and was read as units sold. Confirm that with --quantity, "
            "or name it with --revenue if it is money.",
        )
    elif counts and are_multiples(price, sales / 100, grain(price) / 100):
        total = single.pop("price")
        columns.ask(
            f"Which is which? Column {name!r} looks like a count, and {total!r} like the money taken for it. "
            "Name them with --quantity, and --revenue or --price.",
            quantity=name,
            revenue=total,
        )
    else:
        columns.ask(
            f"Is column {name!r} units or money? The two readings give elasticities that differ by one. Name "
            "it with --quantity if it is what was sold, or with --revenue if it is the money taken."
        )


def _check_not_money(columns: Columns, ledger: Ledger) -> None:
    name, (quantity, price) = columns.single["quantity"], _values(columns)
    if in_currency(columns.cells[name]) or are_multiples(quantity, price, grain(quantity) / 2):
        ledger.doubt(
            "units_or_money",
            f"Column {name!r} was read as units sold, but its values look like money. Name it with "
            "--revenue if it is, or confirm it with --quantity.",
        )


def _is_log(columns: Columns, name: str) -> bool:
    """An l before "price" can mean list or log, but a list price is in cents."""
    short = re.fullmatch(r"lg?(p|q|price|qty|quantity|units|move|sales|volume|rev\w*)\d*", plain(name))
    if not (short or says_logarithm(name)) or role_of(name) == "control":
        return False
    values = columns.numbers(name)
    return not short or bool(values.abs().max() < 25 and grain(values) < 0.005)


def _check_not_side_by_side(columns: Columns) -> None:
    """Headings such as units_tea, price_tea, units_jam and price_jam."""
    found: dict[str, dict[str, str]] = {}
    for name in columns.spare:
        role = {"sales": "quantity", "amount": "revenue"}.get(role_of(name) or "", role_of(name))
        rest = [w for part in words(name) for w in re.findall(r"\d+|\D+", part) if role_of(w) not in _SOLD]
        if role in _THREE and rest:
            found.setdefault(" ".join(rest), {})[str(role)] = name
    whole = {product: roles for product, roles in found.items() if len(roles) >= 2}
    if len(whole) >= 2 and len(found) < 2 * len(whole) and not {"net", "gross"} & whole.keys():
        if "week" not in columns.single:
            raise InputError(
                f"There is no time column. If the columns for {listed(whole)} are periods, there are "
                f"{len(whole)}, and an audit needs {MIN_PERIODS}. Stacked, with a row for each item "
                "and period, "
                'they suit pl.estimate(frame, "two_way").'
            )
        raise InputError(
            f"The products are side by side, in columns for {listed(whole)}. Stack them, so that each row "
            "has a date, a product, a price and a quantity (pandas.wide_to_long, or Unpivot in Excel's "
            "Power Query), or pick one product with --price and --quantity."
        )


def _ask_for_amounts(columns: Columns, logs: list[str]) -> None:
    """Name each missing amount, with the columns that could be it."""
    values = {name: columns.numbers(name) for name in columns.spare[:60] if role_of(name) in (None, "cost")}
    likely = [name for name, column in values.items() if (column > 0).mean() > 0.5 and column.nunique() > 1]
    could = f" It could be {listed(likely)}." if likely else ""
    missing = [role for role in ("price", "quantity") if role not in columns.single]
    for role in missing[-1:] if "revenue" in columns.single else missing:
        among = "" if columns.questions else f" among {listed(columns.cells.columns, 30)}"
        columns.ask(f"No {role} column with values in it was found{among}.{could} Name it with --{role}.")
    if logs:
        columns.ask(f"{listed(logs)} is already in logs, and the price and the quantity must be in levels.")
    columns.ask("Any two of --price, --quantity and --revenue will do.")
