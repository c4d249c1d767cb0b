"""Restricted maximum likelihood for the drift model's variances.

The iteration is the average-information one of Gilmour, Thompson and Cullis (1995), kept positive.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from pricinglib.arrays import Floats
from pricinglib.drift.basis import Basis, Waves
from pricinglib.drift.covariance import Covariance, Tier, inverse_root
from pricinglib.drift.kalman import Filter
from pricinglib.errors import PricingWarning

TOLERANCE = 1e-3
ROUGH_TOLERANCE = 0.5
MAX_STEPS = 100
MAX_FALL = 0.1
NOISE_ROUNDS = 2


@dataclass(frozen=True)
class Problem:
    """A regression in a `basis`. `series` holds the regressors and then the outcome.

    Variances are arrays of (1 + tiers, 2): for the regions' own error and then each tier's, the variance
    of the white part and of the walk's step. `noise` multiplies each region's own white variance.
    """

    basis: Basis
    tiers: tuple[Tier, ...]
    series: Floats
    noise: Floats

    def covariance(self, variances: Floats) -> Covariance | Filter:
        if isinstance(self.basis, Waves):
            return Covariance(self.basis, self.tiers, variances, self.noise)
        return Filter(self.basis, self.tiers, variances, self.noise)

    def totals(self, series: Floats) -> list[Floats]:
        """The series of the regions, then summed over each tier's sets."""
        totals = [series]
        for tier in self.tiers:
            totals.append(tier.members @ totals[-1])
        return totals

    def derivatives(self, series: Floats) -> Floats:
        """The derivative of V in each variance, times one series."""
        products = [series * self.noise[:, None], self.basis.walked(series)]
        label = np.arange(len(series))
        for tier, total in zip(self.tiers, self.totals(series)[1:], strict=True):
            label = tier.parent[label]
            products += [total[label], self.basis.walked(total)[label]]
        return np.array(products)


@dataclass(frozen=True)
class Solution:
    """Generalised least squares at given variances.

    With P = V^-1 - V^-1 X (X' V^-1 X)^-1 X' V^-1, `residual` is P y, and P = V^-1 - W' W for W =
    `whitened`. `root` is the inverse Cholesky factor of X' V^-1 X.
    """

    problem: Problem
    variances: Floats
    covariance: Covariance | Filter
    root: Floats
    whitened: Floats
    residual: Floats
    log_likelihood: float

    @property
    def slope_weights(self) -> Floats:
        """The weights w for which w'y is the slope on the last regressor."""
        return self.root[-1, -1] * self.whitened[-1]

    def gram(self, series: Floats) -> Floats:
        """S' P S for a stack of series S."""
        explained = flat(series) @ flat(self.whitened).T
        return flat(series) @ flat(self.covariance.solve(series)).T - explained @ explained.T

    def information(self) -> Floats:
        """The average of the observed and expected information on the variances."""
        return self._information

    def score(self) -> Floats:
        """The slope of the likelihood in each variance."""
        return self._moments[2]

    def powers(self) -> tuple[Floats, Floats]:
        """The regions' squared residuals, and what the model expects of them."""
        return self._moments[:2]

    # Every slope that is asked of one model needs the next two.
    @cached_property
    def _information(self) -> Floats:
        return self.gram(self.problem.derivatives(self.residual)) / 2

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        problem, (diagonal, traces) = self.problem, self.covariance.traces
        seen, expected = self.residual**2, diagonal - np.einsum("crk,crk->rk", self.whitened, self.whitened)
        totals = problem.totals(np.concatenate([self.whitened, self.residual[None]]))
        excess = np.array([(np.vdot(part, part), problem.basis.walk_power(part)) for part in totals]) - traces
        excess[0, 0] = problem.noise @ (seen - expected).sum(axis=1)
        return seen, expected, excess.ravel() / 2


def flat(series: Floats) -> Floats:
    return series.reshape(len(series), -1)


def solve(problem: Problem, variances: Floats, covariance: Covariance | Filter | None = None) -> Solution:
    covariance = covariance or problem.covariance(variances)
    solved = flat(covariance.solve(problem.series))
    gram = flat(problem.series) @ solved.T
    root, log_determinant = inverse_root(gram[:-1, :-1])
    whitened, explained = root @ solved[:-1], root @ gram[:-1, -1]
    residual = solved[-1] - explained @ whitened
    deviance = covariance.log_determinant + log_determinant + gram[-1, -1] - explained @ explained
    shape = problem.series.shape[1:]
    return Solution(
        problem,
        variances,
        covariance,
        root,
        whitened.reshape(-1, *shape),
        residual.reshape(shape),
        -deviance / 2,
    )


