"""Refuse data that cannot give an elasticity, and warn where something other than the price gives it."""

import numpy as np

from pricinglib.arrays import Floats, sum_by, without_group_means
from pricinglib.diagnostics.rounding import CENT, are_logs_of_round_numbers, are_small_and_unrounded
from pricinglib.errors import NotIdentifiedError, warn
from pricinglib.inference.interval import Residuals
from pricinglib.panel import Panel

CONSTANT = 1e-10  # a standard deviation of log price below this is rounding error
EXPLAINED = 1e-8  # likewise a share of its variance
ROUNDING = 2.5e-7  # likewise a residual: half a step of single precision, at a log price under 8
ONE_ROW = 0.8  # of the price residuals' sum of squares
UNEQUAL_LEVELS = 0.2  # a standard deviation of log quantity over regions; the generator's is near 0.06
STEEPEST = -5.0  # the most negative elasticity that may explain a difference between regions


def check_levels(panel: Panel) -> None:
    """Warn if the price or the quantity seems to have been given in logs."""
    price, quantity = np.exp(panel.log_price), np.exp(panel.log_quantity)
    if are_logs_of_round_numbers(price, CENT):
        subject = "Column 'price' looks"
    elif are_logs_of_round_numbers(quantity, 1):
        subject = "Column 'quantity' looks"
    elif are_small_and_unrounded(price) and are_small_and_unrounded(quantity):
        subject = "Columns 'price' and 'quantity' look"
    else:
        return
    warn(f"{subject} like logs. If so, the estimate is wrong: give levels, since estimate takes logs itself.")


def check_price_variation(panel: Panel) -> None:
    """Raise if, within regions, the price is constant, or the controls and a trend restate it."""
    price = without_group_means(panel.log_price, panel.region)
    if price.std() < CONSTANT:
        between = ""
        if panel.log_price.std() >= CONSTANT:
            between = " within a region, and regions differ in more than price"
        raise NotIdentifiedError(
            f"The price never moves{between}, so the elasticity is not identified. "
            "Supply a period with price changes."
        )
    columns = without_group_means(np.column_stack([panel.controls, panel.period]), panel.region)
    level = np.exp(panel.log_price - panel.log_price.mean())
    # A control may restate the log of the price, its level, its square or its inverse.
    forms = without_group_means(np.column_stack([panel.log_price, level, level**2, 1 / level]), panel.region)
    if share_left(forms, columns) > EXPLAINED:
        return
    names = [*map(repr, panel.control_names), "a time trend"]
    alone = (name for j, name in enumerate(names) if share_left(forms, columns[:, [j]]) <= EXPLAINED)
    culprit = next(alone, "the controls together")
    # A price that only follows inflation or time has not moved, and all the controls fit any short one.
    is_own_control = culprit not in ("'log_inflation'", "a time trend", "the controls together")
    drop = ", or drop that control" if is_own_control else ""
    raise NotIdentifiedError(
        f"The price is fixed by {culprit}, so the elasticity is not identified. "
        f"Supply more periods, in which the price moves by itself{drop}."
    )


def share_left(targets: Floats, columns: Floats) -> float:
    """The smallest share of any target's variance that a regression on the columns leaves."""
    scale = np.abs(columns).max(axis=0)
    columns = columns / np.where(scale > 0, scale, 1)
    left = targets - columns @ np.linalg.lstsq(columns, targets, rcond=1e-10)[0]
    return float(np.min(np.sum(left**2, axis=0) / np.sum(targets**2, axis=0)))


def check_quantity_variation(panel: Panel) -> None:
    if without_group_means(panel.log_quantity, panel.region).std() < CONSTANT:
        raise NotIdentifiedError("Quantity never changes within a region. Check the quantity column.")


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
