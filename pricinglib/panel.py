"""One unit's panel as plain arrays, checked once on the way in from a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pricinglib.errors import InputError, NotIdentifiedError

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


WEEK, MONTH, QUARTER = Frequency("week", 52), Frequency("month", 12), Frequency("quarter", 4)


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


def as_panel(frame: pd.DataFrame, controls: Sequence[str] | None = None) -> Panel:
    """Check one unit's rows. Without `controls`, those of `STANDARD_CONTROLS` that are present are used."""
    require_columns(frame, ["region", "week", "price", "quantity"])
    if controls is None:
        controls = [name for name in STANDARD_CONTROLS if name in frame.columns]
    names = (controls,) if isinstance(controls, str) else tuple(controls)
    require_columns(frame, names)
    if own := {"price", "quantity"}.intersection(names):
        raise InputError(f"{min(own)!r} cannot be a control for itself. Remove it from the controls.")
    if "unit" in frame.columns and (units := len(pd.unique(_plain(frame["unit"])))) > 1:
        raise InputError(
            f"The frame holds {units} units, and an estimate is for one. "
            "Loop over frame.groupby('unit'), or use pricinglib.audit."
        )
    region, period, week_of_year, order = index_rows(frame)
    if (periods := len(np.unique(period))) < MIN_PERIODS:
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
    )


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    present = list(frame.columns)
    if missing := [name for name in names if name not in present]:
        raise InputError(
            f"No column named {', '.join(map(repr, missing))}. The columns are "
            f"{', '.join(map(str, present))}; rename or add the missing ones."
        )
    if repeated := [name for name in names if present.count(name) > 1]:
        raise InputError(f"Several columns are named {repeated[0]!r}. Keep one of them.")
    if len(frame) == 0:
        raise InputError("The frame has no rows. Check the filter that produced it.")


def numbers(frame: pd.DataFrame, name: str) -> Floats:
    """A column as finite floats."""
    try:
        values = frame[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"Column {name!r} is not numeric. Convert it to numbers, or to 0/1 columns if it holds labels."
        ) from None
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise InputError(f"Column {name!r} has {bad} missing or infinite values. Drop or fill those rows.")
    return values


def index_rows(frame: pd.DataFrame) -> tuple[Ints, Ints, Floats, Ints]:
    """Each row's region code, period and week of year, and the order that sorts by period and region."""
    region = pd.factorize(_plain(frame["region"]), sort=True)[0].astype(np.int64)
    if region.min() < 0:
        raise InputError("Column 'region' has missing values. Drop or label those rows.")
    period, week_of_year = calendar(frame["week"])
    order = np.lexsort((region, period))
    if repeats := np.count_nonzero((np.diff(period[order]) == 0) & (np.diff(region[order]) == 0)):
        raise InputError(
            f"{repeats} rows repeat a region and week. Sum them to one row each, or use pricinglib.audit."
        )
    return region, period, week_of_year, order


def calendar(week: pd.Series) -> tuple[Ints, Floats]:
    """Period numbers and weeks of the year, from week numbers or weekly, monthly or quarterly dates."""
    codes, labels = pd.factorize(_plain(week))
    if codes.min() < 0:
        raise InputError("Column 'week' has missing values. Drop those rows.")
    if not isinstance(labels, np.ndarray) or labels.dtype.kind not in "iufM":
        labels = _numbers_or_dates(pd.Index(np.asarray(labels)).infer_objects())
    if labels.dtype.kind != "M":
        period = labels.astype(float)
        if not np.isfinite(period).all() or np.any(period % 1):
            raise InputError("Column 'week' has fractional values. Give whole week numbers or dates.")
        week_of_year = (period - 1) % WEEKS_A_YEAR + 1
    else:
        period, week_of_year = _dated_periods(labels.astype("datetime64[D]"))
    steps = np.diff(np.sort(period))
    if len(steps) and (np.median(steps) >= 7 or steps.sum() > 100 * len(steps)):
        raise InputError(
            "The values of 'week' lie too far apart to be weeks. "
            "Give dates, or numbers that rise by one each period."
        )
    return period.astype(np.int64)[codes], week_of_year[codes]


def _plain(column: pd.Series) -> np.ndarray | pd.Series:
    """The bare array where there is one, since pandas' wrappers cost more than the work on a small panel."""
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column


def _numbers_or_dates(labels: pd.Index) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(labels):
        return labels.to_numpy(dtype=float)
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
    gap = usual_gap(day)
    step = gap if gap in (14, 28) and not np.any((day - day[0]) % gap) else 7
    sparse_weeks = not np.any((day - day[0]) % 7) and np.any(np.diff(np.unique(day)) < 28)
    if step == 7 and not sparse_weeks and (28 <= gap <= 35 or 84 <= gap <= 98):
        months = 1 if gap <= 35 else 3
        # Fiscal months end either side of the calendar's, so the count runs from the first date.
        first = day.min().astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) // months
        period = first + np.rint((day - day.min()) / (365.25 / 12 * months)).astype(np.int64)
        start = (period * months).astype("datetime64[M]").astype("datetime64[D]")
        return period, start.astype(np.int64), MONTH if months == 1 else QUARTER
    usual = np.bincount(day % step).argmax()
    period = np.rint((day - usual) / step).astype(np.int64)
    frequency = WEEK if step == 7 else Frequency(f"{step // 7}-week period", 364 / step)
    return period, period * step + usual, frequency


def _dated_periods(days: NDArray[np.datetime64]) -> tuple[Floats, Floats]:
    number = days.astype(np.int64)
    period, start, frequency = count_periods(number)
    period = period if frequency in (MONTH, QUARTER) else start // 7
    if len(np.unique(period)) < len(period):
        raise InputError(
            "Column 'week' has several dates within one week. Sum the rows to weeks, or use pricinglib.audit."
        )
    # An ISO week belongs to the year of its Thursday.
    thursday = (number - (number + 3) % 7 + 3).astype("datetime64[D]")
    iso_week = (thursday - thursday.astype("datetime64[Y]")).astype(np.int64) // 7 + 1
    return period.astype(float), iso_week.astype(float)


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


def sum_by(group: Ints, values: Floats, n_groups: int = 0) -> Floats:
    """The sum of `values` in each group, for groups counted from 0."""
    return np.asarray(np.bincount(group, values, n_groups), dtype=float)


def without_group_means(values: Floats, group: Ints) -> Floats:
    """Subtract each group's mean from a vector, or from each column of a matrix."""
    if values.ndim == 2:
        columns = [without_group_means(column, group) for column in values.T]
        return np.column_stack(columns) if columns else values
    return values - (sum_by(group, values) / np.maximum(np.bincount(group), 1))[group]
