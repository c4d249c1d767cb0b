"""Moved to `pricinglib.estimation.drift`."""

from pricinglib.estimation.drift.placebo_paths import Rule, flipped_paths, redated_paths, step_paths  # noqa: F401
