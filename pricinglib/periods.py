"""From a column of dates or period numbers to periods that rise by one, and their weeks of the year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pricinglib.arrays import Floats, Ints
from pricinglib.errors import InputError

WEEKS_A_YEAR = 52


@dataclass(frozen=True)
class Frequency:
    """What one period is called, and how many make a year."""

    noun: str
    a_year: float

    @property
    def step(self) -> pd.DateOffset:
        """From one period's date to the next."""
        weeks, months = WEEKS_A_YEAR / self.a_year, 12 / self.a_year
        return pd.DateOffset(months=int(months)) if months.is_integer() else pd.DateOffset(weeks=int(weeks))

    def dates(self, period: Ints) -> NDArray[np.datetime64]:
        """Stand-in dates for numbered periods, which give them this frequency and their season."""
        (unit, size), *_ = self.step.kwds.items()
        return (period * size).astype(f"datetime64[{unit[0].upper()}]").astype("datetime64[s]")


WEEK, MONTH, QUARTER = Frequency("week", 52), Frequency("month", 12), Frequency("quarter", 4)
TWO_WEEKS, FOUR_WEEKS = Frequency("2-week period", 26), Frequency("4-week period", 13)
YEAR = Frequency("year", 1)


class Periods(NamedTuple):
    """For each row, its period and week of the year."""

    period: Ints
    week_of_year: Floats
    first_day: int | None  # of period 0, in days since 1970, if the periods are dated weeks


def periods_of(week: pd.Series) -> Periods:
    """Read a column of period numbers, or of dates a week or more apart."""
    codes, labels = _times(week)
    if labels.dtype.kind == "M":
        period, week_of_year, first_day = _dated_periods(labels)
    else:
        a_year = 1 if are_years(labels) else WEEKS_A_YEAR
        period, week_of_year, first_day = labels, (labels - 1) % a_year + 1, None
    steps = np.diff(np.sort(period))
    if len(steps) and (np.median(steps) >= 7 or steps.sum() > 100 * len(steps)):
        raise InputError(
            "The values of 'week' lie too far apart to be weeks. "
            "Give dates, or numbers that rise by one each period."
        )
    return Periods(period.astype(np.int64)[codes], week_of_year[codes], first_day)


def frequency_of(week: pd.Series) -> Frequency:
    """The length of the periods that `periods_of` counts. Plain numbers are weeks, unless they are years."""
    labels = _times(week)[1]
    if labels.dtype.kind == "M":
        return count_periods(labels.astype(np.int64))[2]
    return YEAR if are_years(labels) else WEEK


def are_years(numbers: np.ndarray) -> bool:
    return bool(numbers.min() >= 1900 and numbers.max() <= 2050)


def are_days(week: pd.Series) -> bool:
    labels = _times(week)[1]
    return labels.dtype.kind == "M" and usual_gap(labels.astype(np.int64)) < 6


def _times(week: pd.Series) -> tuple[Ints, np.ndarray]:
    """Each row's place among the distinct times, which are days or plain period numbers."""
    codes, labels = pd.factorize(np.asarray(week))
    if codes.min() < 0:
        raise InputError("Column 'week' has missing values. Drop those rows.")
    if labels.dtype.kind not in "iufM":
        labels = _numbers_or_dates(pd.Index(labels).infer_objects())
    if labels.dtype.kind == "M":
        return codes, labels.astype("datetime64[D]")
    if not np.isfinite(labels).all() or np.any(labels % 1):
        raise InputError("Column 'week' has fractional values. Give whole week numbers or dates.")
    days = coded_days(labels.astype(np.int64))
    return codes, labels.astype(float) if days is None else days


def coded_days(number: Ints) -> NDArray[np.datetime64] | None:
    """The days meant by distinct numbers such as 202352, 2352 or 12352; None for a plain count.

    A year and a number up to 12 is a month, up to 4 a quarter, and up to 13 a four-week period.
    """
    year, part = np.divmod(number, 100)
    if not 1900 <= year.min() <= year.max() <= 2100:
        short = 1 <= year.min() < year.max() < 200 and (year.min() >= 10 or {1, 52} <= set(part))
        if not short:
            return None
        year = year + np.where(year < 70, 2000, 1900)
    if part.max() > 53:
        return None
    by_most = {4: QUARTER, 12: MONTH, 13: FOUR_WEEKS} if len(set(year)) > 1 else {}
    return days_in_year(year, part, by_most.get(part.max(), WEEK))


