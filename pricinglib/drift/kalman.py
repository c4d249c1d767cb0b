"""The inverse of the error covariance by a Kalman filter, in time linear in the periods.

The state is each region's wandering level, shared walks included. The filter runs from the last period to
the first in information form, so that the first levels need no prior. It holds the levels in coordinates
whose steps are independent with variance 1, which keeps it accurate when some variances all but vanish.
A missing cell is a row and a column of zeros in its period's precision.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricinglib.arrays import Floats
from pricinglib.drift.basis import Basis
from pricinglib.drift.covariance import Tier, inverse_root


class Filter:
    """V, with the arguments and methods of `Covariance`. Its matrices are (periods, regions, regions)."""

    def __init__(self, basis: Basis, tiers: Sequence[Tier], variances: Floats, noise: Floats) -> None:
        own = variances[0, 0] * noise
        self.precision, self.gaps = 1 / own, np.r_[1.0, np.diff(basis.periods)]
        self.log_determinant = float(basis.observed.sum(axis=1) @ np.log(own))
        identity = members = np.eye(len(noise))
        self.together = [identity]  # for each tier, 1 where two regions share its error
        pull = np.ascontiguousarray(basis.observed.T) * self.precision
        self.white = pull[:, :, None] * identity  # the precision of one period's white errors
        for tier, variance in zip(tiers, variances[1:, 0], strict=True):
            members = tier.members @ members
            self.together.append(members.T @ members)
            shrink = 1 + variance * pull @ members.T
            before, pull = pull, pull / (shrink @ members)
            self.white -= (variance * before)[:, :, None] * pull[:, None] * self.together[-1]
            self.log_determinant += float(np.log(shrink).sum())

        values, vectors = np.linalg.eigh(np.tensordot(variances[:, 1], self.together, 1))
        lengths = np.sqrt(np.maximum(values, variances[0, 1]))
        self.reach, self.to_state = self.white @ (vectors * lengths), (vectors / lengths).T
        # `message` becomes what a period and all later ones say of the state one period earlier.
        self.message, self.remainder = (vectors * lengths).T @ self.reach, np.empty_like(self.white)
        later = 0 * identity
        for at, gap in reversed(list(enumerate(self.gaps.tolist()))):
            evidence = self.message[at] + later
            matrix = identity + (evidence if gap == 1 else gap * evidence) if at else evidence
            root, log_determinant = inverse_root(matrix.T)
            self.log_determinant += log_determinant
            later = root.T.dot(root, out=self.remainder[at]).dot(evidence, out=self.message[at])
        self.log_determinant -= 2 * float(np.log(lengths).sum())

    def solve(self, series: Floats) -> Floats:
        table = np.ascontiguousarray(series.transpose(2, 0, 1))
        state = self._looking_back(table)[1]
        state *= self.gaps[:, None, None]
        for earlier, later, remainder in zip(state, state[1:], self.remainder[1:], strict=False):
            later += earlier.dot(remainder)
        return np.ascontiguousarray((table @ self.white - state @ self.reach.mT).transpose(1, 2, 0))

    def quadratic(self, series: Floats) -> Floats:
        table = np.ascontiguousarray(series.transpose(2, 0, 1))
        explained = self.gaps @ np.vecdot(*self._looking_back(table))
        return np.vecdot(table, table @ self.white).sum(axis=0) - explained

    @cached_property
    def traces(self) -> tuple[Floats, Floats]:
        smoothed = self.remainder * self.gaps[:, None, None]  # the state's covariance, given all the data
        for earlier, later, remainder in zip(smoothed, smoothed[1:], self.remainder[1:], strict=False):
            later += remainder.dot(earlier).dot(remainder)
        spread, message, size = self.reach @ smoothed, self.message[1:], len(self.to_state)
        diagonal = self.white.diagonal(0, 1, 2) - np.vecdot(spread, self.reach)
        white = self.white.sum(axis=0) - np.tensordot(spread, self.reach, ((0, 2), (0, 2)))
        weighted, passed = message * self.gaps[1:, None, None], smoothed[:-1] @ message
        walk = weighted.sum(axis=0) - weighted.reshape(-1, size).T @ passed.reshape(-1, size)
        steps = self.to_state @ self.together @ self.to_state.T
        return diagonal.T, np.column_stack([np.tensordot(self.together, white), np.tensordot(steps, walk)])

    def _looking_back(self, table: Floats) -> tuple[Floats, Floats]:
        """The pull on the state of each period and the later ones, and the part that it passes back."""
        totals = table @ self.reach
        passed, later = np.empty_like(totals), np.zeros_like(totals[0])
        for total, remainder, own in zip(totals[::-1], self.remainder[::-1], passed[::-1], strict=True):
            total += later
            later = total.dot(remainder, out=own)
        return totals, passed
