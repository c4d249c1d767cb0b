"""Rules for drawing placebo price paths.

A rule is a function of a random generator and a count. It returns log prices shaped (draws, regions,
periods), over the panel's regions in order and the periods that have any row. The paths were never
charged, so their true effect on demand is zero.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from pricinglib.arrays import Floats, Ints, sum_by
from pricinglib.diagnostics.moves import median_price
from pricinglib.diagnostics.paths import price_table, shared_paths
from pricinglib.drift.model import path_labels
from pricinglib.errors import check_number, check_whole
from pricinglib.panel import Panel, as_panel

Rule = Callable[[Generator, int], Floats]

EPISODE = 6


def step_paths(
    panel: Panel | pd.DataFrame,
    paths: ArrayLike,
    moves: int = 10,
    magnitude: tuple[float, float] = (0.03, 0.075),
) -> Rule:
    """Lasting moves up or down at random dates, as in the paper: one path for each label in `paths`."""
    regions, periods = price_table(_checked(panel)).shape
    labels = path_labels(paths, regions)
    check_whole("moves", moves, 1, periods - 1)
    check_number("magnitude", magnitude[1], check_number("magnitude", magnitude[0], 1e-4, 1), 1)

    def draw(rng: Generator, draws: int) -> Floats:
        changes = np.zeros((draws, labels.max() + 1, periods))
        shape = (*changes.shape[:2], moves)
        changes[..., 1 : moves + 1] = rng.uniform(*magnitude, shape) * _signs(rng, shape)
        changes[..., 1:] = rng.permuted(changes[..., 1:], axis=-1)
        return changes.cumsum(axis=-1)[:, labels]

    return draw


def redated_paths(panel: Panel | pd.DataFrame, paths: ArrayLike | None = None) -> Rule:
    """The panel's own price moves at other dates, shared by the same regions as the real ones.

    Each period's lasting moves go together to a random period, in a random direction. Temporary ones,
    such as promotions, keep their order and are rotated in time. `paths` only helps to fill missing cells.
    """
    return redated(*own_moves(panel, paths))


def redated(lasting: Floats, temporary: Floats) -> Rule:
    periods = len(lasting)

    def draw(rng: Generator, draws: int) -> Floats:
        order = rng.permuted(np.tile(np.arange(periods), (draws, 1)), axis=1)
        rotated = (np.arange(periods) + rng.integers(1, periods, (draws, 1))) % periods
        signs = _signs(rng, (draws, periods)).T[..., None]
        return _summed(signs * lasting[order.T], temporary[rotated.T])

    return draw


def flipped_paths(panel: Panel | pd.DataFrame, paths: ArrayLike | None = None) -> Rule:
    """The panel's own price moves on their own dates, with those of each `EPISODE` periods flipped at random.

    These show what redated moves cannot: that demand is noisier in the periods when the price moves,
    or that it answers some moves more strongly than others.
    """
    return _flipped(*own_moves(panel, paths))


def _flipped(lasting: Floats, temporary: Floats) -> Rule:
    periods = len(lasting)

    def draw(rng: Generator, draws: int) -> Floats:
        episode = (np.arange(periods) + rng.integers(0, EPISODE, (draws, 1))) // EPISODE
        signs = np.take_along_axis(_signs(rng, (draws, periods)), episode, axis=1).T[..., None]
        return _summed(signs * lasting[:, None], signs * temporary[:, None])

    return draw


def own_paths(panel: Panel, paths: Ints) -> list[Rule]:
    """Both `redated_paths` and `flipped_paths`."""
    moves = own_moves(panel, paths)
    return [redated(*moves), _flipped(*moves)]


def _summed(steps: Floats, temporary: Floats) -> Floats:
    """Paths from arrays of (periods, draws, regions), the order in which a running sum is fastest."""
    for earlier, later in pairwise(steps):
        later += earlier
    steps += temporary
    return steps.transpose(1, 2, 0)


def _checked(panel: Panel | pd.DataFrame) -> Panel:
    return panel if isinstance(panel, Panel) else as_panel(panel, [])


def own_moves(panel: Panel | pd.DataFrame, paths: ArrayLike | None) -> tuple[Floats, Floats]:
    """Changes in the regular log price, a running median, and the price's departures from it, by period."""
    panel = _checked(panel)
    table = filled(
        price_table(panel),
        shared_paths(panel) if paths is None else path_labels(paths, panel.region.max() + 1),
    )
    regular = median_price(table, mirrored=True)
    return np.diff(regular, axis=1, prepend=regular[:, :1]).T, (table - regular).T.copy()


def filled(table: Floats, paths: Ints) -> Floats:
    """In a missing cell a region follows its path's mean price, so that a gap does not look like a move."""
    known = np.isfinite(table)
    if known.all():
        return table.copy()
    label = np.unique(paths, return_inverse=True)[1]

    def by_path(values: Floats) -> Floats:
        cells = (label[:, None] * table.shape[1] + np.arange(table.shape[1])).ravel()
        return sum_by(cells, values.ravel()).reshape(-1, table.shape[1])

    counts, means = by_path(known.astype(float)), np.zeros(table.shape)
    for _ in range(3):  # alternating means, so that a dear region's absence does not lower the path
        levelled = np.where(known, table - np.nanmean(table - means, axis=1, keepdims=True), 0)
        means = _interpolated(by_path(levelled) / np.where(counts > 0, counts, np.nan))[label]
    return means + _interpolated(table - means)


def _interpolated(table: Floats) -> Floats:
    columns, known = np.arange(table.shape[1]), np.isfinite(table)
    return np.array(
        [np.interp(columns, columns[own], row[own]) for row, own in zip(table, known, strict=True)]
    )


def _signs(rng: Generator, shape: tuple[int, ...]) -> Floats:
    return rng.choice(np.array([-1.0, 1.0]), shape)
