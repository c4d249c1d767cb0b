"""The drift estimator's elasticity and interval."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from pricinglib.errors import NotIdentifiedError, check_choice, check_number
from pricinglib.estimation.drift.model import DriftModel, fit_model
from pricinglib.estimation.drift.reml import Solution, flat, steadied
from pricinglib.inference.interval import Interval
from pricinglib.panel import Floats, Panel

FEWEST_DEGREES = 2.0


@dataclass(frozen=True, eq=False)
class DriftFit:
    """`se` and `degrees_of_freedom` allow for the variances being estimated; `gls_se` takes them as known."""

    elasticity: float
    se: float
    degrees_of_freedom: float
    gls_se: float
    model: DriftModel = field(repr=False)

    def interval(self, method: str = "drift", *, level: float = 0.95) -> Interval:
        """The model's own interval, from Student's t."""
        check_choice("interval for the drift method", method, ["drift"])
        half = self.se * float(
            stdtrit(self.degrees_of_freedom, 0.5 + check_number("level", level, 0.01, 0.9999) / 2)
        )
        return Interval(self.elasticity - half, self.elasticity + half, self.se)


def fit_drift(panel: Panel, *, week_of_year: bool = True, paths: ArrayLike | None = None) -> DriftFit:
    """Estimate the elasticity under errors that drift.

    log q = elasticity * log p + controls + trend + region level + error. The error is white noise plus a
    random walk for each region, another such pair for each set of regions on one price path, and a third
    common to all: Harvey's (1989) local level model, three times over. Regions may differ in noise. The
    variances come from restricted maximum likelihood and the slope from generalised least squares.
    The arguments are those of `fit_model`.
    """
    model = fit_model(panel, week_of_year=week_of_year, paths=paths)
    if not model.price_norm:
        raise NotIdentifiedError(
            "The price does not move once region levels, the trend and the controls are taken out. "
            "Supply periods with price changes, or drop the control that repeats the price."
        )
    solution, units = model.solution, model.scale / model.price_norm
    weights = solution.root[-1, -1] * solution.whitened[-1]
    correction = float(weights.ravel() @ solution.problem.series[-1].ravel())
    known = float(solution.root[-1, -1] ** 2)
    variance, degrees = _allow_for_estimation(solution, weights, known)
    return DriftFit(
        model.least_squares + units * correction, units * variance**0.5, degrees, units * known**0.5, model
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
