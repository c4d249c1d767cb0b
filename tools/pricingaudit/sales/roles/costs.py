"""A cost or a margin column as a cost for each unit sold."""

import numpy as np
import pandas as pd

from pricingaudit.sales.checks.amounts import grows_with_quantity
from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.roles.roles import Roles

_LEAST_PERCENT = 5


def with_unit_cost(rows: pd.DataFrame, roles: Roles, ledger: Ledger) -> pd.DataFrame:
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
    if highest > 100 or 1 < highest < _LEAST_PERCENT or grows_with_quantity(rows, "margin"):
        ledger.warn(
            "margin_in_money",
            f"Column {name!r} seems to be money, not a share of the price, so there is no break-even "
            "elasticity. Supply a unit cost, or a margin in percent.",
        )
        return rows
    percent = highest > 1
    ledger.note(
        "margin", f"Column {name!r} was read as a {'percentage' if percent else 'share'} of the price."
    )
    return rows.assign(cost=rows["price"] * (1 - margin / (100 if percent else 1)))


def _tracks_revenue(rows: pd.DataFrame) -> bool:
    """Whether the cost is a steadier share of the row's revenue than of its price."""
    of_price = np.log(rows["cost"].where(rows["cost"] > 0) / rows["price"])
    return bool((of_price - np.log(rows["quantity"])).std() < of_price.std())
