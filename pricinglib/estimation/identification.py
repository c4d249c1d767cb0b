"""Refuse a panel whose price has no movement of its own."""

import numpy as np

from pricinglib.errors import NotIdentifiedError
from pricinglib.panel import Floats, Panel

CONSTANT = 1e-10  # a standard deviation of log price below this is rounding error
EXPLAINED = 1e-8  # likewise a share of its variance


def check_price_variation(panel: Panel) -> None:
    """Raise if log price is constant, or a linear function of the controls and a trend."""
    if panel.log_price.std() < CONSTANT:
        raise NotIdentifiedError(
            "The price never moves, so the elasticity is not identified. Supply a period with price changes."
        )
    columns = np.column_stack([panel.controls, panel.period])
    if _share_left(panel.log_price, columns) > EXPLAINED:
        return
    names = [*map(repr, panel.control_names), "a time trend"]
    alone = (
        name for j, name in enumerate(names) if _share_left(panel.log_price, columns[:, [j]]) <= EXPLAINED
    )
    raise NotIdentifiedError(
        f"The price is fixed by {next(alone, 'the controls together')}, so the elasticity is not identified. "
        "Drop a control that only restates the price, or supply a period in which the price moves by itself."
    )


def _share_left(target: Floats, columns: Floats) -> float:
    target, columns = target - target.mean(), columns - columns.mean(axis=0)
    scale = np.abs(columns).max(axis=0)
    columns = columns / np.where(scale > 0, scale, 1)
    left = target - columns @ np.linalg.lstsq(columns, target, rcond=1e-10)[0]
    return float(left @ left / (target @ target))
