"""Refuse a panel that cannot give an elasticity, and warn of one that seems to be in logs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricinglib.arrays import Floats, without_group_means
from pricinglib.diagnostics.rounding import CENT, are_logs_of_round_numbers, are_small_and_unrounded
from pricinglib.errors import NotIdentifiedError, warn
from pricinglib.panel import MIN_PERIODS, REFUSAL, Panel, as_panel

CONSTANT = 1e-10  # a standard deviation of log price below this is rounding error
EXPLAINED = 1e-8  # likewise a share of its variance


def checked_panel(
    frame: pd.DataFrame,
    controls: Sequence[str] | None,
    strict: bool = True,
    fewest: int = MIN_PERIODS,
    instrument: str | None = None,
) -> Panel:
    """The rows as arrays. If `strict`, a price or a quantity with no movement of its own is refused."""
    panel = as_panel(frame, controls, fewest, instrument)
    check_levels(panel)
    if strict:
        if REFUSAL in frame and frame[REFUSAL].notna().any():
            raise NotIdentifiedError(frame[REFUSAL].dropna().iloc[0])
        check_price_variation(panel)
        check_quantity_variation(panel)
    return panel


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
