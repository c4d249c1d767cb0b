"""Mistakes that leave a file well formed and its elasticity wrong."""

import numpy as np
import pandas as pd

from pricinglib.errors import InputError
from pricinglib.panel import Frequency, without_group_means
from pricinglib.readers.sales.labels import distinct
from pricinglib.readers.sales.ledger import Ledger, counted, listed
from pricinglib.readers.sales.periods import SERIES
from pricinglib.readers.sales.roles import Roles


def check_levels(rows: pd.DataFrame, roles: Roles, ledger: Ledger) -> None:
    """Logs show as negative prices, or as long decimals that turn into round numbers when undone."""
    negative = (rows["price"] < 0).mean() > 0.2
    for role, grain in (("price", 100), ("quantity", 1)):
        values = rows[role].dropna().unique()[:2000]
        undone = len(values) > 3 and np.abs(values).max() < 20 and _whole(np.exp(values) * grain)
        if (role == "price" and negative) or (undone and not _whole(values * 100)):
            sign = "has many negative prices" if negative else "holds logarithms of round numbers"
            raise InputError(
                f"Column {roles.single.get(role) or roles.single['revenue']!r} {sign}, so it seems to be "
                "in logs already. Supply price and quantity in levels."
            )
    amounts = rows[["price", "quantity"]].dropna().to_numpy()
    if (
        len(amounts)
        and amounts.max() < 15
        and np.mean(np.abs(amounts * 1000 - np.rint(amounts * 1000)) > 1e-6) > 0.9
    ):
        ledger.doubt(
            "logs",
            "Prices and quantities are all small numbers with long decimals. If they are in logs, the "
            "results are wrong: supply levels.",
        )


def _whole(values: np.ndarray) -> bool:
    return bool(np.mean(np.abs(values - np.rint(values)) < 0.02) > 0.95 and np.ptp(values) > 2)


def grows_with_quantity(rows: pd.DataFrame, name: str) -> bool:
    """Whether a column is an amount for the whole row: over the quantity, it is steadier or in cents."""
    rows = rows.loc[rows[name] > 0, [*SERIES, "time", name, "quantity"]].sort_values([*SERIES, "time"])
    logs = np.log(pd.DataFrame({"whole": rows[name], "each": rows[name] / rows["quantity"]}))
    changes = logs.groupby([rows[key] for key in SERIES], observed=True).diff().dropna().abs()
    if len(changes) < 10:
        return False
    bulk = rows[(rows["quantity"] >= 7) & (rows["quantity"] % 5 > 0)]
    cents = 100 * bulk[name] / bulk["quantity"]
    if len(bulk) >= 24 and ((cents - cents.round()).abs().lt(1e-6) & (cents >= 1)).mean() > 0.9:
        return True
    size, still = changes.mean(), (changes < 1e-3).mean()
    return bool(size["each"] < 0.7 * size["whole"] or still["each"] > still["whole"] + 0.3)


def check_unit_price(rows: pd.DataFrame, roles: Roles) -> None:
    if {"price", "quantity"} <= roles.single.keys() and grows_with_quantity(rows, "price"):
        raise InputError(
            f"Column {roles.single['price']!r} rises in step with the quantity, so it seems to be each row's "
            "revenue and not a unit price. Name it with --revenue."
        )


def check_revenue(rows: pd.DataFrame, roles: Roles) -> None:
    """A unit price taken for revenue would be divided by the quantity, and give an elasticity near -1."""
    if "price" in roles.single:
        return
    rows = rows.sort_values("time")
    logs = np.log(pd.DataFrame({"revenue": rows["price"] * rows["quantity"], "quantity": rows["quantity"]}))
    still = logs.groupby([rows[key] for key in SERIES], observed=True).diff().dropna().abs() < 1e-9
    repeats = still["revenue"][~still["quantity"]]
    if len(repeats) >= 10 and repeats.mean() > 0.2:
        raise InputError(
            f"Column {roles.single['revenue']!r} often stays the same when the quantity changes, so it "
            "seems to be a unit price and not revenue. Name it with --price."
        )


