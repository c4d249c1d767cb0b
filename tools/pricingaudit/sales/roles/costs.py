"""A cost or a margin column as a cost for each unit sold."""

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.numbers import in_currency
from pricingaudit.sales.checks.amounts import grows_with_quantity
from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.periods import SERIES
from pricingaudit.sales.roles.roles import Roles
from pricingaudit.sales.roles.vocabulary import says_money

_LEAST_PERCENT = 5


def with_unit_cost(rows: pd.DataFrame, cells: pd.DataFrame, roles: Roles, ledger: Ledger) -> pd.DataFrame:
    if "cost" in rows:
        if (rows["cost"] / rows["price"]).median() > 1 and _tracks_revenue(rows):
            ledger.note(
                "whole_cost",
                f"Column {roles.single['cost']!r} is each row's whole cost; it was divided by units.",
            )
            return rows.assign(cost=rows["cost"] / rows["quantity"])
        return rows
    if "margin" not in rows:
        return rows
    name, margin = roles.single["margin"], rows["margin"]
    highest = margin.quantile(0.99)
    if_share, if_money = rows["price"] * (1 - margin / (100 if highest > 1 else 1)), rows["price"] - margin
    could_be_money = (if_money > 0).sum() > 0.95 * margin.count() and "%" not in name
    is_money = says_money(name) or in_currency(cells[name])
    if not grows_with_quantity(rows, "margin"):
        # A margin in money follows the price cent for cent, and leaves a cost that stands still.
        if could_be_money and (is_money or _restlessness(rows, if_money) < _restlessness(rows, if_share) / 3):
            ledger.note("margin", f"Column {name!r} was read as the money made on each unit.")
            return rows.assign(cost=if_money)
        if not is_money and (highest <= 1 or _LEAST_PERCENT <= highest <= 100):
            kind = "percentage" if highest > 1 else "share"
            ledger.note("margin", f"Column {name!r} was read as a {kind} of the price.")
            return rows.assign(cost=if_share)
    ledger.warn(
        "margin_in_money",
        f"Column {name!r} seems to be money, not a share of the price, so there is no break-even "
        "elasticity. Supply a unit cost, or a margin in percent.",
    )
    return rows


def _restlessness(rows: pd.DataFrame, cost: pd.Series) -> float:
    """The mean change in log cost from one period to the next."""
    rows = rows.assign(cost=np.log(cost.where(cost > 0))).sort_values("period")
    return float(rows.groupby(SERIES, observed=True)["cost"].diff().abs().mean())


def _tracks_revenue(rows: pd.DataFrame) -> bool:
    """Whether the cost is a steadier share of the row's revenue than of its price."""
    of_price = np.log(rows["cost"].where(rows["cost"] > 0) / rows["price"])
    return bool((of_price - np.log(rows["quantity"])).std() < of_price.std())
