"""The frequency of the rows, and their sum to one row per product, region and period."""

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.dates import Times
from pricingaudit.sales.checks.part_periods import in_part_weeks
from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.options import FREQUENCIES, WEEKDAYS, Options
from pricinglib.arrays import Ints
from pricinglib.errors import InputError
from pricinglib.panel import MIN_PERIODS
from pricinglib.periods import (
    MONTH,
    QUARTER,
    WEEK,
    WEEKS_A_YEAR,
    YEAR,
    Frequency,
    are_years,
    count_periods,
    frequency_of,
    usual_gap,
)
from pricinglib.phrases import plural

SERIES = ["unit", "region"]
KEYS = [*SERIES, "period"]
_BY_KIND = {"month": MONTH, "quarter": QUARTER, "year": YEAR}
_WAVE = Frequency("named period", WEEKS_A_YEAR)
_PART_WEEK = "in a part-week at either end"


def place_in_periods(
    rows: pd.DataFrame, times: Times, options: Options, ledger: Ledger
) -> tuple[pd.DataFrame, Frequency, bool]:
    """Add `period`, which rises by one each period, and `week`, its label. Say if the rows were days."""
    given = FREQUENCIES.get(options.frequency or "")
    if times.names:
        number = rows["time"].to_numpy().astype(np.int64)
        return (
            rows.assign(period=number, week=pd.Categorical.from_codes(number - 1, times.names)),
            _WAVE,
            False,
        )
    if pd.api.types.is_numeric_dtype(rows["time"]):
        return _numbered(rows, times, given, ledger)
    day = rows["time"].to_numpy().astype("datetime64[D]").astype(np.int64)
    if (gap := usual_gap(day)) < 6:
        rows, frequency, daily = _days_to_weeks(rows, day, WEEKDAYS.index(options.week_start), ledger)
    else:
        period, start, frequency = count_periods(day)
        rows, daily = rows.assign(period=period, week=_dates(start)), False
    if gap > 8 and frequency == WEEK and len(np.unique(day)) >= MIN_PERIODS:
        raise InputError(
            f"The dates lie about {gap} days apart. Supply daily, weekly, monthly, quarterly or annual rows, "
            "with the year in each date."
        )
    if given not in (None, frequency):
        raise InputError(f"The dates make each period a {frequency.noun}. Leave out --frequency.")
    named = _BY_KIND.get(times.kind or "", frequency).a_year
    named = WEEKS_A_YEAR / times.weeks if times.weeks else named
    if not given and frequency.a_year > 1.2 * named:
        called = f"{times.weeks} weeks long" if times.weeks else f"{times.kind}s"
        ledger.doubt(
            "period_length",
            f"The periods are said to be {called}, but their dates lie about {plural(gap, 'day')} apart, so "
            "they may overlap or be misread. Check the dates, and confirm them with --frequency.",
        )
    return rows, frequency, daily


def _dates(days: Ints) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[s]")


def _numbered(
    rows: pd.DataFrame, times: Times, given: Frequency | None, ledger: Ledger
) -> tuple[pd.DataFrame, Frequency, bool]:
    number, kind = rows["time"].to_numpy().astype(np.int64), times.kind
    if kind == "day" and not given:
        week, weekday = np.divmod(number - number.min(), 7)
        rows = rows.assign(period=week + 1, week=week + 1)
        ledger.note("days_summed", "Numbered days were summed to weeks, counted from the first day.")
        partial = (week >= (np.ptp(number) + 1) // 7) | in_part_weeks(rows, weekday)
        return ledger.drop(rows, {_PART_WEEK: partial}), WEEK, True
    years = kind != "week" and are_years(number)
    frequency = given or _BY_KIND.get(kind or "", YEAR if years else WEEK)
    _check_numbers_run_on(rows, 12 if kind == "period" and number.max() <= 13 else int(frequency.a_year))
    steps = np.diff(np.unique(number))
    if len(steps) >= MIN_PERIODS and np.median(steps) > 1:
        raise InputError(
            "The period numbers do not rise by one. Supply dates, or number the periods 1, 2, 3."
        )
    if not given and frequency == WEEK and (times.unknown or kind != "week"):
        say = ledger.doubt if times.unknown else ledger.note
        what = f"The word {times.unknown!r} was not understood, and the" if times.unknown else "The numbered"
        say("period_length", f"{what} periods were taken for weeks. Say what they are with --frequency.")
    return rows.assign(period=number, week=number), frequency, False


def _check_numbers_run_on(rows: pd.DataFrame, a_year: int) -> None:
    """Numbers that start again each January would add one year's sales to another's."""
    if not a_year <= rows["time"].max() <= a_year + 1:
        return
    rows = rows[~rows["copy"]]
    steps = rows.groupby(SERIES, observed=True)["time"].diff()
    wraps = (steps == 1).mean() > 0.5 and (steps <= 1 - a_year).any()
    if wraps or rows.duplicated([*SERIES, "time"]).mean() > 0.2:
        raise InputError(
            "The period numbers seem to start again each year. Name the years with --year, or supply dates."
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
    return ledger.drop(rows, {_PART_WEEK: partial | in_part_weeks(rows, weekday)}), WEEK, True


def are_receipt_lines(rows: pd.DataFrame, daily: bool) -> bool:
    """Two shoppers can leave identical lines, so among receipts a copy is a sale and not a slip."""
    cells = rows.groupby([*SERIES, "time"], observed=True, sort=False)["copy"].agg(["size", "sum"])
    several = (cells["size"] >= 3) | (daily & (cells["size"] - cells["sum"] >= 2))
    return bool(several.mean() > 0.2)


def sum_to_periods(rows: pd.DataFrame, controls: list[str], groups: list[str]) -> pd.DataFrame:
    """Quantities add up; prices and cost are weighted by quantity; controls are averaged."""
    kept = [
        *KEYS,
        "week",
        "price",
        "quantity",
        *rows.columns.intersection(["cost", "base_price"]),
        *controls,
        *groups,
    ]
    rows = rows[kept]
    if not rows.duplicated(KEYS).any():
        return rows.sort_values(KEYS, ignore_index=True)
    money = list(rows.columns.intersection(["price", "cost", "base_price"]))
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


def with_calendar(frame: pd.DataFrame, frequency: Frequency) -> pd.DataFrame:
    """Numbered periods that `estimate` would take for another length get stand-in dates, for their season."""
    if (
        frame.empty
        or not pd.api.types.is_numeric_dtype(frame["week"])
        or frequency_of(frame["week"]) == frequency
    ):
        return frame
    return frame.assign(week=frequency.dates(frame["period"].to_numpy()))


def note_calendar(frame: pd.DataFrame, frequency: Frequency, ledger: Ledger) -> None:
    if frequency != WEEK:
        ledger.note("frequency", f"Each row is a {frequency.noun}, and the analysis runs at that frequency.")
    if absent := int(np.ptp(frame["period"])) + 1 - frame["period"].nunique():
        ledger.note(
            "missing_periods",
            f"The calendar has {plural(absent, frequency.noun)} missing altogether; "
            "lags, blocks and drift keep the gaps.",
        )
