"""The drift estimator's elasticity and interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricinglib.arrays import Floats, without_group_means
from pricinglib.drift.model import DriftModel, fit_model
from pricinglib.drift.placebo import FEWEST_DRAWS, run_placebos
from pricinglib.drift.placebo_paths import Rule, own_paths
from pricinglib.drift.reml import Solution, flat, steadied
from pricinglib.errors import InputError, NotIdentifiedError
from pricinglib.inference.coefficients import Linear, exchanged
from pricinglib.inference.interval import Interval
from pricinglib.panel import Panel

FEWEST_DEGREES = 2.0
DRAWS = 400  # placebos of each rule


@dataclass(frozen=True, eq=False, kw_only=True)
class DriftFit(Linear):
    """Its usual interval, "calibrated", is the model's own t interval, "drift", widened by placebos.

    `se` and `degrees_of_freedom` allow for the variances being estimated; `gls_se` takes them as known.

    Log quantity is regressed on log price, the controls, a trend, a level for each region and, with
    `week_of_year`, three annual harmonic pairs. The error has up to three tiers, each of them white noise
    plus a random walk: a region's own, that of the regions on one price path, and one common to all.
    `model.paths` holds the paths, which are read from the prices, and `model.variances` the variances. Those
    come from restricted maximum likelihood, and each region's noise is shrunk towards the others'.

    With one price path, a fast cycle such as that of paydays would be counted as noise at every speed. So
    with `week_of_year` the fit adds a clear cycle of the month, or of four weeks, and `summary()` names it.
    Any other such cycle widens the interval unless you add it as a control.

    It takes 24 periods or more, with gaps and missing cells, and imputes nothing. It is refused when fewer
    than eight degrees of freedom remain. With an instrument, the estimate is the ratio of the instrument's
    effects on quantity and on price, and placebos of the instrument's own moves calibrate the interval.

    References
    ----------
    Kenward, M. G. and Roger, J. H. (1997). Small sample inference for fixed effects from restricted
    maximum likelihood. *Biometrics* 53.

    Examples
    --------
    >>> import pricinglib as pl
    >>> pl.estimate(pl.simulate(1, 2)).interval(level=0.9).covers(-1.1)
    True
    """

    kinds: ClassVar[tuple[str, ...]] = ("drift", "linear")

    se: float
    degrees_of_freedom: float
    gls_se: float
    model: DriftModel = field(repr=False)
    method: str = "drift"
    usual_interval: str = field(default="calibrated", repr=False)
    seed: int = field(default=0, repr=False)  # of its placebos

    @property
    def residuals(self) -> pd.DataFrame:
        """Log price and log quantity less the controls' generalised least-squares fit and the region means.

        The model's error, drift included, is quantity_residual - elasticity * price_residual. Regions
        and weeks are counted from 0.
        """
        panel, basis = self.model.panel, self.model.basis
        left = without_group_means(basis.to_rows(self._less_controls()).T, basis.region)
        labels = {"region": basis.region, "week": panel.period - panel.period[0]}
        return pd.DataFrame({**labels, "price_residual": left[:, 0], "quantity_residual": left[:, 1]})

    def weighted_residuals(self) -> Floats:
        model, column = self.model, self.panel.period - self.panel.period[0]
        tables = np.zeros((2, model.shape[0], column[-1] + 1))
        weighted = model.solution.covariance.solve(self._less_controls())
        tables[:, self.panel.region, column] = model.basis.to_rows(weighted)
        return tables

    def _less_controls(self) -> Floats:
        model, series = self.model, self.model.solution.problem.series
        controls, price = series[:-2], model.price_norm * series[-2]
        both = np.array([price, model.scale * series[-1] + model.least_squares * price])
        weighted = flat(model.solution.covariance.solve(controls))
        slopes = np.linalg.solve(weighted @ flat(controls).T, weighted @ flat(both).T)
        return both - np.tensordot(slopes.T, controls, 1)

    def calibrated(self, level: float, draws: int = DRAWS, seed: int | None = None) -> Interval:
        return calibrate(self, draws, self.seed if seed is None else seed, level=level).interval

    def critical(self, level: float) -> float:
        """The multiple of `se` on each side of the estimate, in the calibrated interval."""
        return self.calibrated(level).width / 2 / self.se

    def refit(self, panel: Panel) -> "DriftFit":
        model = fit_model(panel, week_of_year=self.week_of_year, like=self.model)
        return replace(slope_of(model), seed=self.seed)

    def on_control(self, place: int) -> "DriftFit":
        return self.refit(exchanged(self.model.panel, place))

    def placebo_rules(self) -> list[Rule]:
        """The price's own moves, redated and flipped."""
        return own_paths(self.model.panel, self.model.paths)


