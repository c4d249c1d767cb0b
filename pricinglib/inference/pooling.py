"""Pooling estimates over units with the variance component of Paule and Mandel (1982)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from scipy.special import chdtri, stdtrit

from pricinglib.arrays import Floats
from pricinglib.errors import InputError, NotIdentifiedError, check_choice, check_level, warn
from pricinglib.inference.interval import Interval, normal_interval

UNIT_INTERVALS = ("augmented", "posterior", "posterior_augmented")


@dataclass(frozen=True, eq=False)
class Pooled:
    """The between-unit variance `tau2`, and the random-effects `mean` with its standard error."""

    tau2: float
    mean: float
    se: float
    level: float
    estimates: Floats = field(repr=False)
    variances: Floats = field(repr=False)

    @property
    def tau2_interval(self) -> tuple[float, float]:
        """The Q-profile interval of Viechtbauer (2007); (0, 0) when even zero is too large."""
        df, tail = len(self.estimates) - 1, 0.5 - self.level / 2
        lower, upper = (_solve(self.estimates, self.variances, chdtri(df, p)) for p in (tail, 1 - tail))
        return lower, upper

    @property
    def hksj_interval(self) -> tuple[float, float]:
        """Hartung, Knapp, Sidik and Jonkman's interval for the mean: t with J - 1, and no floor.

        Estimates that all but coincide would give it no width. They get the normal interval, and a warning.
        """
        df = len(self.estimates) - 1
        lower, upper = self._around_mean(df, self.se**2 * _q(self.estimates, self.variances + self.tau2) / df)
        normal = normal_interval(self.mean, self.se**2, self.level)
        if upper - lower > 0.01 * normal.width:
            return lower, upper
        warn(
            "The estimates all but coincide, so the HKSJ interval has no width and the normal interval is "
            "given instead. Check that the units are not copies of each other."
        )
        return normal.lower, normal.upper

    @property
    def prediction_interval(self) -> tuple[float, float]:
        """Where a new unit should fall: t with J - 2. With two units neither end is a number."""
        if len(self.estimates) < 3:
            return np.nan, np.nan
        return self._around_mean(len(self.estimates) - 2, self.tau2 + self.se**2)

    def unit_intervals(self, kind: str = "augmented") -> list[Interval]:
        """An interval for each unit.

        Parameters
        ----------
        kind : {"augmented", "posterior", "posterior_augmented"}
            "augmented" adds tau2 to the unit's own variance. "posterior" shrinks the unit towards a prior
            made from the other units: their mean, with variance tau2 + se^2. "posterior_augmented" adds
            tau2 to that posterior's variance.

        Returns
        -------
        list of Interval
            In the order of the estimates.

        Examples
        --------
        >>> import pricinglib as pl
        >>> pooled = pl.paule_mandel([-1.0, -1.5, -2.0], [0.05, 0.05, 0.05])
        >>> [round(interval.se, 2) for interval in pooled.unit_intervals()]
        [0.5, 0.5, 0.5]
        """
        check_choice("unit interval", kind, UNIT_INTERVALS)
        centres, variances = (self.estimates, self.variances) if kind == "augmented" else self._posterior()
        added = 0.0 if kind == "posterior" else self.tau2
        return [normal_interval(c, v + added, self.level) for c, v in zip(centres, variances, strict=True)]

    def _posterior(self) -> tuple[Floats, Floats]:
        if len(self.estimates) < 3:
            raise NotIdentifiedError("A leave-one-out prior needs three units or more. Use 'augmented'.")
        priors = [
            _pooled(np.delete(self.estimates, unit), np.delete(self.variances, unit), self.level)
            for unit in range(len(self.estimates))
        ]
        prior_mean = np.array([prior.mean for prior in priors])
        prior_variance = np.array([prior.tau2 + prior.se**2 for prior in priors])
        variance = 1 / (1 / self.variances + 1 / prior_variance)
        return variance * (self.estimates / self.variances + prior_mean / prior_variance), variance

    def _around_mean(self, df: int, variance: float) -> tuple[float, float]:
        half_width = float(stdtrit(df, 0.5 + self.level / 2) * np.sqrt(variance))
        return self.mean - half_width, self.mean + half_width


def paule_mandel(estimates: ArrayLike, variances: ArrayLike, *, level: float = 0.95) -> Pooled:
    """Pool J estimates whose true values may differ.

    The variance between them, tau2, solves sum((estimate - mean)^2 / (variance + tau2)) = J - 1, or is zero.

    Parameters
    ----------
    estimates, variances : array_like
        One of each for every unit. Two Series are paired by their labels.
    level : float
        The confidence level of the result's intervals.

    Returns
    -------
    Pooled
        `tau2`, the weighted `mean` and its `se`, and intervals for these and for each unit.

    References
    ----------
    Paule, R. C. and Mandel, J. (1982). Consensus values and weighting factors. *Journal of Research of
    the National Bureau of Standards* 87.

    Examples
    --------
    >>> import pricinglib as pl
    >>> pooled = pl.paule_mandel([-1.0, -1.5, -2.0], [0.05, 0.05, 0.05])
    >>> round(pooled.mean, 2), round(pooled.tau2, 2)
    (-1.5, 0.2)
    """
    if isinstance(estimates, pd.Series) and isinstance(variances, pd.Series):
        variances = _in_order_of(estimates.index, variances)
    try:
        y, v = np.array(estimates, dtype=float), np.array(variances, dtype=float)
    except (TypeError, ValueError):
        raise InputError("estimates and variances must be lists of numbers.") from None
    if y.ndim != 1 or y.shape != v.shape:
        raise InputError(f"Give one variance per estimate; the shapes are {y.shape} and {v.shape}.")
    if not (np.isfinite(y).all() and np.isfinite(v).all() and (v > 0).all()):
        raise InputError("Estimates must be finite, and variances finite and positive. Leave the others out.")
    if len(y) < 2:
        raise NotIdentifiedError("A between-unit variance needs two units or more. Supply more units.")
    return _pooled(y, v, check_level(level))


def _in_order_of(units: pd.Index, variances: pd.Series) -> pd.Series:
    """Series pair by label, as in pandas' arithmetic. Labels that share nothing leave only the order."""
    if variances.index.equals(units) or not variances.index.isin(units).any():
        return variances
    if not (units.is_unique and variances.index.is_unique and set(units) == set(variances.index)):
        raise InputError(
            "The labels of estimates and variances differ or repeat, so they cannot be paired. "
            "Give both the same index, or pass arrays to pair them by position."
        )
    return variances.reindex(units)


def _pooled(estimates: Floats, variances: Floats, level: float) -> Pooled:
    tau2 = _solve(estimates, variances, len(estimates) - 1)
    weights = 1 / (variances + tau2)
    mean, se = weights @ estimates / weights.sum(), weights.sum() ** -0.5
    return Pooled(tau2, float(mean), float(se), level, estimates, variances)


def _q(estimates: Floats, variances: Floats) -> float:
    weights = 1 / variances
    return float(weights @ (estimates - weights @ estimates / weights.sum()) ** 2)


def _solve(estimates: Floats, variances: Floats, target: float) -> float:
    """The tau2 at which Q equals `target`. Q falls in tau2 and stays below sum of squares / tau2."""
    if _q(estimates, variances) <= target:
        return 0.0
    ceiling = 2 * np.sum((estimates - estimates.mean()) ** 2) / target
    tolerance = 1e-14 * variances.min()
    return float(
        scipy.optimize.brentq(
            lambda tau2: _q(estimates, variances + tau2) - target, 0, ceiling, xtol=tolerance, maxiter=1000
        )
    )
