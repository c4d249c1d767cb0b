"""Periods that are shorter or longer than the rest, whose sales would pass for a change in demand."""

import numpy as np
import pandas as pd

from pricingaudit.sales.ledger import Ledger, listed
from pricinglib.arrays import Ints
from pricinglib.periods import WEEK, Frequency

_SERIES = ["unit", "region"]
_MONTHS_IN_A_ROW = 8
_LINES_MISSED = 7


def in_part_weeks(rows: pd.DataFrame, weekday: Ints) -> np.ndarray:
    """Mark the days of a week that a series starts late, ends early or mostly lacks, by its own habits."""
    days = rows[[*_SERIES, "period"]].assign(weekday=weekday)
    sold = days[~(rows["quantity"] <= 0)].groupby([*_SERIES, "period"], observed=True)["weekday"]
    weeks = sold.agg(["min", "max", "nunique", "size"]).reset_index()
    series = weeks.groupby(_SERIES, observed=True)

    def habit(name: str, share: float) -> pd.Series:
        return series[name].transform("quantile", share, interpolation="nearest")

    regular = habit("nunique", 0.2) >= np.maximum(habit("nunique", 0.9), 4)
    starts, ends = (series["period"].diff(step).abs() for step in (1, -1))
    # Among receipts, a few days with no line may be chance, unless many lines were to be expected.
    lines = series["size"].transform("mean")
    fewest = np.where(habit("size", 0.9) > habit("nunique", 0.9), 7 * _LINES_MISSED / lines, 1)
    partial = (starts.isna() | (regular & (starts > 1))) & (weeks["min"] - habit("min", 0.8) >= fewest)
    partial |= (ends.isna() | (regular & (ends > 1))) & (habit("max", 0.2) - weeks["max"] >= fewest)
    partial |= regular & (weeks["nunique"] <= habit("nunique", 0.5) / 2)
    keys = [*_SERIES, "period"]
    return np.asarray(days[keys].merge(weeks[keys].assign(partial=partial), how="left")["partial"].eq(True))


def stunted_ends(frame: pd.DataFrame) -> pd.Series:
    """Mark a series' first or last period if its sales are a fraction of the next ones' at no higher price.

    Rows of whole periods do not show their days, so this is all that shows of a start in mid-week.
    """
    logs = np.log(frame[["price", "quantity"]])
    series = logs.groupby([frame[key] for key in _SERIES], observed=True)
    noise = series["quantity"].diff().abs().groupby(series.ngroup()).transform("quantile", 0.75)
    marked = pd.Series(False, index=frame.index)
    for step, end in ((-1, series.cumcount() == 0), (1, series.cumcount(ascending=False) == 0)):
        beside = [series.shift(step * away)[end] for away in (1, 2, 3)]
        least = np.min(
            [near["quantity"] + 3 * (near["price"] - logs["price"][end]).clip(upper=0) for near in beside], 0
        )
        marked.loc[end] |= least - logs["quantity"][end] > np.maximum(np.log(1.6), 5 * noise[end])
    return marked & (series["quantity"].transform("size") >= 12)


def check_one_length(frame: pd.DataFrame, frequency: Frequency, ledger: Ledger) -> None:
    """Doubt a product with a run of rows a month apart among weekly ones."""
    if frequency != WEEK:
        return
    step = frame.groupby(_SERIES, observed=True)["period"].diff()
    monthly = step.isin([4, 5]).rolling(_MONTHS_IN_A_ROW).sum() == _MONTHS_IN_A_ROW
    # A slow seller skips weeks by chance, but then it sells one or two at a time.
    runs = {end: frame["quantity"].loc[:end].tail(_MONTHS_IN_A_ROW) for end in frame.index[monthly]}
    varied = [end for end, run in runs.items() if run.nunique() > _MONTHS_IN_A_ROW / 2]
    if units := [str(unit) for unit in frame["unit"][varied].unique()]:
        ledger.doubt(
            "mixed_periods",
            f"For {listed(units, 3)}, some rows lie a month apart in a file of weeks, and a month's sales "
            "would pass for a week's. Supply periods of one length.",
            units,
        )