def check_controls(frame: pd.DataFrame, controls: list[str]) -> None:
    """Refuse a control that is the price or the quantity, rescaled or in logs."""
    series = frame.groupby(SERIES, observed=True).ngroup().to_numpy()
    unit = frame["unit"].cat.codes.to_numpy()
    for name in controls:
        control = frame[name].to_numpy()
        if len(pd.unique(control)) <= 2:
            continue  # a flag that fixes one product's price is that product's verdict
        for role in ("price", "quantity"):
            level = frame[role].to_numpy()
            forms = (level, np.log(level), 1 / level)
            if any(_moves_as_one(control, form, series, unit) for form in forms):
                raise InputError(
                    f"Control {name!r} is the {role} in another form, which leaves nothing to estimate. "
                    "Leave it out of --control, or drop it with --ignore."
                )


def _moves_as_one(first: np.ndarray, second: np.ndarray, series: np.ndarray, unit: np.ndarray) -> bool:
    x, y = without_group_means(first, series), without_group_means(second, series)
    xx, xy, yy = (np.bincount(unit, product) for product in (x * x, x * y, y * y))
    moving = yy > 1e-14 * np.bincount(unit, second**2)
    return bool(moving.any() and np.all((xy**2 > 0.999 * xx * yy)[moving]))


def check_not_cumulative(frame: pd.DataFrame, roles: Roles) -> None:
    steps = frame.groupby(SERIES, observed=True)["quantity"].diff().dropna()
    if len(steps) >= 23 and (steps > 0).mean() > 0.95:
        raise InputError(
            f"Column {roles.single.get('quantity') or roles.single['revenue']!r} almost never falls, so it "
            "seems to be a running total. Supply each period's own sales."
        )


def check_lost_zeros(frame: pd.DataFrame, frequency: Frequency, ledger: Ledger) -> None:
    for unit, quantity in frame["quantity"].round(1).groupby(frame["unit"], observed=True):
        if quantity.median() <= 3 and (quantity % 1 == 0).all():
            ledger.refuse(
                "lost_zeros",
                f"It typically sells {counted(int(quantity.median()), 'unit')} a {frequency.noun} in a "
                "region, and losing the periods with no sale would pull its elasticity towards zero; sum its "
                "sales over larger regions, or over all of them by giving the region column to --ignore.",
                str(unit),
            )


def _prices_differ(rows: pd.DataFrame) -> bool:
    """Whether repeated rows mostly disagree on price. Their average then moves with the mix of sales."""
    prices = rows.groupby([*SERIES, "time"], observed=True)["price"].agg(["min", "max", "count"])
    return bool((prices["max"] > 1.05 * prices["min"])[prices["count"] > 1].mean() > 0.5)


def check_hidden_labels(rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, ledger: Ledger) -> None:
    """Rows that repeat may belong to different products, under a heading that was not recognised."""
    keys = rows[[*SERIES, "time"]]
    repeats = keys.duplicated().sum()
    if repeats < 0.3 * len(rows):
        return
    splitting = []
    for name in roles.unused:
        if list(cells.columns).count(name) == 1:
            codes, values = distinct(cells.loc[rows.index, name])
            lasting = keys["time"].groupby(codes).nunique().median() >= min(12, keys["time"].nunique() / 2)
            if len(values) > 1 and lasting and keys.assign(label=codes).duplicated().sum() < 0.9 * repeats:
                splitting.append(name)
    if splitting and ("unit" not in roles.single or _prices_differ(rows)):
        raise InputError(
            f"Rows share a date and differ in {listed(splitting)}. Name the product with --unit and the "
            "region with --region, or sum over a column with --ignore."
        )
    if splitting:
        ledger.warn(
            "summed_over_label",
            f"Rows that differ in {listed(splitting)} were summed. If that column tells products or regions "
            "apart, name it with --unit or --region.",
        )
    elif "unit" not in roles.single:
        ledger.doubt(
            "summed_over_label",
            "Many rows share a date, and no column names a product. They were summed as one product; "
            "if they are several, the result means nothing.",
        )
