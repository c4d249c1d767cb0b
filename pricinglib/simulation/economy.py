"""The series that all units share: calendar, inflation, climate, income and regional pass-through."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pricinglib.arrays import Floats
from pricinglib.periods import iso_week
from pricinglib.simulation.settings import Market

FIRST_MONDAY = "2023-01-02"
HOLIDAYS_BY_MONTH = np.array([1, 0, 1, 1, 1, 1, 0, 1, 0, 0, 1, 2], dtype=float)


@dataclass(frozen=True)
class Calendar:
    mondays: NDArray[np.datetime64]
    holidays: Floats
    season: Floats  # degrees above the region's mean temperature
    payday: Floats  # standardised closeness to the 15th or the 30th


@dataclass(frozen=True)
class Economy:
    """Arrays that broadcast to (regions, weeks)."""

    calendar: Calendar
    inflation: Floats  # 100 in the first week, up to noise
    mean_temperature: Floats
    pass_through_multiplier: Floats
    log_income: Floats
    cash_pressure: Floats


def _calendar(n_weeks: int) -> Calendar:
    mondays = np.datetime64(FIRST_MONDAY, "D") + 7 * np.arange(n_weeks)
    months = mondays.astype("datetime64[M]")
    day = (mondays - months).astype(int) + 1
    return Calendar(
        mondays=mondays.astype("datetime64[us]"),
        holidays=HOLIDAYS_BY_MONTH[months.astype(int) % 12],
        season=6 * np.sin(2 * np.pi * iso_week(mondays) / 52 - 1.2),
        payday=_standardised(-np.minimum(abs(day - 15.0), abs(day - 30.0))),
    )


def draw_economy(market: Market, rng: Generator, income_rng: Generator) -> Economy:
    calendar = _calendar(market.n_weeks)
    week = np.arange(market.n_weeks)
    by_region = (market.n_regions, 1)
    inflation = 100 * 1.0016**week * (1 + rng.normal(0, 0.002, market.n_weeks))
    temperature = rng.uniform(13, 31, by_region)
    if market.temperatures is not None:
        temperature = np.reshape(np.array(market.temperatures, dtype=float), by_region)
    multiplier = np.clip(1 + market.pass_through_sd * rng.standard_normal(by_region), 0.25, 1.6)
    walk = market.income_sd * income_rng.standard_normal(market.shape).cumsum(axis=1)
    log_income = np.log(100) + week * np.log(1.0015) + walk
    cash_pressure = calendar.payday - _standardised(log_income)
    return Economy(calendar, inflation, temperature, multiplier, log_income, cash_pressure)


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()
