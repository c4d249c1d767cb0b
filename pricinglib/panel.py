"""One unit's panel as plain arrays, checked once on the way in from a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, Ints, count_distinct
from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.periods import WEEKS_A_YEAR, Periods, are_days, periods_of

STANDARD_CONTROLS = (
    "promo",
    "promo_intensity",
    "log_competitor_price",
    "weather",
    "holidays",
    "working_days",
    "log_inflation",
)
# The other columns of the generator and of `read_panel`, none of which is a control.
OTHER_COLUMNS = frozenset(
    {"unit", "brand", "category", "region", "week", "period", "price", "quantity", "cost", "base_price"}
    | {"real_price", "shelf_price", "sell_in", "log_income", "shock", "pass_through", "true_elasticity"}
)
REFUSAL = "no_estimate"  # the column in which `read_panel` says why a product's rows can give none
MIN_PERIODS = 24
HARMONICS = 3  # pairs of yearly waves, with which a regression follows the season


class Size(NamedTuple):
    rows: int
    regions: int
    periods: int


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

    @property
    def size(self) -> Size:
        return Size(len(self.period), int(self.region.max()) + 1, count_distinct(self.period))

    def regressors(self, week_of_year: bool) -> Floats:
        """The controls, a trend and the season's waves, as (columns, rows)."""
        harmonics = np.arange(1, HARMONICS + 1 if week_of_year else 1)
        weeks, row_week = np.unique(self.week_of_year, return_inverse=True)
        angles = np.outer(harmonics, 2 * np.pi * weeks / WEEKS_A_YEAR)
        season = np.vstack([np.sin(angles), np.cos(angles)])
        return np.vstack([self.controls.T, self.period, season[:, row_week]])

    def held_fixed(self, week_of_year: bool, region_effects: bool = True) -> tuple[str, ...]:
        """The names of a fit's controls, with those that every method adds."""
        has_season = week_of_year and np.ptp(self.week_of_year) > 0
        built_in = {"time trend": True, "week of year": has_season, "region effects": region_effects}
        return (*map(str, self.control_names), *(name for name, used in built_in.items() if used))


def with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with `region` and `week` as columns. They may be in its index; one series has no region."""
    require_columns(frame, [])
    if indexed := [name for name in ("unit", "region", "week") if name in frame.index.names]:
        frame = frame.assign(**{name: frame.index.get_level_values(name) for name in indexed})
        frame = frame.reset_index(drop=True)
    if "region" not in frame and "week" in frame and not frame[["week"]].duplicated().any():
        return frame.assign(region="all")
    return frame


def with_any_periods(frame: pd.DataFrame) -> pd.DataFrame:
    """For a method that only tells periods apart: days, distant years or a few named waves get numbers."""
    require_columns(frame, ["week"])
    codes, labels = pd.factorize(frame["week"], sort=True)
    if codes.min() >= 0 and (len(labels) < MIN_PERIODS or are_days(frame["week"])):
        return frame.assign(week=codes + 1)
    return frame


def as_panel(
    frame: pd.DataFrame,
    controls: Sequence[str] | None = None,
    fewest: int = MIN_PERIODS,
    instrument: str | None = None,
) -> Panel:
    """Check one unit's rows, which must cover the `fewest` periods."""
    require_columns(frame, ["region", "week", "price", "quantity"])
    if "unit" in frame.columns and (units := frame["unit"].nunique(dropna=False)) > 1:
        raise InputError(
            f"The frame holds {units} units, and an estimate is for one. "
            "Loop over frame.groupby('unit'), or use pricinglib.audit."
        )
    if (periods := len(pd.unique(frame["week"].values))) < fewest:
        other = " Or use the method 'two_way', which needs only two." if periods > 1 else ""
        raise NotIdentifiedError(f"There are {periods} periods of data; supply at least {fewest}.{other}")
    if controls is None:
        controls = _usual_controls(frame, instrument)
    names = (controls,) if isinstance(controls, str) else tuple(controls)
    require_columns(frame, names)
    if own := {"price", "quantity"}.intersection(names):
        raise InputError(f"{min(own)!r} cannot be a control for itself. Remove it from the controls.")
    region, (period, week_of_year, first_day), order = index_rows(frame)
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


def _usual_controls(frame: pd.DataFrame, instrument: str | None) -> list[str]:
    """Those that the frame's `attrs` name, or else the generator's. Other candidates raise a question."""
    named = frame.attrs.get("controls", STANDARD_CONTROLS)
    named = [named] if isinstance(named, str) else named
    present = [name for name in named if name in frame.columns]
    if "controls" in frame.attrs and len(present) == len(named):
        return present
    known = {*OTHER_COLUMNS, *present, instrument}
    others = [name for name in frame.columns.unique() if name not in known]
    if others:
        counts = frame[others].select_dtypes(["number", "bool"]).groupby(frame["region"].to_numpy()).nunique()
        if unknown := counts.columns[counts.max() > 1].tolist():
            raise InputError(
                f"Which columns are controls? These vary within regions: {', '.join(map(repr, unknown))}. "
                f"To hold them fixed, pass controls={[*present, *unknown]}; to leave them out, "
                f"controls={present}. A frame can also carry its own list, in frame.attrs['controls']."
            )
    return present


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
