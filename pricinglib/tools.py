"""The functions of the two tools that are offered as `pl.audit`, `pl.plan` and so on."""

from pricingaudit.audit.audit import audit
from pricingaudit.price_test.planning import plan
from pricingaudit.price_test.readout import readout
from pricingaudit.sales.for_estimate import read_panel
from pricingbook.collect import read_results

__all__ = ["audit", "plan", "read_panel", "read_results", "readout"]