def days_in_year(year: Ints, number: Ints, frequency: Frequency) -> NDArray[np.datetime64]:
    """The first day of each numbered period of a year. Weeks follow ISO 8601, or else each other."""
    if "months" in frequency.step.kwds:
        months = (year - 1970) * 12 + (number - 1) * frequency.step.kwds["months"]
        return months.astype("datetime64[M]").astype("datetime64[D]")
    years, place = np.unique(year, return_inverse=True)
    fourth = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
    monday, weeks = fourth - (fourth + 3) % 7, frequency.step.kwds["weeks"]
    # A business's own calendar has its 53rd week in other years than ISO's, or in none.
    for at in np.flatnonzero(np.diff(years) == 1):
        last = number[place == at].max() if weeks == 1 else WEEKS_A_YEAR
        after = monday[at] + 7 * max(last, WEEKS_A_YEAR)
        monday[at + 1] = after if last >= WEEKS_A_YEAR else max(after, monday[at + 1])
    return (monday[place] + 7 * weeks * (number - 1)).astype("datetime64[D]")


def _numbers_or_dates(labels: pd.Index) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(labels):
        return labels.to_numpy(dtype=float)
    if labels.inferred_type == "string":
        digits = labels.str.strip().str.replace(r"^(\d{4})-?W(\d\d)$", r"\1\2", regex=True)
        if labels.str.fullmatch(r"\d{4}-\d\d").all() and labels.str[5:].max() > "12":
            digits = labels.str.replace("-", "")
        if digits.str.fullmatch(r"-?\d{1,6}(\.0*)?").all():
            return digits.astype(float).to_numpy()
    try:
        dated = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
        dates = dated if isinstance(dated, pd.DatetimeIndex) else pd.to_datetime(dated, format="ISO8601")
    except (TypeError, ValueError):
        raise InputError(
            f"Column 'week' holds text such as {labels[0]!r}. "
            "Convert it with pandas.to_datetime, or give week numbers."
        ) from None
    return dates.tz_localize(None).to_numpy()


def usual_gap(day: Ints) -> int:
    """The median number of days from one date to the next."""
    gaps = np.sort(np.diff(np.unique(day)))
    return int(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 7


def count_periods(day: Ints) -> tuple[Ints, Ints, Frequency]:
    """For days since 1970: their periods, which rise by one, the day that names each, and the frequency."""
    gap, gaps = usual_gap(day), np.diff(np.unique(day)).astype(np.int64)
    one_weekday = not np.any(gaps % 7)
    months = _months_in(gap)
    step = gap if gap in (14, 28) and not np.any(gaps % gap) else 7
    if one_weekday and np.any(gaps < 28):
        months = None  # weeks, most of them missing
    elif one_weekday and gap == 28 and np.mean(gaps % 28 > 0) < 0.15:
        step = 28  # thirteen periods a year, of which one in seventy has a fifth week
        if np.any(gaps % 28):
            counts = np.concatenate([[day.min() // 28], np.rint(gaps / 28).astype(np.int64)]).cumsum()
            return counts[np.unique(day, return_inverse=True)[1]], day, FOUR_WEEKS
    if months and step == 7:
        # Fiscal months end either side of the calendar's, so the count runs from the first date.
        first = day.min().astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) // months
        period = first + np.rint((day - day.min()) / (365.25 / 12 * months)).astype(np.int64)
        start = (period * months).astype("datetime64[M]").astype("datetime64[D]")
        return period, start.astype(np.int64), {1: MONTH, 3: QUARTER, 12: YEAR}[months]
    usual = np.bincount(day % step).argmax()
    period = np.rint((day - usual) / step).astype(np.int64)
    return period, period * step + usual, {7: WEEK, 14: TWO_WEEKS, 28: FOUR_WEEKS}[step]


def _months_in(days: int) -> int | None:
    """The months in a period of so many days, if it is a month, a quarter or a year."""
    if 28 <= days <= 35:
        return 1
    if 84 <= days <= 98:
        return 3
    if 357 <= days <= 371:
        return 12
    return None


def iso_week(days: NDArray[np.datetime64]) -> Floats:
    """The week of the year, from 1 to 53. An ISO week belongs to the year of its Thursday."""
    number = days.astype(np.int64)
    thursday = (number - (number + 3) % 7 + 3).astype("datetime64[D]")
    return (thursday - thursday.astype("datetime64[Y]")).astype(np.int64) // 7 + 1.0


def _dated_periods(days: NDArray[np.datetime64]) -> tuple[Floats, Floats, int | None]:
    period, day, frequency = count_periods(days.astype(np.int64))
    if len(np.unique(period)) < len(period):
        raise InputError(
            f"Column 'week' has several dates within one {frequency.noun}. "
            "Sum the rows to one for each, as pricinglib.read_panel does, or use the method 'two_way'."
        )
    week_of_year = np.ones(len(days)) if frequency == YEAR else iso_week(days)
    return period.astype(float), week_of_year, int(day[0] - 7 * period[0]) if frequency == WEEK else None
