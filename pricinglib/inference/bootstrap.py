"""Bootstraps over weeks. None refits a learner: each works on weekly sums of the residuals."""

import math

import numpy as np
from numpy.random import Generator

from pricinglib.arrays import Floats, Ints, sum_by
from pricinglib.errors import NotIdentifiedError
from pricinglib.inference.interval import Interval, Residuals, combine_folds
from pricinglib.inference.sandwich import week_variance

CELLS_AT_ONCE = 2_000_000  # bounds the memory that redrawing cells takes


def block_length(n_weeks: int) -> int:
    return max(2, min(round(1.5 * n_weeks ** (1 / 3)), n_weeks // 3))


def draw_blocks(periods: Ints, draws: int, rng: Generator) -> Ints:
    """Moving blocks of calendar weeks (Künsch 1989), as places in the sorted `periods`, one row per draw.

    Blocks do not wrap round. A missing week stays a hole in its block, marked by `len(periods)`.
    """
    span, length = int(periods[-1] - periods[0] + 1), block_length(len(periods))
    if span <= length:
        raise NotIdentifiedError("A block bootstrap needs three weeks or more. Supply a longer panel.")
    place = np.full(span, len(periods))
    place[periods - periods[0]] = np.arange(len(periods))
    starts = rng.integers(0, span - length + 1, (draws, math.ceil(span / length)))
    weeks = (starts[:, :, None] + np.arange(length)).reshape(draws, -1)
    return place[weeks[:, :span]]


def block_slopes(residuals: Residuals, aggregate: str, draws: int, rng: Generator, cells: bool) -> Floats:
    """The estimate in each draw. A week keeps its original fold; with `cells`, its rows are redrawn too."""
    week = residuals.week
    first_row = np.flatnonzero(np.diff(week, prepend=-1))
    fold = np.append(residuals.fold[first_row], 0)  # by week; the last entry is for holes, which add nothing
    drawn = draw_blocks(residuals.period[first_row], draws, rng)
    if cells:
        products, squares = _redrawn_sums(residuals, first_row, drawn, rng)
    else:
        products = sum_by(week, residuals.products, len(fold))[drawn]
        squares = sum_by(week, residuals.squares, len(fold))[drawn]

    n_folds = int(fold.max()) + 1
    draw_and_fold = (n_folds * np.arange(draws)[:, None] + fold[drawn]).ravel()

    def by_fold(weekly: Floats) -> Floats:
        return sum_by(draw_and_fold, weekly.ravel(), draws * n_folds).reshape(draws, n_folds)

    return combine_folds(by_fold(products), by_fold(squares), aggregate)


def _redrawn_sums(
    residuals: Residuals, first_row: Ints, drawn: Ints, rng: Generator
) -> tuple[Floats, Floats]:
    """The sums of products and of squares in each drawn week, over rows drawn again from that week."""
    # A hole is one more week, with a single row of zeros.
    row_products, row_squares = np.append(residuals.products, 0), np.append(residuals.squares, 0)
    first = np.append(first_row, len(residuals.price))
    size = np.diff(first, append=len(row_products))
    products, squares = [], []
    for weeks in np.array_split(drawn.ravel(), 1 + drawn.size * size.max() // CELLS_AT_ONCE):
        row_week = np.repeat(weeks, size[weeks])
        rows = first[row_week] + (rng.random(len(row_week)) * size[row_week]).astype(np.int64)
        starts = np.cumsum(size[weeks]) - size[weeks]
        products.append(np.add.reduceat(row_products[rows], starts))
        squares.append(np.add.reduceat(row_squares[rows], starts))
    return np.concatenate(products).reshape(drawn.shape), np.concatenate(squares).reshape(drawn.shape)


def percentile_interval(slopes: Floats, level: float) -> Interval:
    slopes = slopes[np.isfinite(slopes)]
    if len(slopes) < 2:
        raise NotIdentifiedError("The resampled weeks hold no price variation. Supply more price moves.")
    lower, upper = np.quantile(slopes, [0.5 - level / 2, 0.5 + level / 2])
    return Interval(float(lower), float(upper), float(slopes.std(ddof=1)))


def wild_interval(
    residuals: Residuals, estimate: float, draws: int, rng: Generator, level: float
) -> Interval:
    """Symmetric bootstrap-t with a Rademacher sign per week, after Cameron, Gelbach and Miller (2008).

    The signs flip the scores about the estimate: no null hypothesis is imposed.
    """
    se = float(np.sqrt(week_variance(residuals, estimate)))
    if se == 0:
        return Interval(estimate, estimate, 0.0)
    scores = sum_by(residuals.week, residuals.scores(estimate))
    squares = sum_by(residuals.week, residuals.squares)
    signed = scores * (2 * rng.integers(0, 2, (draws, len(scores))) - 1)
    total = signed.sum(axis=1)
    recentred = signed - np.outer(total / squares.sum(), squares)
    t = np.abs(total) / np.sqrt(len(scores) / (len(scores) - 1) * np.sum(recentred**2, axis=1))
    half_width = float(np.quantile(t, level)) * se
    return Interval(estimate - half_width, estimate + half_width, se)
