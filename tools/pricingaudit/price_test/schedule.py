"""A price test's design and its randomisation: a crossover between a higher and a lower price."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pricingaudit.product import Product
from pricingaudit.sales.read import Sales
from pricinglib.arrays import Floats, Ints
from pricinglib.errors import InputError

REGION_COUNTS = (2, 4, 8, 16, 32, 64, 128, 256, 512)
ROUNDS = (1, 2, 3, 4, 6)


@dataclass(frozen=True)
class Design:
    """How many regions take part, for how many periods, and how many periods each price is held."""

    regions: int
    periods: int
    hold: int


def default_hold(horizon: int, weekly: bool, periods: int | None) -> int:
    """The horizon, and at least four weeks. A test of fixed length is cut into equal rounds instead."""
    least = 4 if weekly else 1
    hold = max(horizon, least)
    return max(periods // (2 * max(periods // (2 * hold), 1)), least) if periods else hold


def candidate_designs(
    eligible: int, history: int, regions: int | None, periods: int | None, hold: int, horizon: int
) -> list[Design]:
    """The designs that the history can rehearse, with the regions or periods fixed where they are given."""
    counts = [regions] if regions else [*(n for n in REGION_COUNTS if n < eligible), eligible]
    lengths = (
        [periods] if periods else [2 * hold * rounds for rounds in ROUNDS if 2 * hold * rounds > horizon]
    )
    return [
        Design(n, length, hold) for n in counts for length in lengths if n <= eligible and length <= history
    ]


def steady_regions(product: Product) -> Ints:
    """Codes of the regions that still sell the product, and did in at least half as many periods as any."""
    seen = product.rows.groupby(product.rows["region"].cat.codes)["period"].agg(["size", "max"])
    seen = seen[seen["max"] >= seen["max"].max() - product.frequency.a_year / 4]
    return seen.index[seen["size"] >= seen["size"].max() / 2].to_numpy(dtype=np.int64)


def assign(rng: Generator, draws: int, design: Design) -> Floats:
    """+1 for the higher price and -1 for the lower, shaped (draws, regions, periods).

    In each round a random half of the regions goes up for `hold` periods while the rest go down, and then
    they swap. Comparing the halves removes what all regions share; the swap removes a region's slow drift.
    """
    rounds = -(-design.periods // (2 * design.hold))
    halves = np.resize([1.0, -1.0], design.regions) * rng.choice([-1.0, 1.0], (draws, rounds, 1))
    first = rng.permuted(halves, axis=-1).swapaxes(1, 2)
    return (first[..., None] * np.repeat([1.0, -1.0], design.hold)).reshape(draws, design.regions, -1)[
        ..., : design.periods
    ]


def log_step(step: float) -> float:
    """Half the distance in log price between 1 + step and 1 - step."""
    return float(np.arctanh(step))


def schedule_of(
    product: Product, design: Design, step: float, weeks: pd.Index, rng: Generator
) -> pd.DataFrame:
    """A row for each test region and period of `weeks`. `price_factor` multiplies the usual price."""
    codes = np.sort(rng.choice(steady_regions(product), design.regions, replace=False))
    return pd.DataFrame(
        {
            "unit": product.name,
            "region": np.repeat(product.rows["region"].cat.categories[codes], design.periods),
            "test_week": np.tile(np.arange(1, design.periods + 1), design.regions),
            "week": np.tile(weeks[: design.periods], design.regions),
            "price_factor": 1 + step * assign(rng, 1, design).ravel(),
        }
    )


def coming_periods(sales: Sales, start: object) -> pd.Index:
    """As many periods as the history has, named as it names them, from the first at or after `start`."""
    last, count = sales.frame["week"].max(), int(np.ptp(sales.frame["period"])) + 1
    first = last if start is None else _start_after(last, start)
    if not isinstance(last, pd.Timestamp):
        return pd.Index(max(first, last + 1) + np.arange(count))
    passed = max(len(pd.date_range(last, first, freq=sales.frequency.step, inclusive="left")), 1)
    return pd.date_range(last, periods=passed + count, freq=sales.frequency.step)[passed:]


def _start_after(last: Any, start: object) -> Any:
    is_dated = isinstance(last, pd.Timestamp)
    try:
        first = pd.Timestamp(date.fromisoformat(str(start)[:10])) if is_dated else int(str(start))
    except ValueError:
        kind = "a date such as 2027-01-31" if is_dated else "a period's number, as in the sales"
        raise InputError(f"start must be {kind}, not {start!r}.") from None
    if first <= last:
        raise InputError(f"The sales run to {str(last)[:10]}. Give a --start after that, not {start}.")
    return first
