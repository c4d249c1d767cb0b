"""One unit's panel as plain arrays, checked once on the way in from a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, count_distinct
from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.periods import WEEKS_A_YEAR, Periods, periods_of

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
HARMONICS = 3  # pairs of yearly waves, with which a regression follows the season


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

    def regressors(self, week_of_year: bool) -> Floats:
        """The controls, a trend and the season's waves, as (columns, rows)."""
        harmonics = np.arange(1, HARMONICS + 1 if week_of_year else 1)
        weeks, row_week = np.unique(self.week_of_year, return_inverse=True)
        angles = np.outer(harmonics, 2 * np.pi * weeks / WEEKS_A_YEAR)
        season = np.vstack([np.sin(angles), np.cos(angles)])
        return np.vstack([self.controls.T, self.period, season[:, row_week]])

    def held_fixed(self, week_of_year: bool, region_effects: bool = True) -> tuple[str, ...]:
        """The names of a fit's controls, with those that every method adds."""
        built_in = {"time trend": True, "week of year": week_of_year, "region effects": region_effects}
        return (*map(str, self.control_names), *(name for name, used in built_in.items() if used))


def as_panel(frame: pd.DataFrame, controls: Sequence[str] | None = None, fewest: int = MIN_PERIODS) -> Panel:
    """Check one unit's rows, which must cover the `fewest` periods.

    The default `controls` are those present of `frame.attrs["controls"]`, or else of `STANDARD_CONTROLS`.
    """
    require_columns(frame, ["region", "week", "price", "quantity"])
    if controls is None:
        controls = [name for name in frame.attrs.get("controls", STANDARD_CONTROLS) if name in frame.columns]
    names = (controls,) if isinstance(controls, str) else tuple(controls)
    require_columns(frame, names)
    if own := {"price", "quantity"}.intersection(names):
        raise InputError(f"{min(own)!r} cannot be a control for itself. Remove it from the controls.")
    if "unit" in frame.columns and (units := frame["unit"].nunique(dropna=False)) > 1:
        raise InputError(
            f"The frame holds {units} units, and an estimate is for one. "
            "Loop over frame.groupby('unit'), or use pricinglib.audit."
        )
    region, (period, week_of_year, first_day), order = index_rows(frame)
    if (periods := count_distinct(period[order])) < fewest:
        other = " The method 'two_way' needs only two." if periods > 1 else ""
        raise NotIdentifiedError(f"There are {periods} periods of data; supply at least {fewest}.{other}")
    matrix = np.array([numbers(frame, name) for name in names]).reshape(len(names), len(frame))
    return Panel(
        region=region[order],
        period=period[order],
        week_of_year=week_of_year[order],
        log_price=log_of(frame, "price")[order],
        log_quantity=log_of(frame, "quantity")[order],
        controls=matrix.T[order],
        control_names=names,
        first_day=first_day,
    )


def not_pandas(given: object, wanted: str) -> InputError:
    """The refusal of anything else, named with its package, since several have a DataFrame."""
    name = f"{type(given).__module__.partition('.')[0]}.{type(given).__name__}".removeprefix("builtins.")
    way = ".to_pandas()" if hasattr(type(given), "to_pandas") else "pandas.DataFrame or pandas.read_csv"
    return InputError(f"Expected {wanted}, not {name}. Convert it with {way}.")


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    """Refuse anything but a DataFrame with rows, and with one column of each name."""
    if not isinstance(frame, pd.DataFrame):
        raise not_pandas(frame, "a pandas DataFrame")
    present = frame.columns.tolist()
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
        values = frame[name].to_numpy(float)
    except (TypeError, ValueError):
        raise InputError(
            f"Column {name!r} is not numeric. Convert it to numbers, or to 0/1 columns if it holds labels."
        ) from None
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise InputError(f"Column {name!r} has {bad} missing or infinite values. Drop or fill those rows.")
    return values


def index_rows(frame: pd.DataFrame) -> tuple[Ints, Periods, Ints]:
    """Each row's region code and period, and the order that sorts the rows by period and region."""
    periods = periods_of(frame["week"])
    region = pd.factorize(frame["region"].values, sort=True)[0].astype(np.int64)
    if region.min() < 0:
        raise InputError("Column 'region' has missing values. Drop or label those rows.")
    order = np.lexsort((region, periods.period))
    if repeats := np.count_nonzero((np.diff(periods.period[order]) == 0) & (np.diff(region[order]) == 0)):
        raise InputError(
            f"{repeats} rows repeat a region and week. Sum them to one row each, or use pricinglib.audit."
        )
    return region, periods, order


def log_of(frame: pd.DataFrame, name: str) -> Floats:
    values = numbers(frame, name)
    if bad := np.count_nonzero(values <= 0):
        raise InputError(
            f"Column {name!r} has {bad} zero or negative values. Give levels, not logs, and drop such rows."
        )
    return np.log(values)
