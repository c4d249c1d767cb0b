"""Every number that the audit reports for one product. The verdict on them comes later."""

from dataclasses import replace
from typing import Any

import numpy as np

from pricinglib.analyst import price_history
from pricinglib.analyst.placebo import calibrate
from pricinglib.analyst.product import Product
from pricinglib.analyst.rivals import paper_intervals, placebo_coverage
from pricinglib.errors import NotIdentifiedError
from pricinglib.estimation.drift.fit import fit_drift
from pricinglib.inference.interval import Interval
from pricinglib.panel import Floats, Ints, Panel

PLACEBOS = 1000  # the verdict hangs on a tail quantile, which few draws leave to the seed
PART_PLACEBOS = 100


def gather_evidence(product: Product, seed: int, sieve_placebos: int) -> dict[str, Any]:
    """With no `sieve_placebos`, the slower comparisons are skipped; the verdict needs none of them."""
    panel = product.panel()
    price_history.check_price_moves(panel)
    fit = fit_drift(panel)
    calibration = calibrate(fit, PLACEBOS, seed)
    regular = price_history.regular_log_price(product, panel)
    rivals, caveats = paper_intervals(product, bool(sieve_placebos), seed)
    ours = {"calibrated": calibration.interval, "uncalibrated": fit.interval()}
    return {
        **_estimate(fit.elasticity, calibration.interval),
        "widening": calibration.factor,
        **price_history.moves_and_paths(panel, fit.model.paths),
        "promotional": price_history.is_promotional(panel, regular),
        **(
            _regular_and_promotional(panel, regular, fit.model.paths, calibration.factor, seed)
            if product.promo
            else {}
        ),
        **(placebo_coverage(product, fit, calibration, sieve_placebos, seed) if sieve_placebos else {}),
        "intervals": [
            *(
                {"method": "drift", "interval": name, **_estimate(fit.elasticity, ours[name])}
                for name in ours
            ),
            *(
                {"method": method, "interval": name, **_estimate(*found)}
                for (method, name), found in rivals.items()
            ),
        ],
        "caveats": caveats,
    }


def _estimate(elasticity: float, interval: Interval) -> dict[str, float]:
    return {"elasticity": elasticity, "lower": interval.lower, "upper": interval.upper}


def _regular_and_promotional(
    panel: Panel, regular: Floats, paths: Ints, widening: float, seed: int
) -> dict[str, float]:
    """Split log price into its regular level and the discount; estimate each with the other held fixed.

    Neither interval is widened less than the whole price's was.
    """
    discount = panel.log_price - regular
    if np.abs(discount).sum() < price_history.REAL_MOVE * np.count_nonzero(discount) or not discount.any():
        return {}  # promotions leave the price alone, so there is nothing to split
    found: dict[str, float] = {}
    for name, own, other in (("regular", regular, discount), ("promo", discount, regular)):
        part = replace(
            panel,
            log_price=own,
            controls=np.column_stack([panel.controls, other]),
            control_names=(*panel.control_names, "the rest of the price"),
        )
        try:
            price_history.check_price_moves(part)
            fit = fit_drift(part, paths=paths)
            half = max(calibrate(fit, PART_PLACEBOS, seed).factor, widening) * fit.interval().width / 2
        except NotIdentifiedError:
            continue
        estimate = {
            "elasticity": fit.elasticity,
            "lower": fit.elasticity - half,
            "upper": fit.elasticity + half,
        }
        found |= {f"{name}_{key}": value for key, value in estimate.items()}
    return found
