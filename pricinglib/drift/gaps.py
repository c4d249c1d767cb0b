"""Missing cells in the basis of waves. Each is exactly a dummy variable of its region.

A region with precision P and dummies D is left with the precision P - G'G, where G = (D P D')^-1/2 D P.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtrtri

from pricinglib.arrays import Floats, Ints
from pricinglib.drift.basis import Waves

MOST_PADDING = 1.8  # the size of a stack, over that of the gaps in it
MOST_ROWS = 1000  # of a stack, so that it stays in the processor's cache


@dataclass(frozen=True)
class Gaps:
    """G for some regions of one set, as a stack of (regions, rows, waves) padded with rows of zeros."""

    label: int
    regions: Ints | slice
    stack: Floats
    log_determinant: float

    @property
    def rows(self) -> Floats:
        return self.stack.reshape(-1, self.stack.shape[-1])

    def of(self, series: Floats) -> Floats:
        """G times each of (series, all regions, waves), as (regions, series, rows)."""
        return series.swapaxes(0, 1)[self.regions] @ self.stack.mT


def gaps_of(waves: Waves, precision: Floats, labels: Ints) -> list[Gaps]:
    """Stacks that hold every region with a missing cell. `labels` gives each region's set."""
    found = []
    for label, regions, periods, padding in () if waves.observed.all() else _stacks(waves.observed, labels):
        dummies = waves.vectors[periods]
        dummies[padding] = 0
        weighted = dummies * precision[regions, None]
        gram, diagonal = weighted @ dummies.mT, np.arange(periods.shape[1])
        gram[:, diagonal, diagonal] += padding
        lower = np.linalg.cholesky(gram)
        roots = np.array([dtrtri(one, lower=True)[0] for one in lower])
        log_determinant = 2 * float(np.log(lower.diagonal(0, 1, 2)).sum())
        found.append(Gaps(label, regions, roots @ weighted, log_determinant))
    return found


def _stacks(
    observed: NDArray[np.bool_], labels: Ints
) -> list[tuple[int, Ints | slice, Ints, NDArray[np.bool_]]]:
    """For each stack: its set, its regions, their missing periods, and which of those are only padding."""
    counts, stacks = np.count_nonzero(~observed, axis=1), []
    by_count = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    for label in np.unique(labels[by_count]).tolist():
        waiting = by_count[labels[by_count] == label]
        while len(waiting):
            height = counts[waiting[0]]
            rows = height * np.arange(1, len(waiting) + 1)
            fits = (rows <= MOST_PADDING * counts[waiting].cumsum()) & (rows <= max(MOST_ROWS, height))
            regions, waiting = np.sort(waiting[fits]), waiting[~fits]
            periods = np.argsort(observed[regions], axis=1, kind="stable")[:, :height]
            is_run = regions[-1] - regions[0] < len(regions)  # a slice copies nothing
            place = slice(regions[0], regions[-1] + 1) if is_run else regions
            stacks.append((label, place, periods, np.arange(height) >= counts[regions, None]))
    return stacks
