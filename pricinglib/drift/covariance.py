"""The inverse of the error covariance, without ever forming the covariance.

The error is a region's own part plus parts shared by nested sets of regions, each uncorrelated across
waves. Woodbury's identity takes the shared parts off one tier at a time. On a complete table every
matrix involved is diagonal and is stored as (sets, waves). A missing cell takes a term of rank one off
its region's precision (see `gaps`); the matrices are then (sets, waves, waves).
That suits many regions and few periods. `kalman` suits the opposite.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from pricinglib.arrays import Floats, Ints
from pricinglib.drift.basis import Waves
from pricinglib.drift.gaps import gaps_of


@dataclass(frozen=True)
class Tier:
    """Sets that share an error. `parent` gives the set of each member of the tier below."""

    parent: Ints
    members: Floats

    @classmethod
    def of(cls, parent: Ints) -> "Tier":
        return cls(parent, (np.arange(parent.max() + 1)[:, None] == parent).astype(float))


@dataclass(frozen=True)
class _Shared:
    """What the rows of each set say about its shared error, if no higher tier existed."""

    tier: Tier
    variance: Floats
    evidence: Floats
    posterior: Floats
    remainder: Floats


class Covariance:
    """V, given the variances of `reml.Problem` and each region's `noise`."""

    def __init__(self, waves: Waves, tiers: Sequence[Tier], variances: Floats, noise: Floats) -> None:
        self.walk, own = waves.walk, variances[0, 0] * noise[:, None] + variances[0, 1] * waves.walk
        self.precision = 1 / own
        self.gaps = gaps_of(waves, self.precision, tiers[0].parent if tiers else np.zeros(len(own), np.int64))
        self.log_determinant = float(np.log(own).sum()) + sum(gaps.log_determinant for gaps in self.gaps)
        self.shared: list[_Shared] = []
        for tier, (white, step) in zip(tiers, variances[1:], strict=True):
            self._add(tier, white + step * waves.walk)

    def solve(self, series: Floats) -> Floats:
        """V^-1 times each of (series, regions, waves)."""
        message = self._own_solve(series)
        if not self.shared:
            return message
        totals = []
        for part in self.shared:
            totals.append(part.tier.members @ message)
            message = _apply(totals[-1], part.remainder)
        error = np.zeros_like(message)
        for part, total in zip(reversed(self.shared), reversed(totals), strict=True):
            error = (error + _apply(total - _apply(error, part.evidence), part.posterior))[
                :, part.tier.parent
            ]
        return self._own_solve(series - error)

    def quadratic(self, series: Floats) -> Floats:
        """s' V^-1 s for each series, at half the cost of solving."""
        message = series * self.precision
        found = np.vecdot(series.reshape(len(series), -1), message.reshape(len(series), -1))
        missed = [gaps.of(series).swapaxes(0, 1).reshape(len(series), -1) for gaps in self.gaps]
        found -= sum(np.vecdot(one, one) for one in missed)
        for part in self.shared:
            total = part.tier.members @ message
            if part is self.shared[0]:
                for gaps, one in zip(self.gaps, missed, strict=True):
                    total[:, gaps.label] -= one @ gaps.rows
            error = _apply(total, part.posterior)
            found -= np.einsum("dsk,dsk->d", total, error)
            message = error / part.variance
        return found

    @cached_property
    def traces(self) -> tuple[Floats, Floats]:
        """The diagonal of V^-1, and its trace against each variance's derivative, for a `noise` of 1."""
        diagonals = self._diagonals()
        return diagonals[0], np.array([(part.sum(), (part @ self.walk).sum()) for part in diagonals])

    def _diagonals(self) -> list[Floats]:
        """The diagonal of Z' V^-1 Z as (sets, waves), for Z the regions and then each tier's sets."""
        if not self.shared:
            return [self._own_diagonal(None, np.zeros(len(self.precision), dtype=np.int64))]
        top = self.shared[-1]
        diagonals = [_diagonal_of(top.evidence, top.remainder)]
        above, parent = top.posterior, top.tier.parent
        for part in reversed(self.shared[:-1]):
            above = above[parent]
            net = _product(part.evidence, part.remainder)
            diagonals.append(
                _diagonal_of(part.evidence, part.remainder) - _diagonal_of(_product(net, above), net)
            )
            above = part.posterior + _product(_product(part.remainder, above), _transposed(part.remainder))
            parent = part.tier.parent
        return [self._own_diagonal(above, parent), *reversed(diagonals)]

    def _add(self, tier: Tier, variance: Floats) -> None:
        if self.shared:
            below = self.shared[-1]
            evidence = np.tensordot(tier.members, _product(below.evidence, below.remainder), axes=1)
        else:
            evidence = self._own_evidence(tier)
        if evidence.ndim == 2:
            remainder = 1 / (1 + variance * evidence)
            posterior = variance * remainder
            self.log_determinant -= float(np.log(remainder).sum())
        else:
            roots, log_determinants = zip(
                *(inverse_root(one + np.diag(1 / variance)) for one in evidence), strict=True
            )
            posterior = np.array([root.T @ root for root in roots])
            remainder = posterior / variance
            self.log_determinant += sum(log_determinants) + len(evidence) * float(np.log(variance).sum())
        self.shared.append(_Shared(tier, variance, evidence, posterior, remainder))

    def _own_evidence(self, tier: Tier) -> Floats:
        totals = tier.members @ self.precision
        if not self.gaps:
            return totals
        evidence = np.array([np.diag(total) for total in totals])
        for gaps in self.gaps:
            evidence[gaps.label] -= gaps.rows.T @ gaps.rows
        return evidence

    def _own_solve(self, series: Floats) -> Floats:
        solved = series * self.precision
        for gaps in self.gaps:
            solved.swapaxes(0, 1)[gaps.regions] -= gaps.of(series) @ gaps.stack
        return solved

    def _own_diagonal(self, above: Floats | None, parent: Ints) -> Floats:
        """diag(P - P C P) for each region's own precision P and the posterior C of all that it shares."""
        diagonal = self.precision.copy()
        if above is not None:
            diagonal -= self.precision**2 * (above if above.ndim == 2 else above.diagonal(0, 1, 2))[parent]
        for gaps in self.gaps:
            stack = weight = gaps.stack
            if above is not None:
                spread = (gaps.rows @ above[gaps.label]).reshape(stack.shape)
                weight = (spread @ stack.mT + np.eye(stack.shape[1])) @ stack
                crossed = np.einsum("rgk,rgk->rk", spread, stack)
                diagonal[gaps.regions] += 2 * self.precision[gaps.regions] * crossed
            diagonal[gaps.regions] -= np.einsum("rgk,rgk->rk", weight, stack)
        return diagonal


def inverse_root(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of the lower Cholesky factor, and the matrix's log determinant."""
    lower, failed = dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return dtrtri(lower, lower=True)[0], 2 * sum(map(math.log, lower.diagonal().tolist()))


def _apply(series: Floats, matrices: Floats) -> Floats:
    """Each set's series, as a row, times its matrix."""
    return series * matrices if matrices.ndim == 2 else (series.swapaxes(0, 1) @ matrices).swapaxes(0, 1)


def _product(left: Floats, right: Floats) -> Floats:
    return left * right if left.ndim == 2 else left @ right


def _diagonal_of(left: Floats, right: Floats) -> Floats:
    """The diagonal of the product."""
    return left * right if left.ndim == 2 else np.einsum("sij,sji->si", left, right)


def _transposed(matrices: Floats) -> Floats:
    return matrices if matrices.ndim == 2 else matrices.swapaxes(1, 2)
