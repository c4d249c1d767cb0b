"""One unit's panel as plain arrays, checked once on the way in from a DataFrame."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.frames import Column, bare, plain
from pricinglib.memory import remembered

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

STANDARD_CONTROLS = (
    "promo",
    "promo_intensity",
    "log_competitor_price",
    "weather",
    "holidays",
    "working_days",
    "log_inflation",
)
MIN_PERIODS = 24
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


@dataclass(frozen=True)
class Panel:
    """Rows sorted by period and then region, one per pair, all finite.

    `region` counts from 0. `period` follows the calendar, so a missing week leaves a gap, and two
    panels with the same dates have the same periods. `week_of_year` runs from 1 to 53.
    """

    region: Ints
    period: Ints
    week_of_year: Floats
    log_price: Floats
    log_quantity: Floats
    controls: Floats
    control_names: tuple[str, ...]
    first_day: int | None = None  # of period 0, in days since 1970, if the periods are dated weeks


def as_panel(frame: pd.DataFrame, controls: Sequence[str] | None = None) -> Panel:
    """Check one unit's rows. Without `controls`, those of `STANDARD_CONTROLS` that are present are used."""
    require_columns(frame, ["region", "week", "price", "quantity"])
    if controls is None:
        controls = [name for name in STANDARD_CONTROLS if name in frame.columns]
    names = (controls,) if isinstance(controls, str) else tuple(controls)
    require_columns(frame, names)
    if own := {"price", "quantity"}.intersection(names):
        raise InputError(f"{min(own)!r} cannot be a control for itself. Remove it from the controls.")
    if "unit" in frame.columns and (units := _count_units(bare(frame, "unit"))) > 1:
        raise InputError(
            f"The frame holds {units} units, and an estimate is for one. "
            "Loop over frame.groupby('unit'), or use pricinglib.audit."
        )
    region, period, week_of_year, order, first_day = _rows(bare(frame, "region"), bare(frame, "week"))
    if (periods := count_distinct(period[order])) < MIN_PERIODS:
        raise NotIdentifiedError(f"There are {periods} periods of data; supply at least {MIN_PERIODS}.")
    matrix = np.array([numbers(frame, name) for name in names]).reshape(len(names), len(frame))
    return Panel(
        region=region[order],
        period=period[order],
        week_of_year=week_of_year[order],
        log_price=_log_of(frame, "price")[order],
        log_quantity=_log_of(frame, "quantity")[order],
        controls=matrix.T[order],
        control_names=names,
        first_day=first_day,
    )


def _count_units(labels: Column) -> int:
    return 1 if labels.dtype == np.int64 and labels.min() == labels.max() else len(pd.unique(labels))


def not_pandas(given: object, wanted: str) -> InputError:
    """The refusal of anything else, named with its package, since several have a DataFrame."""
    package, name = type(given).__module__.partition(".")[0], type(given).__name__
    ways = {"to_pandas": ".to_pandas()", "toPandas": ".toPandas()", "collect": ".collect().to_pandas()"}
    ways |= {"compute": ".compute()", "df": ".df()"}
    way = next((way for method, way in ways.items() if hasattr(type(given), method)), None)
    way = way or ("pandas.read_csv" if isinstance(given, str | os.PathLike) else "pandas.DataFrame")
    name = name if package == "builtins" else f"{package}.{name}"
    return InputError(f"Expected {wanted}, not {name}. Convert it with {way}.")


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise not_pandas(frame, "a pandas DataFrame")
    present = frame.columns
    if not (
        present.nlevels == 1 and present.is_unique and all(type(n) is str and n in present for n in names)
    ):
        _check_names(names, present.tolist())
    if len(frame) == 0:
        raise InputError("The frame has no rows. Check the filter that produced it.")


def _check_names(names: Sequence[str], present: list[str]) -> None:
    if missing := [name for name in names if name not in present]:
        raise InputError(
            f"No column named {', '.join(map(repr, missing))}. The columns are "
            f"{', '.join(map(str, present))}; rename or add the missing ones."
        )
    if repeated := [name for name in names if present.count(name) > 1]:
        raise InputError(f"Several columns are named {repeated[0]!r}. Keep one of them.")


def numbers(frame: pd.DataFrame, name: str) -> Floats:
    """A column as finite floats."""
    try:
        column = bare(frame, name)
        values = column.copy() if column.dtype == float else frame[name].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"Column {name!r} is not numeric. Convert it to numbers, or to 0/1 columns if it holds labels."
        ) from None
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise InputError(f"Column {name!r} has {bad} missing or infinite values. Drop or fill those rows.")
    return values


def index_rows(frame: pd.DataFrame) -> tuple[Ints, Ints, Floats, Ints]:
    """Each row's region code, period and week of year, and the order that sorts by period and region."""
    region, period, week_of_year, order, _ = _rows(bare(frame, "region"), bare(frame, "week"))
    return region.copy(), period.copy(), week_of_year.copy(), order.copy()


