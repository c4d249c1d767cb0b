"""A slope's error judged in two ways: by comparing regions, and by comparing stretches of time.

Regions show any error that lasts, if they are independent. Stretches of time show any error that regions
share, if it does not last. A shared error that lasts escapes both, so its variance is added to the second.
"""

import numpy as np

from pricinglib.arrays import Floats, Ints, count_distinct, sum_by, without_group_means
from pricinglib.errors import NotIdentifiedError
from pricinglib.inference.interval import Residuals
from pricinglib.panel import MIN_PERIODS

BLOCKS = 8
ALONE = 0.9  # a cluster with more of the price's variation has nothing to be compared with
FEWEST_BLOCKS = 3  # in effect, for time to be consulted where period levels have removed the common shocks


def covariances(residuals: Residuals, errors: Floats) -> list[tuple[Floats, float]]:
    """For each way that the data allow: the covariance of the slopes, and its degrees of freedom.

    `errors` has a row for each outcome: what the regression leaves of it.
    """
    block, periods = _blocks(residuals), count_distinct(residuals.period)
    of_region, of_block = (_shares(residuals, cluster) for cluster in (residuals.region, block))
    # With period levels, two regions mirror each other.
    has_regions = of_region.max() <= ALONE and np.count_nonzero(of_region > 1e-12) > 1 + residuals.by_period
    found = [(_by_region(residuals, errors, of_region), _degrees(of_region))] if has_regions else []
    if has_regions and residuals.by_period and (periods < BLOCKS or of_block @ of_block > 1 / FEWEST_BLOCKS):
        return found
    if not has_regions and periods + residuals.span < MIN_PERIODS:
        raise NotIdentifiedError(
            "The estimate rests on one region, or on one pair, whose own luck cannot be told from the effect "
            f"of its price. For an interval, supply more regions that move, or {MIN_PERIODS} periods."
        )
    if _degrees(of_block) < 2 and not has_regions or of_block.max() > ALONE:
        raise NotIdentifiedError(
            "The estimate rests on one moment in time, so nothing shows how far demand moves by chance at "
            "such a moment. For an interval, supply more moves, or use the method 'drift'."
        )
    by_time = _by_block(residuals, errors, block)
    if periods >= MIN_PERIODS and not residuals.span:  # differences have taken a walk out
        by_time += _of_walks(residuals, errors)
    return [*found, (by_time, _degrees(of_block))]


def _shares(residuals: Residuals, cluster: Ints) -> Floats:
    return sum_by(cluster, residuals.squares) / residuals.squares.sum()


def _degrees(shares: Floats) -> float:
    """The effective number of clusters, less one, after Carter, Schnepel and Steigerwald (2017)."""
    return max(1 / float(shares @ shares) - 1, 1.0)


def _blocks(residuals: Residuals) -> Ints:
    """Stretches of time with about equal shares of the price's variation, none shorter than a difference."""
    step = residuals.week // max(residuals.span, 1)
    shares = _shares(residuals, step)
    middle = (shares.cumsum() - shares / 2).round(9)
    return np.minimum(BLOCKS * middle, BLOCKS - 1).astype(np.int64)[step]


def _by_region(residuals: Residuals, errors: Floats, shares: Floats) -> Floats:
    """A region pulls the slope towards itself by its share, as Bell and McCaffrey (2002) allow for."""
    scores = np.array([sum_by(residuals.region, residuals.price * one) for one in errors])
    return scores / (1 - shares) @ scores.T / residuals.squares.sum() ** 2


def _by_block(residuals: Residuals, errors: Floats, block: Ints) -> Floats:
    """The jackknife: the slope is fitted again, with the controls, without each block in turn."""
    size = np.linalg.norm(residuals.price)
    design = np.column_stack([residuals.price / size, *residuals.controls])
    gram, shifts = design.T @ design, []
    for own in (block == label for label in np.unique(block)):
        rest = gram - design[own].T @ design[own], design[~own].T @ errors.T[~own]
        shifts.append(np.linalg.lstsq(*rest, rcond=1e-10)[0][0] / size)
    return np.transpose(shifts) @ shifts


def _of_walks(residuals: Residuals, errors: Floats) -> Floats:
    """The variance due to random walks in demand, with any correlation between regions.

    A walk's step moves the slope by the sum of the price residuals up to it. The steps' covariance is what
    changes over a block's length have beyond changes over one period, in which white noise is just as large.
    """
    periods = int(np.ptp(residuals.period)) + 1
    cell = residuals.region * periods + residuals.period - residuals.period[0]

    def table(values: Floats) -> Floats:
        return sum_by(cell, values, (residuals.region.max() + 1) * periods).reshape(-1, periods)

    reach = table(without_group_means(residuals.price, residuals.region)).cumsum(axis=1)
    rows = table(np.ones(len(cell)))
    means = np.array([table(one) for one in errors]) / np.maximum(rows, 1)

    def over(lag: int) -> Floats:
        seen = rows[:, lag:] * rows[:, :-lag] > 0
        changes = (means[..., lag:] - means[..., :-lag]) * seen
        total = np.einsum("rt,aru,st,bsu->ab", reach, changes, reach, changes, optimize=("greedy", 10**9))
        return total / max(seen.sum() / residuals.n_regions, 1)

    long = periods // BLOCKS
    values, vectors = np.linalg.eigh((over(long) - over(1)) / (long - 1))
    return vectors * np.maximum(values, 0) @ vectors.T / residuals.squares.sum() ** 2
