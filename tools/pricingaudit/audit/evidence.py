"""Every number that the audit reports for one product. The verdict on them comes later."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricingaudit.audit import price_history, probes
from pricingaudit.audit.advice import advise
from pricingaudit.audit.paper_methods import Contest, Rival, paper_intervals, placebo_coverage
from pricingaudit.audit.settling import LateResponse, Settling
from pricingaudit.audit.substitutes import Substitutes
from pricingaudit.audit.today import today_of
from pricingaudit.audit.unused import with_unused_columns
from pricingaudit.product import Estimate, Product
from pricinglib.arrays import Floats, Ints
from pricinglib.diagnostics.paths import shared_paths
from pricinglib.diagnostics.promotions import REAL_MOVE
from pricinglib.drift.fit import DriftFit, calibrate, fit_drift
from pricinglib.drift.lasting import LastingFit, fit_lasting, regular_moves
from pricinglib.drift.parts import PriceParts
from pricinglib.errors import NotIdentifiedError
from pricinglib.panel import Panel

# A width hangs on a tail quantile of the placebos, so a verdict that could go either way gets many.
PLACEBOS, LASTING_PLACEBOS, FIRST_PLACEBOS, DISCOUNT_PLACEBOS = 1000, 500, 200, 100
UNSURE = 1.3  # the factor by which the first placebos may miss: four of their standard errors
CLEAR_LEAD = 0.98  # for a test on one side only: a price that follows demand rises after it does
LEADS = (1, 4)  # periods of coming prices: the next alone is the keener test, and four see a longer delay


@dataclass(frozen=True)
class Response:
    """The response to the regular price over some horizon, and what it rests on.

    `between` comes from differences between regions and `chain` from the moves that they share. `conflict`
    is the second less the first, or 0 unless that is clear. So are `ahead`, the slope on the coming regular
    prices, and `by_cost`, that on the log cost. `directions` holds the responses to a rise and to a cut, if
    they clearly differ.
    """

    estimate: Estimate
    widening: float
    history: price_history.History
    promo: Estimate | None
    between: Estimate | None
    chain: Estimate | None
    between_share: float
    conflict: float
    late: LateResponse | None
    directions: tuple[float, float] | None
    ahead: float
    by_cost: float
    unused: dict[str, float]
    scattered: bool
    substitutes: tuple[str, ...]
    lockstep: tuple[str, ...]


@dataclass(frozen=True)
class Evidence:
    """`same_period` is the slope on the whole price. Where there is no `response`, `unknown` says why.

    `unused` holds what the `estimate` would be with each unused column that clearly changes it.
    """

    same_period: Estimate
    widening: float
    history: price_history.History
    promotional: bool
    horizon: int
    response: Response | None
    unknown: str
    promo: Estimate | None
    unused: dict[str, float]
    contest: Contest | None
    intervals: tuple[Rival, ...]
    caveats: tuple[str, ...]

    @property
    def estimate(self) -> Estimate | None:
        """The one on which the verdict rests."""
        if not self.horizon:
            return self.same_period
        return self.response.estimate if self.response else None

    def sieve(self, interval: str) -> Estimate | None:
        wanted = ("sieve", interval, "")
        return next(
            (one for one in self.intervals if (one.method, one.interval, one.failure) == wanted), None
        )


def gather_evidence(
    product: Product,
    others: Substitutes,
    horizon: int,
    width: float,
    change: float,
    level: float,
    seed: int,
    sieve_placebos: int,
) -> Evidence:
    """With no `sieve_placebos`, the slower comparisons are skipped; the verdict needs none of them."""
    panel = product.panel()
    price_history.check_price_moves(panel)
    fit = fit_drift(panel)
    calibration = calibrate(fit, FIRST_PLACEBOS if horizon else PLACEBOS, seed, level=level)
    same_period = Estimate.of(fit.elasticity, calibration.interval)
    flag, parts = price_history.promotion_columns(product)[0], price_history.parts_of_price(product, panel)
    # Shared promotions make regions look alike, though each may move its regular price on its own.
    regular_paths = shared_paths(replace(panel, log_price=parts.regular[parts.cells]))
    paths = np.unique([fit.model.paths, regular_paths], axis=1, return_inverse=True)[1].ravel()
    response, unknown, today = None, "", today_of(product)

    def conclusions(found: Estimate) -> object:
        return found.width <= width, found.lower > 0, advise(today, found, change).profit_from

    try:
        response = _response(product, panel, parts, regular_paths, others, horizon, conclusions, level, seed)
    except NotIdentifiedError as refusal:
        unknown = str(refusal)
    only_discounts = None if regular_moves(parts) else same_period
    rivals, caveats = paper_intervals(product, bool(sieve_placebos), seed, level)
    plain = Rival.of(fit.elasticity, fit.interval("drift", level=level), "drift", "uncalibrated")
    return Evidence(
        same_period=same_period,
        widening=calibration.factor,
        history=price_history.moves_and_paths(panel, paths),
        promotional=price_history.is_promotional(parts),
        horizon=horizon,
        response=response,
        unknown=unknown,
        promo=(response.promo if response else only_discounts)
        if price_history.has_promotions(parts, flag)
        else None,
        unused=response.unused
        if response and horizon
        else with_unused_columns(fit, product, parts, calibration.factor),
        contest=placebo_coverage(product, fit, calibration, sieve_placebos, seed, level)
        if sieve_placebos
        else None,
        intervals=(Rival(**vars(same_period)), plain, *rivals),
        caveats=tuple(caveats),
    )


def _log_cost(product: Product) -> Floats | None:
    """For each row, if the cost moves. A cost that is the price less a fixed share is no cost of its own."""
    rows = product.rows
    if "cost" not in rows:
        return None
    cost = np.log(rows["cost"].where(rows["cost"] > 0)).to_numpy()
    both = pd.DataFrame({"cost": cost, "share": cost - np.log(rows["price"])})
    spread = (both - both.groupby(rows["region"], observed=True).transform("mean")).std()
    return cost if spread.min() > REAL_MOVE and np.isfinite(cost).mean() > 0.5 else None


def _beside_others(panel: Panel, parts: PriceParts, others: Substitutes, horizon: int) -> LastingFit:
    names = (*panel.control_names, *["other products' prices"] * others.controls.shape[1])
    beside = replace(panel, controls=np.column_stack([panel.controls, others.controls]), control_names=names)
    return fit_lasting(beside, parts, horizon)


def _response(
    product: Product,
    panel: Panel,
    parts: PriceParts,
    paths: Ints,
    others: Substitutes,
    horizon: int,
    conclusions: Callable[[Estimate], object],
    level: float,
    seed: int,
) -> Response:
    regular = replace(panel, log_price=parts.regular[parts.cells])
    if regular_moves(parts):
        price_history.check_price_moves(regular, "regular price")
    try:
        fit = _beside_others(panel, parts, others, horizon)
    except NotIdentifiedError:  # if the other prices are the cause, they leave this one no move of its own
        fit = fit_lasting(panel, parts, horizon)
        others = replace(others, names=(), lockstep=others.lockstep + others.names or ("other products",))
    between, chain, gap = probes.by_source(fit)
    precisions = [one.gls_se**-2 if one else 0.0 for one in (between, chain)]
    settling = Settling(fit)
    uneven, leads = probes.by_direction(fit), [probes.ahead(fit, periods) for periods in LEADS]
    of_cost = None if (log_cost := _log_cost(product)) is None else probes.to_other(fit, log_cost)

    def ahead(factor: float) -> float:
        return max(0.0, *(probes.if_clear(lead, factor, CLEAR_LEAD) for lead in leads))

    def decisions(factor: float) -> list[object]:
        clear = (bool(probes.if_clear(one, factor)) for one in (gap, uneven, of_cost))
        return [
            conclusions(_widened(fit, factor, level)),
            bool(ahead(factor)),
            settling.doubt(factor),
            *clear,
        ]

    widening = calibrate(fit, FIRST_PLACEBOS, seed, level=level).factor
    if decisions(max(widening / UNSURE, 1)) != decisions(widening * UNSURE):
        widening = calibrate(fit, LASTING_PLACEBOS, seed, level=level).factor
    history, scattered = price_history.moves_and_paths(regular, paths), "price scatter" in fit.terms

    def widened(one: DriftFit | None) -> Estimate | None:
        return _widened(one, widening, level) if one else None

    return Response(
        estimate=_widened(fit, widening, level),
        widening=widening,
        history=replace(history, price_moves=np.nan) if scattered else history,  # smoothing splits a move
        promo=_to_discount(fit, seed, level),
        between=widened(between),
        chain=widened(chain),
        between_share=precisions[0] / sum(precisions) if any(precisions) else np.nan,
        conflict=probes.if_clear(gap, widening),
        late=settling.doubt(widening),
        directions=probes.to_rises_and_cuts(fit) if probes.if_clear(uneven, widening) else None,
        ahead=ahead(widening),
        by_cost=probes.if_clear(of_cost, widening),
        unused=with_unused_columns(fit, product, parts, widening) if horizon else {},
        scattered=scattered,
        substitutes=others.names,
        lockstep=others.lockstep,
    )


def _widened(fit: DriftFit, factor: float, level: float) -> Estimate:
    half = factor * fit.interval("drift", level=level).width / 2
    return Estimate(fit.elasticity, fit.elasticity - half, fit.elasticity + half)


def _to_discount(fit: LastingFit, seed: int, level: float) -> Estimate | None:
    """None where the discount has no depth of its own, as when the flag always means a fifth off."""
    discount = replace(fit.panel, log_price=fit.parts.discount[fit.parts.cells])
    try:
        price_history.check_price_moves(discount)
        found = probes.to_discount(fit)
        return (
            Estimate.of(found.elasticity, calibrate(found, DISCOUNT_PLACEBOS, seed, level=level).interval)
            if found
            else None
        )
    except NotIdentifiedError:
        return None
