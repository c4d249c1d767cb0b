"""Intervals for a table that compares methods, not all of which have the same ones."""

from collections.abc import Mapping
from typing import Any

from pricinglib.errors import NotIdentifiedError
from pricinglib.inference.interval import Interval
from pricinglib.inference.result import Result
from pricinglib.montecarlo.outcome import Refusal


def suited(fit: Result, intervals: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `intervals` that suit a fit; or, if none does, its usual one under its own name."""
    found = {name: interval for name, interval in intervals.items() if fit.suits(interval)}
    return found or {fit.usual_interval: fit.usual_interval}


def bootstrap_or_own(fit: Result, level: float = 0.95, seed: int | None = None) -> Interval:
    """The paper's block bootstrap, or the usual interval of a fit that has no residuals to resample."""
    if fit.suits("block_250"):
        return fit.interval("block_250", level=level, seed=seed)
    return fit.interval(level=level)


def judge_intervals(
    fit: Result, intervals: Mapping[str, Any], truth: float, level: float
) -> list[dict[str, Any]]:
    """A row for each interval that is `suited`. One that refuses this panel fails only its own row."""
    rows = []
    for name, interval in suited(fit, intervals).items():
        row: dict[str, Any] = {"interval": name, "error": fit.elasticity - truth}
        try:
            found = fit.interval(interval, level=level)
            rows.append(row | {"width": found.width, "covered": found.covers(truth)})
        except NotIdentifiedError as refusal:
            rows.append(row | {"failure": Refusal(str(refusal))})
    return rows