def maximise(problem: Problem) -> Solution:
    """Estimate the variances, and each region's noise. The outcome should have a variance near 1."""
    solution = solve(problem, _start(problem))
    for _ in range(NOISE_ROUNDS if problem.tiers else 0):
        solution = climb(solution, ROUGH_TOLERANCE)
        noise = _regional_noise(solution)
        if np.array_equal(noise, solution.problem.noise):
            break
        solution = solve(replace(problem, noise=noise), solution.variances)
    return climb(solution, TOLERANCE)


def steadied(information: Floats) -> tuple[Floats, Floats]:
    """A positive definite matrix with unit diagonal, and the scales that make it the information."""
    scale = np.sqrt(np.maximum(information.diagonal(), 1e-30))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return (vectors * np.maximum(values, 1e-6)) @ vectors.T, scale


def climb(solution: Solution, tolerance: float) -> Solution:
    for _ in range(MAX_STEPS):
        step, promised = _newton_step(solution)
        if promised < tolerance:
            return solution
        for length in (1, 1 / 3, 1 / 10, 1 / 100):
            trial = solve(solution.problem, solution.variances + length * step)
            if trial.log_likelihood > solution.log_likelihood:
                break
        else:
            return solution
        solution = trial
    warnings.warn(
        "The drift model's variances did not settle, so its interval is approximate. "
        "Look for regions with very few periods or extreme quantities.",
        PricingWarning,
        stacklevel=2,
    )
    return solution


def _newton_step(solution: Solution) -> tuple[Floats, float]:
    """The best step under a quadratic likelihood, with no variance falling too far, and its gain."""
    variances, score = solution.variances.ravel(), solution.score()
    information, scale = steadied(solution.information())
    lowest = (np.maximum(MAX_FALL * variances, _floor(solution.problem)) - variances) * scale
    lower = np.linalg.cholesky(information)
    step = (
        lowest + scipy.optimize.nnls(lower.T, np.linalg.solve(lower, score / scale - information @ lowest))[0]
    )
    gain = score / scale @ step - step @ information @ step / 2
    return (step / scale).reshape(-1, 2), float(gain)


def _floor(problem: Problem) -> Floats:
    """Variances too small to matter, which keep V invertible when regions are copies of each other."""
    return np.array([1e-7, 1e-7 / problem.basis.slowest] * (1 + len(problem.tiers)))


def _start(problem: Problem) -> Floats:
    """Rough variances, from the fast and the slow waves of each tier's means less those of the next."""
    outcome, walk = problem.basis.spectrum(problem.series[-1])
    means, sizes = [outcome], np.ones((len(problem.noise), 1))
    for tier in problem.tiers:
        means.append(tier.members @ (means[-1] * sizes) / (tier.members @ sizes))
        sizes = tier.members @ sizes
    parts = [
        mean - above[tier.parent] for mean, above, tier in zip(means, means[1:], problem.tiers, strict=False)
    ]
    power = np.array([(part**2).mean(axis=0) for part in [*parts, means[-1]]])
    fast, slow = power.shape[1] // 2, max(power.shape[1] // 8, 3)
    start = np.column_stack([power[:, fast:].mean(axis=1), (power / walk)[:, :slow].mean(axis=1) / 2])
    return np.maximum(start, _floor(problem).reshape(-1, 2))


def _regional_noise(solution: Solution) -> Floats:
    """One scoring step for each region's white variance, shrunk in logs by empirical Bayes."""
    basis, noise, (white, step) = solution.problem.basis, solution.problem.noise, solution.variances[0]
    seen, expected = solution.powers()
    by_wave = expected
    if not basis.observed.all():  # then waves overlap, and may not be the basis, so share out the total
        walk = basis.observed.mean(axis=1)[:, None] * basis.spectrum(seen[0])[1]
        precision = 1 / (white * noise[:, None] + step * walk)
        by_wave = precision * (expected.sum(axis=1) / precision.sum(axis=1))[:, None]
    freedom = np.maximum(((white * noise[:, None] * by_wave) ** 2).sum(axis=1), 1e-9)
    ratio = 1 + white * noise * (seen - expected).sum(axis=1) / freedom
    logs, weight = np.log(noise * np.clip(ratio, MAX_FALL, 1e3)), freedom / 2
    departure = logs - np.average(logs, weights=weight)
    spread = max(weight @ departure**2 - (len(noise) - 1), 0) / weight.sum()
    return np.exp(departure * spread / (spread + 1 / weight))
