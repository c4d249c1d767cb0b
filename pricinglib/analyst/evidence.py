"""Every number that the audit reports for one product. The verdict on them comes later."""

from dataclasses import dataclass, replace

import numpy as np

from pricinglib.analyst import price_history
from pricinglib.analyst.product import Estimate, Product
from pricinglib.analyst.rivals import Contest, paper_intervals, placebo_coverage
from pricinglib.errors import NotIdentifiedError
from pricinglib.estimation.drift.fit import DriftFit, calibrate, fit_drift
from pricinglib.panel import Floats

PLACEBOS = 1000  # the verdict hangs on a tail quantile, which few draws leave to the seed
PART_PLACEBOS = 100


@dataclass(frozen=True)
class Evidence:
    """The verdict rests on `estimate`. `regular` and `promo` split it, where promotions change the price."""

    estimate: Estimate
    widening: float
    history: price_history.History
    promotional: bool
    regular: Estimate | None
    promo: Estimate | None
    contest: Contest | None
    intervals: tuple[Estimate, ...]
    caveats: tuple[str, ...]

    def sieve(self, interval: str) -> Estimate | None:
        return next(
            (one for one in self.intervals if (one.method, one.interval) == ("sieve", interval)), None
        )


def gather_evidence(product: Product, seed: int, sieve_placebos: int) -> Evidence:
    """With no `sieve_placebos`, the slower comparisons are skipped; the verdict needs none of them."""
    panel = product.panel()
    price_history.check_price_moves(panel)
    fit = fit_drift(panel)
    calibration = calibrate(fit, PLACEBOS, seed)
    regular = price_history.regular_log_price(product, panel)
    discount = panel.log_price - regular
    deep = discount.any() and np.abs(discount).sum() >= price_history.REAL_MOVE * np.count_nonzero(discount)
    rivals, caveats = paper_intervals(product, bool(sieve_placebos), seed)
    estimate = Estimate.of(fit.elasticity, calibration.interval)
    return Evidence(
        estimate=estimate,
        widening=calibration.factor,
        history=price_history.moves_and_paths(panel, fit.model.paths),
        promotional=price_history.is_promotional(panel, regular),
        regular=_part(fit, regular, discount, calibration.factor, seed) if product.promo and deep else None,
        promo=_part(fit, discount, regular, calibration.factor, seed) if product.promo and deep else None,
        contest=placebo_coverage(product, fit, calibration, sieve_placebos, seed) if sieve_placebos else None,
        intervals=(estimate, Estimate.of(fit.elasticity, fit.interval(), "drift", "uncalibrated"), *rivals),
        caveats=tuple(caveats),
    )


def _part(whole: DriftFit, own: Floats, other: Floats, widening: float, seed: int) -> Estimate | None:
    """The response to one part of log price, the other held fixed. It is widened no less than the whole."""
    panel = whole.model.panel
    names = (*panel.control_names, "the rest of the price")
    part = replace(
        panel, log_price=own, controls=np.column_stack([panel.controls, other]), control_names=names
    )
    try:
        price_history.check_price_moves(part)
        fit = fit_drift(part, paths=whole.model.paths)
        half = max(calibrate(fit, PART_PLACEBOS, seed).factor, widening) * fit.interval().width / 2
    except NotIdentifiedError:
        return None
    return Estimate(fit.elasticity, fit.elasticity - half, fit.elasticity + half)
