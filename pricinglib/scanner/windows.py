"""Cells: one product over one window of weeks. Each is screened, estimated and screened again."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.arrays import without_group_means
from pricinglib.diagnostics.variation import passes_filter
from pricinglib.errors import NotIdentifiedError, check_choice
from pricinglib.estimation.estimate import estimate
from pricinglib.estimation.learners import LEARNERS
from pricinglib.montecarlo.tasks import run_tasks
from pricinglib.scanner.aggregation import store_pooling, stretch_sums
from pricinglib.scanner.category import Category
from pricinglib.scanner.choices import Choices
from pricinglib.scanner.prices import Shelf, move_summary
from pricinglib.scanner.verdicts import pool_zones

ADMITTED, USED = "admitted", "used"
TOO_SHORT = "too few weeks"
TOO_STEADY = "fails the price filter"
NO_VARIATION = "no residual price variation"
EXTRAPOLATES = "learner extrapolates"
FAILED = "estimation failed"
LARGEST_SE = 10.0  # above it, the identifying variation sits in a few weeks that most draws miss
MIN_CELLS = 3


def cut_cells(category: Category, choices: Choices) -> pd.DataFrame:
    """One row for each product and window with any sales: its size, its price moves and its `status`.

    Windows do not overlap. A cell is admitted if it has enough weeks and the shelf price passes the
    paper's filter in at least half of its stores. `start` and `stop` locate it in the category's rows.
    """
    cells = []
    for first, last in category.unit_bounds():
        product = category.rows.iloc[first:last]
        labels = {"unit": product["unit"].iloc[0], "brand": product["brand"].iloc[0]}
        windows, starts = np.unique(category.weeks_of(product) // choices.window, return_index=True)
        for window, start, stop in zip(windows, starts, [*starts[1:], len(product)], strict=True):
            place = {"window": window + 1, "start": first + start, "stop": first + stop}
            cells.append(labels | place | _describe(Shelf.of(product.iloc[start:stop]), choices))
    return pd.DataFrame(cells)


def _describe(shelf: Shelf, choices: Choices) -> dict[str, Any]:
    price, weeks = shelf.matrix("price"), np.count_nonzero(np.bincount(shelf.place[1]))
    stores = passes_filter(price, choices.min_variation, choices.min_moves, choices.smallest_move)
    passes = bool(stores.mean() >= 0.5)
    return {
        "rows": len(shelf.rows),
        "stores": len(shelf.stores),
        "weeks": weeks,
        "passes_filter": passes,
        "status": TOO_SHORT if weeks < choices.min_weeks else ADMITTED if passes else TOO_STEADY,
        **move_summary(shelf.regular_price(choices.regular_price), choices.smallest_move),
    }


def estimate_cells(
    category: Category,
    cells: pd.DataFrame,
    choices: Choices,
    learners: Sequence[str] = ("gbr", "sieve"),
    level: float = 0.95,
) -> pd.DataFrame:
    """One row for each admitted cell and learner. Its `status` is "used", or the reason why not."""
    for learner in learners:
        check_choice("learner", learner, LEARNERS)
    admitted = cells[cells["status"] == ADMITTED]
    if len(admitted) < MIN_CELLS:
        raise NotIdentifiedError(
            f"{category.name} has {len(admitted)} admissible cells and pooling needs {MIN_CELLS} "
            f"({count_statuses(cells)}). Supply more products or weeks, or lower window or min_coverage."
        )
    fits = admitted.merge(pd.DataFrame({"learner": learners}), how="cross")
    outcomes = run_tasks(fit_cell, _tasks(category, fits, choices, level), label="Cells", total=len(fits))
    results = pd.DataFrame([{**(outcome.value or {}), "failure": outcome.failure} for outcome in outcomes])
    return screen(fits.join(results), choices)


def count_statuses(cells: pd.DataFrame) -> str:
    return "; ".join(f"{status}: {count:,}" for status, count in cells["status"].value_counts().items())


def _tasks(
    category: Category, fits: pd.DataFrame, choices: Choices, level: float
) -> Iterator[dict[str, Any]]:
    controls = list(category.controls) if choices.controls else []
    for cell in fits.itertuples():
        rows = category.rows.iloc[cell.start : cell.stop]
        identity = [choices.seed, cell.window, *str(cell.unit).encode()]
        yield {
            "rows": rows[["region", "week", "price", "quantity", *controls]].reset_index(drop=True),
            "zones": category.zone_of(np.unique(rows["region"])).tolist(),
            "window": (category.first_week + (cell.window - 1) * choices.window, choices.window),
            "draws": choices.draws,
            "level": level,
            "method": cell.learner,
            "controls": controls,
            "week_of_year": bool(cell.weeks >= choices.season_weeks),
            "region_effects": choices.store_effects,
            "aggregate": choices.aggregate,
            "seed": int(np.random.SeedSequence(identity).generate_state(1)[0]),
        }


def fit_cell(
    rows: pd.DataFrame, zones: list[int], window: tuple[int, int], draws: int, level: float, **options: Any
) -> dict[str, float]:
    """One cell's elasticity and bootstrap, the share of each variance left, and sums for aggregation."""
    if (rows.groupby("region")["quantity"].nunique() == 1).all():
        return {"price_share": 1.0}  # and no standard error
    try:
        fit = estimate(rows, **options)
        interval = fit.interval("block_250", draws=draws, level=level)
    except NotIdentifiedError:
        return {"price_share": 0.0}
    store = pd.factorize(rows["region"])[0]
    logs = np.log(rows[["price", "quantity"]].to_numpy(float))
    raw = without_group_means(logs, store if options["region_effects"] else 0 * store)
    price_variance, quantity_variance = np.maximum(np.mean(raw**2, axis=0), 1e-12)
    products, squares = stretch_sums(fit.arrays, rows["week"].min(), *window)
    return {
        "elasticity": fit.elasticity,
        "se": interval.se,
        "width": interval.width,
        "price_share": float(np.mean(fit.arrays.price**2) / price_variance),
        "quantity_share": float(np.mean(fit.arrays.quantity**2) / quantity_variance),
        **{f"products_{k}": float(total) for k, total in enumerate(products.sum(axis=0))},
        **{f"squares_{k}": float(total) for k, total in enumerate(squares.sum(axis=0))},
        **pool_zones(fit, np.array(zones), level),
        **store_pooling(products, squares, np.array(zones), np.random.default_rng(options["seed"])),
    }


