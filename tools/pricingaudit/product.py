"""One product's share of a sales file, and the way to run a job on every product."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from pricingaudit.sales.checks.mistyped_prices import IMPLAUSIBLE, NEIGHBOURHOOD, place_of
from pricingaudit.sales.ledger import Note
from pricingaudit.sales.periods import with_calendar
from pricingaudit.sales.read import Sales
from pricinglib.arrays import Floats
from pricinglib.errors import NotIdentifiedError, PricingWarning
from pricinglib.inference.interval import Interval
from pricinglib.montecarlo.outcome import Outcome, Value
from pricinglib.montecarlo.tasks import Task, run_tasks
from pricinglib.panel import MIN_PERIODS, Panel, as_panel
from pricinglib.periods import Frequency
from pricinglib.phrases import plural

ROWS_WORTH_WORKERS = 20_000
ABSURD = 50  # no demand has an elasticity this far from zero


@dataclass(frozen=True)
class Estimate:
    """An elasticity with its interval, and the names of the `method` and `interval` that gave it."""

    elasticity: float
    lower: float
    upper: float
    method: str = "drift"
    interval: str = "calibrated"

    @classmethod
    def of(cls, elasticity: float, interval: Interval, *names: str) -> Self:
        return cls(elasticity, interval.lower, interval.upper, *names)

    @property
    def width(self) -> float:
        return self.upper - self.lower


@dataclass(frozen=True, eq=False)
class Product:
    """`rows` run by period and then region, as a panel's do. `controls` are those that vary for it.

    `idle` counts the periods between its last sale and the end of the file. One that `is_new` began to sell
    after the file begins, and still does. `unused` has the rows' values for each unused column that varies.
    """

    name: str
    rows: pd.DataFrame
    controls: tuple[str, ...]
    promo: str | None
    frequency: Frequency
    doubts: tuple[Note, ...] = ()
    refusal: Note | None = None
    idle: int = 0
    is_new: bool = False
    unused: dict[str, Floats] = field(default_factory=dict)

    @property
    def frame(self) -> pd.DataFrame:
        """The rows as `estimate` takes them."""
        return with_calendar(self.rows.assign(region=self.rows["region"].cat.codes), self.frequency)

    def panel(self) -> Panel:
        if (count := self.rows["period"].nunique()) < MIN_PERIODS:
            raise NotIdentifiedError(
                f"It has {plural(count, self.frequency.noun)} of usable sales, and needs {MIN_PERIODS}."
            )
        if self.refusal:
            raise NotIdentifiedError(self.refusal.text)
        panel = as_panel(self.frame, self.controls)
        self._check_jumps(panel)
        return panel

    def _check_jumps(self, panel: Panel) -> None:
        by_region = pd.Series(panel.log_price).groupby(panel.region)
        level = by_region.rolling(NEIGHBOURHOOD, min_periods=3, center=True).median()
        jumps = level.groupby(level=0).diff().abs().droplevel(0)
        if jumps.max() > np.log(IMPLAUSIBLE):
            place = place_of(self.rows.iloc[jumps.idxmax()])
            raise NotIdentifiedError(
                f"Its price changes {np.exp(jumps.max()):,.0f}-fold {place} and stays there, as if the "
                "currency or the pack had changed; use the same units throughout."
            )


def products_of(sales: Sales) -> list[Product]:
    frame = sales.frame.sort_values(["period", "region"])
    places, frame = frame.groupby("unit", observed=True).indices, frame.drop(columns="unit")
    products = []
    for name in sales.units:
        rows = frame.take(places.get(name, np.array([], dtype=int)))
        values = {column: table[rows.index] for column, table in sales.unused.items()}
        unused = {column: own for column, own in values.items() if (own != own[:1]).any()}
        rows = rows.reset_index(drop=True)
        rows["region"] = rows["region"].cat.remove_unused_categories()
        controls = tuple(control for control in sales.controls if rows[control].nunique() > 1)
        promo = sales.promo if sales.promo in controls else None
        idle = int(frame["period"].iloc[-1] - rows["period"].iloc[-1]) if len(rows) else 0
        is_new = bool(len(rows) and idle <= 1 and rows["period"].iloc[0] > frame["period"].iloc[0])
        notes = sales.doubts(name), sales.refusal(name)
        products.append(Product(name, rows, controls, promo, sales.frequency, *notes, idle, is_new, unused))
    return products


def largest(products: list[Product], count: int) -> list[Product]:
    """The products with the most revenue, in their own order."""
    chosen = sorted(products, key=lambda product: -(product.rows["price"] @ product.rows["quantity"]))[:count]
    return [product for product in products if product in chosen]


def run_on_products(
    job: Callable[..., Value], tasks: Sequence[Task], jobs: int | None
) -> list[Outcome[Value]]:
    """Each task's outcome: one product's data never stop the others. Trouble is warned of."""
    if jobs is None and sum(len(task["product"].rows) + 2000 for task in tasks) < ROWS_WORTH_WORKERS:
        jobs = 1
    outcomes = run_tasks(job, tasks, label="products", jobs=jobs)
    for task, outcome in zip(tasks, outcomes, strict=True):
        for caveat in [why_not(outcome)] if crashed(outcome) else outcome.caveats:
            warnings.warn(f"{task['product'].name}: {caveat}", PricingWarning, stacklevel=3)
    return outcomes


def crashed(outcome: Outcome) -> bool:
    return bool(outcome.failure and not outcome.refusal)


def why_not(outcome: Outcome) -> str:
    return outcome.refusal or (
        f"The computation failed ({outcome.failure.rstrip(': ')}), which says nothing about its price. "
        "Run again, with fewer --jobs if memory ran out."
    )
