"""Orders that were taken back, and single rows that outweigh whole periods."""

import re

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.labels import as_labels
from pricingaudit.sales.checks.mistyped_prices import place_of
from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.periods import KEYS, SERIES
from pricingaudit.sales.roles.roles import Roles
from pricingaudit.sales.roles.vocabulary import words
from pricinglib.phrases import plural

LATEST_REVERSAL = 8  # periods from its order
OUTSIZED = 10  # times a usual period's sales
_MOST_REVERSALS = 2_000
_CANCELLED = re.compile(r"(?i)cancell?ed|void(ed)?|storniert|storno|annul[ée]e?|cancelad[oa]|anulad[oa]")


def marked_cancelled(cells: pd.DataFrame, roles: Roles) -> pd.Series:
    """Rows that a status column calls cancelled or void."""
    marked = pd.Series(False, index=cells.index)
    for name in roles.spare:
        if {"status", "statut", "estado"}.intersection(words(name)):
            labels = as_labels(cells[name])
            marked |= labels.isin([label for label in labels.cat.categories if _CANCELLED.fullmatch(label)])
    return marked


def reversed_orders(rows: pd.DataFrame) -> pd.Series:
    """Mark each large negative row, with the order that it undoes or else the period that it swelled.

    Dropping the reversal alone would leave a sale that never happened. Small returns are not traced.
    """
    marked = pd.Series(False, index=rows.index)
    negative = ((rows["quantity"] < 0) | (rows["price"] < 0)) & ~rows["copy"]
    if not negative.any():
        return marked
    sold = rows[(rows["quantity"] > 0) & (rows["price"] > 0)]
    totals = sold.groupby(KEYS, observed=True)["quantity"].sum()
    usual = totals.groupby(SERIES, observed=True).median().rename("usual")
    back = rows[negative].join(usual, on=SERIES).assign(quantity=lambda found: found["quantity"].abs())
    back = back[(back["quantity"] > 0.5 * back["usual"]) & (back["quantity"] > 3 * sold["quantity"].min())]
    places = sold.groupby(SERIES, observed=True).indices
    back = back.sort_values(["quantity", *SERIES, "time"], ascending=False).head(_MOST_REVERSALS)
    for row in back[[*KEYS, "time", "price", "quantity", "usual"]].itertuples():
        near = sold.iloc[places[row.unit, row.region]]
        near = near[((near["period"] - row.period).abs() <= LATEST_REVERSAL) & ~marked[near.index]]
        excess = near.groupby("period")["quantity"].transform("sum") - row.usual
        same = near[np.isclose(near["quantity"], row.quantity) & (excess > 0.6 * row.quantity)]
        if len(same):
            order = same.assign(
                other_price=(same["price"] - abs(row.price)).abs(),
                later=same["time"] > row.time,
                distance=(same["time"] - row.time).abs(),
            ).sort_values(["other_price", "later", "distance"])
            marked[[row.Index, order.index[0]]] = True
        elif row.quantity > 3 * row.usual and excess.max() > 0.8 * row.quantity:
            marked[[row.Index, *near.index[excess == excess.max()]]] = True
    return marked


def check_outsized(rows: pd.DataFrame, frame: pd.DataFrame, ledger: Ledger) -> None:
    """Among days or receipts, doubt one row that is many periods' sales: a trade order, or a slip."""
    usual = frame.groupby(SERIES, observed=True)["quantity"].median().rename("usual")
    largest = rows.groupby(SERIES, observed=True)["quantity"].max()
    if not (largest > OUTSIZED * usual.reindex(largest.index)).any():
        return
    rows = rows.join(usual, on=SERIES)
    top = frame.groupby("unit", observed=True)["quantity"].quantile(0.95).rename("top")
    rows = rows[rows["quantity"] > OUTSIZED * rows["usual"]].join(top, on="unit")
    if len(rows := rows[rows["quantity"] > 3 * rows["top"]]):
        worst, units = rows.loc[rows["quantity"].idxmax()], sorted(map(str, rows["unit"].unique()))
        ledger.doubt(
            "outsized_row",
            f"For {listed(units, 3)}, {plural(len(rows), 'row')} sold over {OUTSIZED} times a usual "
            f"period's total. The largest is {worst['quantity']:g}, {place_of(worst)}. Remove any trade "
            "order, cancelled order or typing error.",
            units,
        )
