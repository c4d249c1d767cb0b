"""The columns that took no role, as numbers, so that an audit can try each as a control."""

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.labels import distinct
from pricingaudit.sales.checks.restated import restates_sales
from pricingaudit.sales.periods import KEYS, SERIES
from pricingaudit.sales.roles.controls import as_controls
from pricinglib.arrays import Floats, sum_by
from pricinglib.errors import InputError

SAMPLE = 2000


def unused_columns(
    rows: pd.DataFrame, cells: pd.DataFrame, names: list[str], frame: pd.DataFrame, decimal: str | None
) -> dict[str, Floats]:
    """For each that varies within a series and does not restate the sales: its means on the rows of `frame`.

    Labels become indicators, and blanks get an indicator of their own.
    """
    if not names:
        return {}
    own = rows[[*KEYS, "time", "price", "quantity"]]
    rows = own.merge(frame[KEYS].assign(place=np.arange(len(frame))), on=KEYS, how="left").set_axis(
        rows.index
    )
    rows = rows.dropna(subset="place").sort_values([*SERIES, "time"])
    place, follows = rows["place"].to_numpy(np.int64), rows[SERIES].duplicated().to_numpy()[1:]
    found = {}
    for name in names:
        column = cells.loc[rows.index, name]
        if not np.diff(distinct(column)[0])[follows].any():
            continue
        try:
            as_controls(column.iloc[:: 1 + len(column) // SAMPLE], False, decimal, ".")  # a quick refusal
            table = pd.DataFrame(as_controls(column, False, decimal, "."))
        except InputError:  # free text, which no control can be
            continue
        if table.shape[1] == 1 and restates_sales(table.iloc[:, 0], rows):
            continue
        values = np.column_stack([table.fillna(0), table.isna().loc[:, table.isna().any()]]).astype(float)
        found[name] = np.array([sum_by(place, one) for one in values.T]).T / np.bincount(place)[:, None]
    return found