@dataclass(frozen=True)
class Calibration:
    """The drift interval, widened `factor` times from one that covered `coverage` of the hardest placebos."""

    interval: Interval
    factor: float
    coverage: float


def calibrate(
    fit: DriftFit, draws: int = DRAWS, seed: int = 0, rules: Sequence[Rule] | None = None, level: float = 0.95
) -> Calibration:
    """Widen a drift interval until it covers placebos: price paths that are known to have had no effect.

    Parameters
    ----------
    fit : DriftFit
        The result of `estimate(frame, "drift")`.
    draws : int
        The number of placebos of each rule.
    seed : int
        Draws them.
    rules : list of Rule, optional
        Ways to draw a path; by default, the panel's own price moves, redated and flipped. A rule that
        yields too few distinct paths, as flipping does when the price moved once, is passed over.
        Frequent deals can make such paths spread further than the real price, which matters little here.
    level : float
        The share of every rule's placebos to cover.

    Returns
    -------
    Calibration
        The `interval`, which is never narrowed, and the `factor` by which it was widened.

    References
    ----------
    Bertrand, M., Duflo, E. and Mullainathan, S. (2004). How much should we trust
    differences-in-differences estimates? *The Quarterly Journal of Economics* 119.

    Examples
    --------
    >>> import pricinglib as pl
    >>> fit = pl.estimate(pl.simulate(1, 2), "drift")
    >>> calibrate(fit).interval.width >= fit.interval("drift").width
    True
    """
    if not isinstance(fit, DriftFit):
        raise InputError("calibrate takes the result of estimate(frame, method='drift').")
    model, plain = fit.model, fit.interval("drift", level=level)
    rules = fit.placebo_rules() if rules is None else rules
    runs = [run_placebos(model, rule, draws, seed, level) for rule in rules]
    if not (runs := [run for run in runs if len(run.ses) >= FEWEST_DRAWS]):
        raise NotIdentifiedError(
            "The placebo paths repeat the controls. Supply a panel with more price moves."
        )
    own = plain.width / 2 / fit.gls_se
    factor = max(1.0, *(run.critical / own for run in runs))
    half = factor * plain.width / 2
    interval = Interval(fit.elasticity - half, fit.elasticity + half, factor * plain.se)
    return Calibration(interval, factor, min(run.coverage(own) for run in runs))


def fit_drift(panel: Panel, *, week_of_year: bool = True, paths: ArrayLike | None = None) -> DriftFit:
    """Estimate the elasticity under errors that drift.

    log q = elasticity * log p + controls + trend + region level + error. The error is white noise plus a
    random walk for each region, another such pair for each set of regions on one price path, and a third
    common to all: Harvey's (1989) local level model, three times over. Regions may differ in noise. The
    variances come from restricted maximum likelihood and the slope from generalised least squares.
    The arguments are those of `fit_model`.
    """
    model = fit_model(panel, week_of_year=week_of_year, paths=paths)
    return slope_of(model, panel.held_fixed(week_of_year))


def slope_of(model: DriftModel, controls: tuple[str, ...] = ()) -> DriftFit:
    if not model.price_norm:
        raise NotIdentifiedError(
            "The price does not move once region levels, the trend and the controls are taken out. "
            "Supply more periods, with price changes that no control repeats."
        )
    solution, units = model.solution, model.scale / model.price_norm
    weights = solution.slope_weights
    correction = float(weights.ravel() @ solution.problem.series[-1].ravel())
    known = float(solution.root[-1, -1] ** 2)
    variance, degrees = _allow_for_estimation(solution, weights, known)
    elasticity = model.least_squares + units * correction
    if len(model.cycle):
        controls += ("cycle within the month",)
    return DriftFit(
        elasticity,
        controls=controls,
        se=units * variance**0.5,
        degrees_of_freedom=degrees,
        gls_se=units * known**0.5,
        model=model,
        panel=model.panel,
        size=model.panel.size,
        week_of_year=model.week_of_year,
    )


def _allow_for_estimation(solution: Solution, weights: Floats, known: float) -> tuple[float, float]:
    """Kenward and Roger's (1997) variance and Satterthwaite's degrees of freedom for the slope w'y.

    A variance estimated at zero is held there by the likelihood's slope s as well as its curvature. A
    density exp(-s v) on v > 0 has variance 1 / s^2, so s^2 joins the information; elsewhere s is zero.
    """
    information, scale = steadied(solution.information() + np.diag(solution.score() ** 2))
    uncertainty = np.linalg.inv(information) / np.outer(scale, scale)
    derivatives = solution.problem.derivatives(weights)
    gradient = flat(derivatives) @ weights.ravel()
    variance = known + 2 * float((uncertainty * solution.gram(derivatives)).sum())
    return variance, max(2 * known**2 / float(gradient @ uncertainty @ gradient), FEWEST_DEGREES)
