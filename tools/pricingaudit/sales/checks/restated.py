"""Whether a column is an outcome of the sales, and so no cause of them."""

import numpy as np
import pandas as pd

from pricingaudit.sales.periods import SERIES
from pricinglib.arrays import Floats

MOST_ROWS = 20_000
ONE_FOR_ONE = (0.05, 0.2)  # how far from 1 a slope may be: two standard errors, within these limits
CLOSE, EXACT = 0.75, 0.98  # shares of a column's changes that the sales explain
DIRECT = 0.1  # a column's own response to the price, over that which comes through the sales
LAGS = 13


def restates_sales(column: pd.Series, rows: pd.DataFrame) -> bool:
    """Judged by changes from one row of a series to the next. Each series' rows are in the order of time.

    Revenue, profit and a count of baskets move one for one with units at a given price. Stock and shares
    follow units closely, and answer the price only through them. A moving average is made of recent units.
    """
    rows, column = rows.iloc[:MOST_ROWS], column.iloc[:MOST_ROWS]
    series = rows.groupby(list(rows.columns.intersection(SERIES)), observed=True).ngroup()
    logs = np.log(rows["quantity"])
    for own, sales in ((np.log(column.where(column > 0)), logs), (column, logs), (column, rows["quantity"])):
        changes = pd.concat([own, sales, np.log(rows["price"])], axis=1).groupby(series).diff().to_numpy().T
        y, units, price = changes[:, np.isfinite(changes[0])]
        if np.count_nonzero(y) <= np.count_nonzero(np.nan_to_num(changes[1])) / 2:
            continue  # it stands still while the sales move, as a flag does
        (to_units, to_price), left = _regress(y, units, price)
        se = np.sqrt(2 * left / len(y) / max(_regress(units, price)[1], 1e-12))  # two changes share each row
        if sales is logs and abs(to_units - 1) < np.clip(2 * se, *ONE_FOR_ONE):
            return True
        direct, by_units = to_price * price @ price, to_units * units @ price
        if left < (1 - CLOSE) * (y @ y) and abs(direct) < DIRECT * abs(by_units):
            return True
        recent = np.array([changes[0], *(sales.groupby(series).shift(lag) for lag in range(LAGS + 1))])
        y, *past = recent[:, np.isfinite(recent).all(axis=0)]
        if len(y) > 4 * LAGS and _regress(y, *past)[1] < (1 - EXACT) * (y @ y):
            return True
    return False


def _regress(y: Floats, *columns: Floats) -> tuple[Floats, float]:
    """The slopes, and the sum of the squared residuals."""
    x = np.transpose(columns)
    slopes = np.linalg.lstsq(x, y)[0].astype(float)
    return slopes, float(np.square(y - x @ slopes).sum())
