"""The frequency of the rows, and their sum to one row per product, region and period."""

import numpy as np
import pandas as pd

from pricinglib.errors import InputError
from pricinglib.panel import MONTH, QUARTER, WEEK, Frequency, Ints, count_periods, usual_gap
from pricinglib.readers.sales.ledger import Ledger, counted
from pricinglib.readers.sales.options import WEEKDAYS

SERIES = ["unit", "region"]
KEYS = [*SERIES, "period"]


def place_in_periods(
    rows: pd.DataFrame, kind: str | None, week_start: str, ledger: Ledger
) -> tuple[pd.DataFrame, Frequency, bool]:
    """Add `period`, which rises by one each period, and `week`, its label. Say if the rows were days."""
    if pd.api.types.is_numeric_dtype(rows["time"]):
        return _numbered(rows, kind, ledger)
    day = rows["time"].to_numpy().astype("datetime64[D]").astype(np.int64)
    if (gap := usual_gap(day)) < 6:
        return _days_to_weeks(rows, day, WEEKDAYS.index(week_start), ledger)
    period, start, frequency = count_periods(day)
    if gap > 8 and frequency == WEEK:
        raise InputError(
            f"The dates lie about {gap} days apart. Supply daily, weekly, monthly or quarterly rows, "
            "with the year in each date."
        )
    return rows.assign(period=period, week=_dates(start)), frequency, False


def _dates(days: Ints) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[s]")


def _numbered(rows: pd.DataFrame, kind: str | None, ledger: Ledger) -> tuple[pd.DataFrame, Frequency, bool]:
    number = rows["time"].to_numpy().astype(np.int64)
    if kind == "day":
        days = number - number.min()
        rows = rows.assign(period=days // 7 + 1, week=days // 7 + 1)
        ledger.note("days_summed", "Numbered days were summed to weeks, counted from the first day.")
        return (
            ledger.drop(rows, {"in a part-week at either end": days // 7 >= (days.max() + 1) // 7}),
            WEEK,
            True,
        )
    _check_numbers_run_on(rows, {"month": 12, "quarter": 4}.get(kind or "", 52))
    steps = np.diff(np.unique(number))
    if len(steps) and np.median(steps) > 1:
        raise InputError(
            "The period numbers do not rise by one. Supply dates, or number the periods 1, 2, 3."
        )
    return (
        rows.assign(period=number, week=number),
        {"month": MONTH, "quarter": QUARTER}.get(kind or "", WEEK),
        False,
    )


def _check_numbers_run_on(rows: pd.DataFrame, a_year: int) -> None:
    """Numbers that start again each January would add one year's sales to another's."""
    if not a_year <= rows["time"].max() <= a_year + 1:
        return
    rows = rows[~rows["copy"]]
    steps = rows.groupby(SERIES, observed=True)["time"].diff()
    wraps = (steps == 1).mean() > 0.5 and (steps <= 1 - a_year).any()
    if wraps or rows.duplicated([*SERIES, "time"]).mean() > 0.2:
        raise InputError(
            "The period numbers seem to start again each year. Add a year column, or supply dates."
        )


def far_from_the_rest(time: pd.Series) -> pd.Series:
    """Placeholders and slips, such as 1970 or 2099: rare dates two years beyond all the usual ones."""
    if pd.api.types.is_numeric_dtype(time):
        return pd.Series(False, index=time.index)
    first, last = time.quantile([0.01, 0.99], interpolation="nearest")
    dates = pd.Series(time.unique()).sort_values()
    stretch = (dates.diff() > pd.Timedelta(days=730)).cumsum()
    return ~time.isin(dates[stretch.isin(stretch[dates.between(first, last)])])


def _days_to_weeks(
    rows: pd.DataFrame, day: Ints, start: int, ledger: Ledger
) -> tuple[pd.DataFrame, Frequency, bool]:
    period, weekday = np.divmod(day + 3 - start, 7)  # day 0 was a Thursday
    rows = rows.assign(period=period, week=_dates(period * 7 - 3 + start))
    if rows.assign(weekday=weekday).groupby(SERIES, observed=True)["weekday"].nunique().max() == 1:
        return rows, WEEK, False  # weekly series that report on different days
    # A week is whole if it spans the days on which the business usually trades.
    traded = np.bincount((np.unique(day) + 3 - start) % 7)
    usual = np.flatnonzero(traded > traded.max() / 2)
    late, early = weekday[day.argmin()] > usual[0], weekday[day.argmax()] < usual[-1]
    partial = (late & (period == period.min())) | (early & (period == period.max()))
    ledger.note(
        "days_summed",
        f"Days were summed to weeks that start on {WEEKDAYS[start].title()}; price is revenue over units.",
    )
    return ledger.drop(rows, {"in a part-week at either end": partial}), WEEK, True


def are_receipt_lines(rows: pd.DataFrame, daily: bool) -> bool:
    """Two shoppers can leave identical lines, so among receipts a copy is a sale and not a slip."""
    cells = rows.groupby([*SERIES, "time"], observed=True, sort=False)["copy"].agg(["size", "sum"])
    several = (cells["size"] >= 3) | (daily & (cells["size"] - cells["sum"] >= 2))
    return bool(several.mean() > 0.2)


def sum_to_periods(rows: pd.DataFrame, controls: list[str], groups: list[str]) -> pd.DataFrame:
    """Quantities add up; price and cost are weighted by quantity; controls are averaged."""
    kept = [*KEYS, "week", "price", "quantity", *rows.columns.intersection(["cost"]), *controls, *groups]
    rows = rows[kept]
    if not rows.duplicated(KEYS).any():
        return rows.sort_values(KEYS, ignore_index=True)
    money = list(rows.columns.intersection(["price", "cost"]))
    cells = rows.assign(**{name: rows[name] * rows["quantity"] for name in money}).groupby(
        KEYS, observed=True
    )
    summed = cells[[*money, "quantity"]].sum()
    summed[money] = (
        summed[money].div(summed["quantity"], axis=0).where(cells[money].count().eq(cells.size(), axis=0))
    )
    return pd.concat(
        [summed, cells[controls].mean(), cells[["week", *groups]].first()], axis=1
    ).reset_index()[kept]


def note_calendar(frame: pd.DataFrame, frequency: Frequency, ledger: Ledger) -> None:
    if frequency != WEEK:
        ledger.note("frequency", f"Each row is a {frequency.noun}, and the analysis runs at that frequency.")
    if absent := int(np.ptp(frame["period"])) + 1 - frame["period"].nunique():
        ledger.note(
            "missing_periods",
            f"The calendar has {counted(absent, frequency.noun)} missing altogether; "
            "lags, blocks and drift keep the gaps.",
        )