def screen(fits: pd.DataFrame, choices: Choices) -> pd.DataFrame:
    """Set each fit's `status`. One useless cell would lower tau^2, and one wild cell would inflate it.

    Residuals that vary far more than the raw series mean that the learner, predicting weeks it has not
    seen, added variation of its own.
    """
    found = fits.reindex(columns=["price_share", "quantity_share", "se"])
    reasons = {
        FAILED: found["price_share"].isna(),
        NO_VARIATION: (found["price_share"] <= choices.min_residual_share) | (found["se"] > LARGEST_SE),
        EXTRAPOLATES: found[["price_share", "quantity_share"]].max(axis=1) > choices.max_residual_share,
        "sales never vary": ~(found["se"] > 1e-9),
    }
    return fits.assign(status=np.select(list(reasons.values()), list(reasons), USED))


def usable(fits: pd.DataFrame) -> pd.DataFrame:
    """The fits to pool. Every learner must have enough of them."""
    for learner, own in fits.groupby("learner"):
        if (own["status"] == USED).sum() < MIN_CELLS:
            raise NotIdentifiedError(
                f"Under {MIN_CELLS} cells are usable with {learner} ({count_statuses(own)}). "
                "Lengthen the window, or raise season_weeks."
            )
    return fits[fits["status"] == USED]


def by_learner(fits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each learner's usable fits."""
    return dict(iter(usable(fits).groupby("learner")))
