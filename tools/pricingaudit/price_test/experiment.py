"""One product's price test, from its assignment: the first stage, the elasticity, and who followed."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from pricingaudit.audit.price_history import parts_of_price
from pricingaudit.audit.settling import LateResponse, Settling
from pricingaudit.audit.today import Today, today_of
from pricingaudit.price_test.comparison import (
    Comparison,
    cells_of,
    laid,
    now_and_past,
    volumes,
    with_past_prices,
    with_terms,
)
from pricingaudit.price_test.compliance import Compliance, Course, compliance
from pricingaudit.product import ABSURD, Estimate, Product
from pricinglib.arrays import Floats, Ints, without_group_means
from pricinglib.diagnostics.paths import shared_paths
from pricinglib.drift.fit import calibrate, slope_of
from pricinglib.drift.lasting import fit_lasting
from pricinglib.drift.model import fit_model
from pricinglib.drift.placebo import FEWEST_DRAWS
from pricinglib.errors import NotIdentifiedError
from pricinglib.inference.ratio import Ratio
from pricinglib.panel import Panel

PLACEBOS = 500
WEAK_F = 10  # Staiger and Stock's (1997) rule of thumb
LEAST_FIRST_STAGE = 0.1
PRECISE_FIRST_STAGE = 0.05
BRIEF_HORIZONS = (4, 0)
GROWING, CLEAR_GROWTH = 0.15, 1.96  # a share of the response, and standard errors
STEADY = 0.01  # a range of log price that rounding to cents can produce


@dataclass(frozen=True, eq=False)
class Assignment:
    """Log price factors, by a product's regions and calendar: zero outside the test.

    Regions were drawn at random within their `strata`. There are none if no two regions ever differed.
    """

    table: Floats
    strata: Ints | None
    course: Course

    @property
    def periods(self) -> slice:
        tested = np.flatnonzero(self.table.any(axis=0))
        return slice(int(tested[0]), int(tested[-1]) + 1)


@dataclass(frozen=True)
class Finding:
    """`first_stage` is the share of the assigned change that reached the price.

    `late` is there if the response has not settled. `today` is without the test's factors.
    """

    estimate: Estimate
    horizon: int
    periods: int
    longest_hold: int
    compared: bool
    first_stage: float
    first_stage_se: float
    widening: float
    compliance: Compliance
    today: Today
    late: LateResponse | None
    course: Course


def read_test(product: Product, assignment: Assignment, horizon: int, level: float, seed: int) -> Finding:
    """The assignment's effect on log units over its effect on log price, each summed over the horizon.

    The price less the test's share of it is a control. It is unrelated to the assignment, so it only takes
    out noise. A test that began fewer than `horizon` periods before the sales end speaks for those.
    """
    panel, assigned, during = product.panel(), assignment.table, assignment.periods
    horizon = min(horizon, assigned.shape[1] - during.start - 1)
    testing = (cells_of(panel)[1] >= during.start) & (cells_of(panel)[1] < during.stop)
    paths = shared_paths(replace(panel, log_price=np.where(testing, np.nan, panel.log_price)))
    stage, stage_se = _first_stage(panel, assignment, paths, horizon)
    z = float(ndtri(0.5 + level / 2))
    if not stage > max(max(WEAK_F**0.5, 1.5 * z) * stage_se, LEAST_FIRST_STAGE):
        raise NotIdentifiedError(
            "Its prices did not clearly follow the schedule, beyond their usual moves. Check that this is "
            "the schedule that was used, that the regions kept to it, and that no promotion overrode it."
        )
    kept, reached = compliance(product, panel, assigned, stage), (stage, stage_se)
    # A region that stayed out of a crossover adds noise and no signal, and it stayed out of both arms alike.
    joined = ~product.rows["region"].cat.categories.isin(kept.never_in)
    if not joined.all() and assigned[joined].any():
        among = replace(assignment, table=assigned * joined[:, None])
        if (again := _first_stage(panel, among, paths, horizon))[0] * stage_se > stage * again[1]:
            assignment, assigned, (stage, stage_se) = among, among.table, again
    usual = without_group_means(panel.log_price - stage * assigned[cells_of(panel)], panel.region)
    demand = with_past_prices(replace(panel, log_price=usual * (np.ptp(usual) > STEADY)), horizon)
    without, within = _comparisons(
        demand, assignment, paths, horizon, volumes(panel, panel.period[0] + during.start)
    )
    (effect,), (se,) = without.effects(assigned[None], horizon)
    runs = [
        within.placebos(partial(_placebo, assignment, moved), PLACEBOS, horizon, seed, level)
        for moved in (False, True)
    ]
    if not np.isfinite(se) or not (runs := [run for run in runs if len(run.ses) >= FEWEST_DRAWS]):
        raise NotIdentifiedError(
            "Its sales cover too little of the test, or of the time before it, to tell the test from the "
            "trend and the controls. Export more periods, or ask for a shorter --horizon."
        )
    critical = max(run.critical for run in runs)
    history = slope_of(within.model).elasticity if within.model.price_norm else effect / stage
    # The control makes up for an error in the first stage if `history` is right.
    ratio = Ratio(float(effect), stage, float(history), float(se * critical / z), stage_se)
    interval = ratio.interval(z)
    estimate = Estimate(ratio.value, interval.lower, interval.upper)
    if max(-estimate.lower, estimate.upper) > ABSURD:
        raise NotIdentifiedError("The test is too small to rule out any elasticity. Run a larger one.")
    factor = np.exp(assigned[cells_of(panel)] * ~product.rows["region"].isin(kept.ignoring))
    return Finding(
        estimate=estimate,
        horizon=horizon,
        periods=int(assigned.any(axis=0).sum()),
        longest_hold=max(len(list(run)) for row in assigned for factor, run in groupby(row) if factor),
        compared=assignment.strata is not None,
        first_stage=reached[0],
        first_stage_se=reached[1],
        widening=critical / z,
        compliance=kept,
        today=today_of(replace(product, rows=product.rows.assign(price=product.rows["price"] / factor))),
        late=_late_in_test(without, assigned, horizon, critical / z, stage)
        or _late_in_history(product, panel, horizon, level, seed),
        course=assignment.course,
    )


def _late_in_history(
    product: Product, panel: Panel, horizon: int, level: float, seed: int
) -> LateResponse | None:
    """The audit's check, on all the regular price's moves. A test alone is too short to settle it."""
    try:
        fit = fit_lasting(panel, parts_of_price(product, panel), horizon)
        settling = Settling(fit)
        return settling.doubt(1) and settling.doubt(calibrate(fit, seed=seed, level=level).factor)
    except NotIdentifiedError:
        return None


def _late_in_test(
    comparison: Comparison, assigned: Floats, horizon: int, widening: float, stage: float
) -> LateResponse | None:
    """The gain after the first third of the horizon, which is all that shows if the usual price never moved.

    The early effect is the more precise, so the gain's variance is about the difference of the two.
    """
    if horizon < 3:
        return None
    (whole, whole_se), (early, early_se) = (
        np.ravel(comparison.effects(assigned[None], periods)) for periods in (horizon, horizon // 3)
    )
    se = widening * np.sqrt(max(whole_se**2 - early_se**2, whole_se**2 / 4))
    if (gain := whole - early) / whole > GROWING and abs(gain) > CLEAR_GROWTH * se:
        return LateResponse(float(gain / stage), horizon // 3, horizon)
    return None


def _comparisons(
    panel: Panel, assignment: Assignment, paths: Ints, horizon: int, volume: Floats
) -> tuple[Comparison, Comparison]:
    """Models without the assignment, to measure it, and with it, for the variances and the placebos."""
    within = fit_model(with_terms(panel, "the test", now_and_past(assignment.table, horizon)), paths=paths)
    without = fit_model(panel, like=within)
    return Comparison(without, volume, assignment.strata), Comparison(within, volume, assignment.strata)


def _first_stage(panel: Panel, assignment: Assignment, paths: Ints, horizon: int) -> tuple[float, float]:
    """The price's response to the assignment, over the longest horizon that measures it precisely.

    A long one allows for regions that start late or give up, but takes in more of the usual price's moves.
    """
    if np.ptp(without_group_means(panel.log_price, panel.region)) < 1e-9:
        return 0.0, 0.0
    prices = replace(panel, log_quantity=panel.log_price, log_price=np.zeros_like(panel.log_price))
    volume = volumes(panel, panel.period[0] + assignment.periods.start)
    comparison = _comparisons(prices, assignment, paths, horizon, volume)[0]
    horizons = [horizon, *(brief for brief in BRIEF_HORIZONS if brief < horizon)]
    found = np.array([comparison.effects(assignment.table[None], one) for one in horizons])[..., 0]
    stage, se = found[np.argmin(np.maximum(np.nan_to_num(found[:, 1], nan=np.inf), PRECISE_FIRST_STAGE))]
    return float(stage), float(se)


def _placebo(assignment: Assignment, moved: bool, rng: Generator) -> Floats:
    """The schedule's rows dealt anew within each stratum: on the test's own dates, or `moved` to others."""
    table, regions = assignment.table, np.arange(len(assignment.table))
    strata = 0 * regions if assignment.strata is None else assignment.strata
    regions[np.argsort(strata, kind="stable")] = np.lexsort((rng.random(len(regions)), strata))
    block = table[:, assignment.periods]
    start = rng.integers(table.shape[1] - block.shape[1] + 1) if moved else assignment.periods.start
    return laid(block, regions, int(start), table.shape)
