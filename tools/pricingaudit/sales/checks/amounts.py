"""Mistakes that leave a file well formed and its elasticity wrong."""

import numpy as np
import pandas as pd

from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.periods import SERIES
from pricingaudit.sales.questions import Question
from pricingaudit.sales.roles.roles import Roles
from pricinglib.arrays import without_group_means
from pricinglib.diagnostics.rounding import CENT, are_logs_of_round_numbers, are_small_and_unrounded
from pricinglib.errors import InputError


def check_levels(rows: pd.DataFrame, roles: Roles, ledger: Ledger) -> None:
    """Logs show as negative prices, or as long decimals that turn into round numbers when undone."""
    negative = (rows["price"] < 0).mean() > 0.2
    for role, step in (("price", CENT), ("quantity", 1.0)):
        undone = role in roles.single and are_logs_of_round_numbers(rows[role].dropna().to_numpy(), step)
        if (role == "price" and negative) or undone:
            sign = "has many negative prices" if negative else "holds logarithms of round numbers"
            raise InputError(
                f"Column {roles.single.get(role) or roles.single['revenue']!r} {sign}, so it seems to be "
                "in logs already. Supply price and quantity in levels."
            )
    amounts = rows[["price", "quantity"]].dropna()
    both_given = {"price", "quantity"} <= roles.single.keys()
    if both_given and len(amounts) and all(map(are_small_and_unrounded, amounts.to_numpy().T)):
        ledger.doubt(
            "logs",
            "Prices and quantities are all small numbers with long decimals. If they are in logs, the "
            "results are wrong: supply levels.",
        )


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
        raise Question(
            f"Column {roles.single['price']!r} rises in step with the quantity, so it seems to be each row's "
            "revenue and not a unit price. Name it with --revenue.",
            revenue=roles.single["price"],
            quantity=roles.single["quantity"],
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
        raise Question(
            f"Column {roles.single['revenue']!r} often stays the same when the quantity changes, so it "
            "seems to be a unit price and not revenue. Name it with --price.",
            price=roles.single["revenue"],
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
