"""A sales file as the frame that `estimate` and `replay` take, with what the reader learnt of it."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pricingaudit.sales.files.source import Source
from pricingaudit.sales.ledger import ReadingDoubt, listed
from pricingaudit.sales.options import as_options
from pricingaudit.sales.periods import with_calendar
from pricingaudit.sales.read import Sales, read_or_ask
from pricinglib.panel import REFUSAL

LARGE_LOSS = 0.1  # of the file's rows


def read_panel(source: Source, keep: Sequence[str] = (), **reading: Any) -> pd.DataFrame:
    """Read a sales file as `audit` does, into the columns that `estimate` and `replay` take.

    Parameters
    ----------
    source : pandas.DataFrame, str or path
        The sales. They may have any number of periods, or a few named ones such as "before" and "after".
    keep : list of str
        Further columns to return, such as an instrument. Where rows are summed, their numbers are averaged.
    **reading
        As for `audit`.

    Returns
    -------
    pandas.DataFrame
        A row for each `unit`, `region` and `week`, with `price`, `quantity`, any `cost`, and the controls
        that were found. `estimate` takes one unit's rows, and then uses those controls by default.

        Numbered months or quarters get stand-in dates, which carry their length, and keep their numbers in
        `period`. If a product sells too little to be estimated, the column `no_estimate` says so, and
        `estimate` refuses it. Losing a tenth of the file's rows or more brings a warning with the reasons.

    Examples
    --------
    >>> import pricinglib as pl
    >>> sales = pl.simulate(1, 2)[["region", "week", "price", "quantity", "log_income"]]
    >>> list(pl.read_panel(sales.rename(columns={"region": "Store"}), keep=["log_income"]))
    ['unit', 'region', 'week', 'price', 'quantity', 'log_income']
    """
    keep = [keep] if isinstance(keep, str) else list(map(str, keep))
    sales = read_or_ask(source, as_options(reading), "audit", {}, keep)
    panel = with_calendar(sales.frame, sales.frequency)
    panel = panel.drop(columns="period") if panel is sales.frame else panel
    panel = panel.astype({"unit": str, "region": str})
    caveats = [_loss(sales)]
    if refusals := {unit: note.text for unit in sales.units if (note := sales.refusal(unit))}:
        panel[REFUSAL] = panel["unit"].map(refusals)
        caveats.append(f"No estimate can be had for {listed(refusals)}. The column {REFUSAL!r} says why.")
    for caveat in filter(None, caveats):
        warnings.warn(caveat, ReadingDoubt, stacklevel=2)
    panel.attrs = {"controls": sales.controls} if sales.controls or keep else {}
    return panel


def _loss(sales: Sales) -> str:
    ledger = sales.ledger
    if (lost := sum(ledger.dropped.values())) < LARGE_LOSS * ledger.rows:
        return ""
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in ledger.dropped.items())
    blanks = any(f"missing {name}" in ledger.dropped for name in sales.controls)
    remedy = " Fill that control's blanks, or leave it out with ignore=." if blanks else ""
    return f"{lost:,} of the {ledger.rows:,} rows were left out ({reasons}).{remedy}"
