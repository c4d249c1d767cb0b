"""Rows that would be summed as one, though an unknown column, or their size, tells their prices apart."""

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.labels import distinct
from pricingaudit.sales.cells.numbers import numbers_if_any
from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.periods import SERIES, are_receipt_lines
from pricingaudit.sales.roles.roles import Roles
from pricingaudit.sales.roles.vocabulary import role_of
from pricinglib.arrays import Floats, Ints, without_group_means
from pricinglib.diagnostics.promotions import REAL_MOVE
from pricinglib.errors import InputError
from pricinglib.panel import MIN_PERIODS

OTHER_PRODUCTS = 0.4  # a range of log prices beyond that of one product's stores
FEWEST_PAIRS, BULK = 20, 0.9  # pairs of orders at different prices; the share whose larger one is the cheaper


def check_hidden_labels(rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, ledger: Ledger) -> None:
    """A sum is harmless at one price. Across prices, its average price moves with the mix of sales."""
    rows = rows[(rows["price"] > 0) & (rows["quantity"] > 0)]
    cell = rows.groupby(["unit", "region", "time"], observed=True, sort=False).ngroup().to_numpy()
    repeats = len(rows) - _count(cell)
    if repeats < max(0.03 * len(rows), 12):
        return
    cells, many = cells.loc[rows.index], repeats >= 0.3 * len(rows)
    price, time = np.log(rows["price"].to_numpy()), pd.factorize(rows["time"])[0]
    spread = pd.Series(price).groupby(cell).agg(["min", "max", "size"]).query("size > 1")
    differ = bool((spread["max"] - spread["min"] > np.log(1.05)).mean() > 0.5)
    labels = {n: distinct(cells[n])[0] for n in roles.spare if _could_be_label(cells[n], time)}
    labels = {n: codes for n, codes in labels.items() if _count(cell, codes) > _count(cell) + len(spread) / 4}
    joined = [_count(cell, *labels.values()), _count(np.zeros_like(cell), *labels.values())]
    # As in a panel, the labels leave one row to a date, and most dates have most of them.
    unique = len(rows) - joined[0] < 0.02 * repeats and joined[1] < 20 * len(rows) / _count(cell)
    no_product = "unit" not in roles.single
    keyed = many and unique and (differ or no_product)
    unit, finer, names = rows["unit"].cat.codes.to_numpy(np.int64), cell, []
    for name in [*labels] * 2:  # a small effect shows once a large one is out
        splits = _count(finer, labels[name]) > 1.02 * _count(finer)
        if splits and (keyed or _sets_price(price, finer, labels[name], unit)):
            names.append(name)
            finer = _joined(finer, labels[name])
    if names:
        text = f"Rows share a date and differ in {listed(names)}. {_choices(roles)}"
        if role_of(when := roles.single["week"]) == "year":
            text += " If it numbers the periods of a year, give --week COLUMN."
        if _count(time) < MIN_PERIODS:
            call = f"pl.estimate(pl.read_panel(FILE, region={names[0]!r}), 'two_way').summary()"
            text += f" The {_count(time)} periods in {when!r} are too few for an audit, but not for {call}."
        raise InputError(text)
    chosen = any(_count(cell, distinct(cells[name])[0]) > _count(cell) for name in roles.ignored)
    if not many or chosen:
        return
    if differ and (no_product or np.median(spread["max"] - spread["min"]) > OTHER_PRODUCTS):
        ledger.doubt(
            "summed_over_label",
            "Many rows share a date and differ in price, and no column tells them apart. They were summed as "
            "one product; if they are several, the result means nothing. Add a column that names them.",
        )
    elif telling := [n for n in labels if unique or _count(cell, labels[n]) > _count(cell) + repeats / 10]:
        (ledger.doubt if unique else ledger.warn)(
            "summed_over_label",
            f"Rows that differ in {listed(telling)} were summed. {_choices(roles)}",
        )
    elif no_product:
        ledger.warn(
            "summed_over_label",
            "Many rows share a date, and no column names a product. They were summed as one product; "
            "if they are several, the result means nothing.",
        )


def check_bulk_prices(rows: pd.DataFrame, daily: bool, ledger: Ledger) -> None:
    """With a discount for large orders, a week with more of them both sells more and looks cheaper."""
    if not daily and not are_receipt_lines(rows, daily):
        return
    rows = rows.sort_values([*SERIES, "time"])
    pairs = np.log(rows[["price", "quantity"]]).diff()[rows.duplicated([*SERIES, "time"])]
    pairs = pairs[pairs["price"].abs() > REAL_MOVE]
    cheaper = (
        (pairs["price"] * pairs["quantity"] < 0).groupby(rows["unit"], observed=True).agg(["size", "mean"])
    )
    if units := list(cheaper.index[(cheaper["size"] >= FEWEST_PAIRS) & (cheaper["mean"] > BULK)]):
        ledger.doubt(
            "bulk_prices",
            f"On one date, the larger orders of {listed(units, 3)} nearly always have the lower price, as "
            "with a discount for bulk. The average price then follows the size of the orders, and that "
            "passes for a response. Supply the price of a small order on every row.",
            units,
        )


def _choices(roles: Roles) -> str:
    """The three things that such a column can be. They give different elasticities, so the user must say."""
    unit, region = (
        f"--{role} {roles.single[role]!r} --{role} COLUMN" if role in roles.single else f"--{role} COLUMN"
        for role in ("unit", "region")
    )
    return (
        f"If a column tells products apart, each with its own elasticity, give {unit}. If it tells stores or "
        f"markets apart, give {region}. To sum over it, give --ignore COLUMN."
    )


def _joined(*codes: Ints) -> Ints:
    joined = codes[0]
    for more in codes[1:]:
        joined = pd.factorize(joined * (more.max() + 1) + more)[0]
    return joined


def _count(*codes: Ints) -> int:
    """How many combinations occur, of codes that count from 0."""
    return int(_joined(*codes).max(initial=-1)) + 1


def _could_be_label(column: pd.Series, time: Ints) -> bool:
    """A product or a store lasts, where a receipt's number does not, and it is not an amount."""
    codes = distinct(column)[0]
    if role_of(column.name) not in (None, "unit", "region", "group") or codes.max() > len(codes) / min(
        6, time.max() + 1
    ):
        return False
    lasting = pd.Series(time).groupby(codes).transform("nunique") >= min(12, (time.max() + 1) / 2)
    return bool(lasting.mean() > 0.5 and not (numbers_if_any(column) % 1 > 0).any())


def _sets_price(price: Floats, cell: Ints, label: Ints, unit: Ints) -> bool:
    """Whether prices on one date agree within the label, or stand apart by it from date to date."""
    shared = np.bincount(cell)[cell] > 1
    price, cell, label = price[shared], pd.factorize(cell[shared])[0], label[shared]
    within, freedom = without_group_means(price, cell), len(price) - _count(cell)
    if (variance := within @ within / freedom) < 0.015**2:
        return False
    for values, group, used, share in (
        (price, _joined(cell, label), 0, 0.5),
        (within, _joined(unit[shared], label), _count(cell), 0.8),
    ):
        left, spare = without_group_means(values, group), len(price) - used - _count(group)
        if spare >= 20 and left @ left / spare < variance * min(share, np.exp(-4 * np.sqrt(2 / spare))):
            return True
    return False
