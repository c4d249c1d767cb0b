"""Coordinates for the report's pictures. The browser draws them, so names stay text and fit any screen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from pricinglib.arrays import Floats

STEPS = 6  # an axis has about this many at most


@dataclass(frozen=True)
class Axis:
    """A scale of elasticities, from 0 to 100 across a plot."""

    ticks: Floats

    def at(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        return round(float(np.clip(100 * (value - low) / (high - low), 0, 100)), 2)

    def holds(self, value: float) -> bool:
        return bool(self.ticks[0] <= value <= self.ticks[-1])


def axis_for(table: pd.DataFrame) -> Axis:
    """Room for zero and for the usual intervals; a far wider one runs off the edge."""
    usual = table[table["width"] <= 4 * table["width"].median()]
    beside = usual.filter(["same_period_lower", "same_period_upper"]).to_numpy(float).ravel()
    ends = [0, -1, *beside, *usual["lower"], *usual["upper"], *usual["break_even"].dropna().clip(lower=-6)]
    return Axis(np.array(MaxNLocator(STEPS, steps=[1, 2, 5, 10]).tick_values(min(ends), max(ends))))


@dataclass(frozen=True)
class Trace:
    """An SVG path in a box of 100 by 100, and the values at its bottom and top."""

    path: str
    low: float
    high: float


def trace(series: pd.Series, from_zero: bool) -> Trace:
    """A series indexed by period. The line breaks where a period is missing."""
    period, values = series.index.to_numpy(), series.to_numpy()
    low, high = 0.0 if from_zero else float(values.min()), float(values.max())
    x = 100 * (period - period[0]) / max(np.ptp(period), 1)
    y = 97 - 94 * (values - low) / (high - low) if high - low > 1e-9 * high else np.full(len(values), 50)
    pens = np.where(np.diff(period, prepend=period[0] - 2) > 1, "M", "L")
    return Trace("".join(f"{pen}{a:.1f} {b:.1f}" for pen, a, b in zip(pens, x, y, strict=True)), low, high)
