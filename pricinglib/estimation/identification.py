"""What a fit's residuals show: a slope that rests on nothing, or on the regions' sizes."""

import numpy as np

from pricinglib.arrays import Floats, sum_by, without_group_means
from pricinglib.diagnostics.guards import CONSTANT
from pricinglib.errors import NotIdentifiedError, warn
from pricinglib.inference.interval import Residuals
from pricinglib.panel import Panel

ROUNDING = 2.5e-7  # a smaller residual is rounding error: half a step of single precision
ONE_ROW = 0.8  # of the price residuals' sum of squares
UNEQUAL_LEVELS = 0.2  # a standard deviation of log quantity over regions; the generator's is near 0.06
STEEPEST = -5.0  # the most negative elasticity that may explain a difference between regions


def check_residuals(residuals: Residuals) -> None:
    """Raise if the slope would be a ratio of rounding errors, or would fit one row exactly."""
    size = np.abs(residuals.price)
    moving = np.count_nonzero(size > ROUNDING * size.max()) if size.max() > ROUNDING else 0
    if moving < 2:
        found = "Only one price residual is more than" if moving else "Every price residual is zero, or mere"
        raise NotIdentifiedError(f"{found} rounding error. Supply data in which the price moves by itself.")
    if np.ptp(residuals.quantity) < CONSTANT:
        raise NotIdentifiedError("The quantity residuals never vary. Check the quantity column.")
    squares = residuals.squares
    if (share := squares.max() / squares.sum()) > ONE_ROW:
        warn(
            f"One row holds {share:.0%} of the price's variation, so no interval can be trusted. "
            "Check its price for a typing error, or supply more price changes."
        )


def regions_differ_in_size(panel: Panel, residuals: Residuals) -> bool:
    """Whether what regions sell differs by more than their prices, or chance, can explain.

    Trees can learn a region's size from a control, so the data are looked at as well as the residuals.
    """
    region, rows = panel.region, np.maximum(np.bincount(panel.region), 1)

    def levels(values: Floats) -> Floats:
        return (sum_by(region, values) / rows)[region] - values.mean()

    price, quantity = (without_group_means(part, region) for part in (residuals.price, residuals.quantity))
    if without_group_means(panel.log_price, region).std() < CONSTANT or price.std() < CONSTANT:
        return False
    within = price @ quantity / (price @ price)
    dearer, larger = levels(panel.log_price), levels(panel.log_quantity)
    between = np.clip(dearer @ larger / (dearer @ dearer + CONSTANT), STEEPEST, 0)
    spread = max(
        np.var(levels(residuals.quantity - within * residuals.price)), np.var(larger - between * dearer)
    )
    chance = np.var(quantity - within * price) * len(rows) / len(region)
    return bool(spread - chance > UNEQUAL_LEVELS**2)
