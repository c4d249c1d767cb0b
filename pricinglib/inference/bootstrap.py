"""Bootstraps over weeks. None refits a learner: each works on weekly sums of the residuals."""

import numpy as np
from numpy.random import Generator

from pricinglib.errors import NotIdentifiedError
from pricinglib.inference.interval import Interval, Residuals, combine_folds
from pricinglib.inference.sandwich import week_variance
from pricinglib.panel import Floats, Ints, sum_by

CELLS_AT_ONCE = 2_000_000  # bounds the memory that redrawing cells takes


def block_length(n_weeks: int) -> int:
    return max(2, min(round(1.5 * n_weeks ** (1 / 3)), n_weeks // 3))


def draw_blocks(periods: Ints, draws: int, rng: Generator) -> Ints:
    """Moving blocks of calendar weeks, as places in the sorted `periods`, one row per draw.

    Blocks do not wrap round. A missing week stays a hole in its block, marked by `len(periods)`.
    """
    blocks, starts, span = _blocks(periods, draws, rng)
    return blocks[starts].reshape(draws, -1)[:, :span]


def _blocks(periods: Ints, draws: int, rng: Generator) -> tuple[Ints, Ints, int]:
    """The places in every possible block, the blocks of each draw, and the weeks at which a draw is cut."""
    span = int(periods[-1] - periods[0] + 1)
    place = np.full(span, len(periods))
    place[periods - periods[0]] = np.arange(len(periods))
    length = block_length(len(periods))
    if span <= length:
        raise NotIdentifiedError("A block bootstrap needs three weeks or more. Supply a longer panel.")
    starts = rng.integers(0, span - length + 1, (draws, -(-span // length)))
    return place[np.arange(span - length + 1)[:, None] + np.arange(length)], starts, span


def block_slopes(residuals: Residuals, aggregate: str, draws: int, rng: Generator, cells: bool) -> Floats:
    """The estimate in each draw. A week keeps its original fold; with `cells`, its rows are redrawn too."""
    week = residuals.week
    first_row = np.flatnonzero(np.diff(week, prepend=-1))
    periods, fold = residuals.period[first_row], np.append(residuals.fold[first_row], 0)
    n_folds = int(fold.max()) + 1

    def by_fold(weeks: Ints, *sums: Floats) -> Floats:
        slot = (fold[weeks] + n_folds * np.arange(len(weeks))[:, None]).ravel()
        return np.array(
            [sum_by(slot, one.ravel(), len(weeks) * n_folds).reshape(-1, n_folds) for one in sums]
        )

    if cells:
        drawn = draw_blocks(periods, draws, rng)
        products, squares = by_fold(drawn, *_redrawn_sums(residuals, first_row, drawn, rng))
        return combine_folds(products, squares, aggregate)
    # A draw's sums are those of each possible block, times how often it was drawn. Its last is cut short.
    blocks, starts, span = _blocks(periods, draws, rng)
    weekly = np.array([sum_by(week, one, len(fold)) for one in (residuals.products, residuals.squares)])
    last = blocks[:, : span - (starts.shape[1] - 1) * blocks.shape[1]]
    slot = (starts[:, :-1] + len(blocks) * np.arange(draws)[:, None]).ravel()
    counts = np.bincount(slot, minlength=draws * len(blocks)).reshape(draws, -1).astype(float)
    products, squares = (
        counts @ by_fold(blocks, *weekly[:, blocks]) + by_fold(last, *weekly[:, last])[:, starts[:, -1]]
    )
    return combine_folds(products, squares, aggregate)


def _redrawn_sums(
    residuals: Residuals, first_row: Ints, drawn: Ints, rng: Generator
) -> tuple[Floats, Floats]:
    terms = np.append(residuals.products + 1j * residuals.squares, 0)  # one gather fetches both
    sizes = np.diff(first_row, append=len(residuals.price))
    first, size = np.append(first_row, len(residuals.price)), np.append(sizes, 1)
    sums = []
    for weeks in np.array_split(drawn.ravel(), 1 + drawn.size * sizes.max() // CELLS_AT_ONCE):
        owner = np.repeat(weeks, size[weeks])
        rows = first[owner] + (rng.random(len(owner)) * size[owner]).astype(np.int64)
        sums.append(np.add.reduceat(terms[rows], np.cumsum(size[weeks]) - size[weeks]))
    total = np.concatenate(sums).reshape(drawn.shape)
    return total.real, total.imag


def percentile_interval(slopes: Floats, level: float) -> Interval:
    slopes = slopes[np.isfinite(slopes)]
    if len(slopes) < 2:
        raise NotIdentifiedError("The resampled weeks hold no price variation. Supply more price moves.")
    places = [(len(slopes) - 1) * (0.5 + side * level / 2) for side in (-1, 1)]
    lower, upper = np.interp(places, np.arange(len(slopes)), np.sort(slopes))  # np.quantile, but faster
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
