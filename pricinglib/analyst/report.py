"""The summaries moved to `Audit`, and the page to `render`."""

from pricinglib.analyst.audit import Audit, overall_coverage  # noqa: F401

interval_summary = Audit.interval_summary
