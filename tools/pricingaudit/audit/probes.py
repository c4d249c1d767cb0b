"""Further slopes beside a lasting fit, each of which tests one thing that the fit assumes.

Each is None where the other terms leave it no movement.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pricinglib.arrays import Floats, region_table
from pricinglib.diagnostics.moves import carried_both_ways
from pricinglib.drift.fit import DriftFit, slope_of
from pricinglib.drift.lasting import LastingFit, Terms, ever_moves, extended, lags_of, with_terms
from pricinglib.drift.model import DriftModel, fit_model
from pricinglib.drift.reml import TOLERANCE, climb
from pricinglib.errors import NotIdentifiedError
from pricinglib.inference.interval import t_interval

CLEAR = 0.995  # the level at which a slope must stand clear of zero
FEWEST_DEGREES = 6  # at that level, t on two degrees of freedom would let any slope pass


def if_clear(probe: DriftFit | None, widening: float, level: float = CLEAR) -> float:
    """The slope, or 0 if its widened interval holds zero."""
    if probe is None:
        return 0.0
    degrees = max(probe.degrees_of_freedom, FEWEST_DEGREES)
    return (
        0.0
        if t_interval(probe.elasticity, widening * probe.se, degrees, level).covers(0)
        else probe.elasticity
    )


def to_discount(fit: LastingFit) -> DriftFit | None:
    """The same period's response to a deeper discount, apart from the lift of the flag itself."""
    if "discount" not in fit.terms:
        return None
    return _slope(fit, fit.parts.discount, {"discount": fit.parts.regular[None]})


def by_source(fit: LastingFit) -> tuple[DriftFit | None, DriftFit | None, DriftFit | None]:
    """The response to differences between regions, that to the whole chain's moves, and their gap."""
    regular = fit.parts.regular
    chain = np.broadcast_to(regular.mean(axis=0), regular.shape)
    between = regular - chain
    if not ever_moves(between, fit.parts):
        return None, fit, None
    if not ever_moves(chain, fit.parts):
        return fit, None, None
    lags = {"chain lags": lags_of(chain, fit.horizon)}
    gap = _slope(fit, chain, {**lags, "other": regular[None]})
    if gap is None:
        return fit, None, None
    # A real gap was taken for noise common to all regions, so the variances are estimated again.
    like = replace(gap.model, solution=climb(gap.model.solution, TOLERANCE))
    lags["regular price lags"] = lags_of(between, fit.horizon)
    return (
        _slope(fit, between, {**lags, "other": chain[None]}, like),
        _slope(fit, chain, {**lags, "other": between[None]}, like),
        slope_of(like),
    )


def late(fit: LastingFit, after: int, until: int) -> DriftFit | None:
    """The part of the response that comes more than `after` periods from a change, and within `until`."""
    regular = fit.parts.regular
    history = extended(regular, until)
    lagged = [history[:, until - lag : -lag] for lag in range(after + 1, until + 1)]
    earlier = {"regular price": regular[None], "regular price lags": lags_of(regular, after)}
    return _slope(fit, np.mean(lagged, axis=0) - regular, earlier)


def by_direction(fit: LastingFit) -> DriftFit | None:
    """Half the gap between the responses to a rise and to a cut: the slope on the distance travelled."""
    return _further(fit, _travelled(fit.parts.regular))


def to_rises_and_cuts(fit: LastingFit) -> tuple[float, float] | None:
    regular = fit.parts.regular
    mean, half = _slope(fit, regular, {"travel": _travelled(regular)[None]}), by_direction(fit)
    return (mean.elasticity + half.elasticity, mean.elasticity - half.elasticity) if mean and half else None


def ahead(fit: LastingFit, periods: int) -> DriftFit | None:
    """The slope on the mean of the next regular prices, which no shopper has yet seen."""
    coming = np.pad(fit.parts.regular, [(0, 0), (0, periods)], "edge")[:, 1:]
    return _further(fit, sliding_window_view(coming, periods, axis=1).mean(axis=-1))


def to_other(fit: LastingFit, column: Floats) -> DriftFit | None:
    """The slope on a further column, with a value or NaN for each row, such as the log cost."""
    return _further(fit, np.nan_to_num(carried_both_ways(region_table(*fit.parts.cells, column))))


def _further(fit: LastingFit, term: Floats) -> DriftFit | None:
    return _slope(fit, term, {"regular price": fit.parts.regular[None]})


def _slope(
    fit: LastingFit, treatment: Floats, changed: Terms, like: DriftModel | None = None
) -> DriftFit | None:
    """Another slope, under the variances of the fit or of `like`."""
    panel = with_terms(fit.panel, fit.parts, treatment, {**fit.terms, **changed})
    try:
        return slope_of(fit_model(panel, week_of_year=fit.week_of_year, like=like or fit.model))
    except NotIdentifiedError:
        return None


def _travelled(price: Floats) -> Floats:
    return np.abs(np.diff(price, prepend=price[:, :1])).cumsum(axis=1)