@remembered
def _rows(regions: Column, weeks: Column) -> tuple[Ints, Ints, Floats, Ints, int | None]:
    period, week_of_year, first_day = _calendar(weeks)
    region = pd.factorize(regions, sort=True)[0].astype(np.int64)
    if region.min() < 0:
        raise InputError("Column 'region' has missing values. Drop or label those rows.")
    order = np.lexsort((region, period))
    if repeats := np.count_nonzero((np.diff(period[order]) == 0) & (np.diff(region[order]) == 0)):
        raise InputError(
            f"{repeats} rows repeat a region and week. Sum them to one row each, or use pricinglib.audit."
        )
    return region, period, week_of_year, order, first_day


def calendar(week: pd.Series) -> tuple[Ints, Floats]:
    """Period numbers and weeks of the year, from period numbers or from dates a week or more apart."""
    return _calendar(week)[:2]


def _calendar(week: Column) -> tuple[Ints, Floats, int | None]:
    codes, labels = _times(week)
    period, week_of_year, first_day = _periods_of(labels)
    return period[codes], week_of_year[codes], first_day


@remembered
def _periods_of(labels: np.ndarray) -> tuple[Ints, Floats, int | None]:
    if labels.dtype.kind != "M":
        period, week_of_year, first_day = labels, (labels - 1) % WEEKS_A_YEAR + 1, None
    else:
        period, week_of_year, first_day = _dated_periods(labels)
    steps = np.diff(np.sort(period))
    if len(steps) and (np.median(steps) >= 7 or steps.sum() > 100 * len(steps)):
        raise InputError(
            "The values of 'week' lie too far apart to be weeks. "
            "Give dates, or numbers that rise by one each period."
        )
    return period.astype(np.int64), week_of_year, first_day


def frequency_of(week: pd.Series) -> Frequency:
    """The length of the periods that `calendar` counts. Plain numbers are taken for weeks."""
    labels = _times(week)[1]
    return count_periods(labels.astype(np.int64))[2] if labels.dtype.kind == "M" else WEEK


def _times(week: Column) -> tuple[Ints, np.ndarray]:
    """Each row's place among the distinct times, which are days or plain period numbers."""
    codes, labels = pd.factorize(plain(week))
    if codes.min() < 0:
        raise InputError("Column 'week' has missing values. Drop those rows.")
    if not isinstance(labels, np.ndarray) or labels.dtype.kind not in "iufM":
        labels = _numbers_or_dates(pd.Index(np.asarray(labels)).infer_objects())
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
    months = {28 <= gap <= 35: 1, 84 <= gap <= 98: 3, 357 <= gap <= 371: 12}.get(True)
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


def _dated_periods(days: NDArray[np.datetime64]) -> tuple[Floats, Floats, int | None]:
    number = days.astype(np.int64)
    period, day, frequency = count_periods(number)
    if len(np.unique(period)) < len(period):
        raise InputError(
            f"Column 'week' has several dates within one {frequency.noun}. "
            "Sum the rows to one for each, or use pricinglib.audit."
        )
    # An ISO week belongs to the year of its Thursday.
    thursday = (number - (number + 3) % 7 + 3).astype("datetime64[D]")
    iso_week = (thursday - thursday.astype("datetime64[Y]")).astype(np.int64) // 7 + 1
    week_of_year = np.ones(len(days)) if frequency == YEAR else iso_week.astype(float)
    return period.astype(float), week_of_year, int(day[0] - 7 * period[0]) if frequency == WEEK else None


def _log_of(frame: pd.DataFrame, name: str) -> Floats:
    values = numbers(frame, name)
    if bad := np.count_nonzero(values <= 0):
        raise InputError(
            f"Column {name!r} has {bad} zero or negative values. Give levels, not logs, and drop such rows."
        )
    return np.log(values)


def region_table(region: Ints, column: Ints, values: Floats, regions: int = 0) -> Floats:
    """`values` as at least `regions` rows by periods, both counted from 0, with NaN in a missing cell."""
    table = np.full((max(region.max() + 1, regions), column.max() + 1), np.nan)
    table[region, column] = values
    return table


def count_distinct(ordered: Ints) -> int:
    """The number of different values in a sorted array."""
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def sum_by(group: Ints, values: Floats, n_groups: int = 0) -> Floats:
    """The sum of `values` in each group, for groups counted from 0."""
    return np.asarray(np.bincount(group, values, n_groups), dtype=float)


def without_group_means(values: Floats, group: Ints) -> Floats:
    """Subtract each group's mean from a vector, or from each column of a matrix."""
    sizes = np.maximum(np.bincount(group), 1)
    if values.ndim == 2:
        means = np.array([np.bincount(group, column) for column in values.T]).reshape(-1, len(sizes)) / sizes
        return values - means.T[group]
    return values - (sum_by(group, values) / sizes)[group]
