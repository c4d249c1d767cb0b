"""The calendar of the Dominick's database, whose weeks run from Thursday to Wednesday."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.tseries import holiday
from pandas.tseries.offsets import Easter

from pricinglib.arrays import Ints

FIRST_THURSDAY = np.datetime64("1989-09-14")
SHOPPING_HOLIDAYS = (
    holiday.Holiday("New Year", month=1, day=1),
    holiday.USPresidentsDay,
    holiday.Holiday("Easter", month=1, day=1, offset=Easter()),
    holiday.USMemorialDay,
    holiday.Holiday("Independence Day", month=7, day=4),
    holiday.USLaborDay,
    holiday.Holiday("Halloween", month=10, day=31),
    holiday.USThanksgivingDay,
    holiday.Holiday("Christmas", month=12, day=25),
)


def week_start(week: ArrayLike) -> pd.DatetimeIndex:
    """The first day of each numbered week."""
    return pd.DatetimeIndex(FIRST_THURSDAY + 7 * (np.asarray(week, dtype=np.int64) - 1))


def week_number(dates: ArrayLike) -> Ints:
    """The number of the week in which each date falls."""
    return (np.asarray(dates, dtype="datetime64[D]") - FIRST_THURSDAY).astype(np.int64) // 7 + 1


def holidays_in(week: ArrayLike) -> Ints:
    """How many of `SHOPPING_HOLIDAYS` fall in each numbered week."""
    numbers = np.asarray(week, dtype=np.int64)
    return _holiday_counts(int(numbers.max()))[numbers]


@cache
def _holiday_counts(last_week: int) -> Ints:
    first, last = week_start([1, last_week + 1])
    weeks = np.concatenate([week_number(day.dates(first, last)) for day in SHOPPING_HOLIDAYS])
    return np.bincount(weeks, minlength=last_week + 1)
