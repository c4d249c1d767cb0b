"""Moved to `pricinglib.estimation.drift`."""

from pricinglib.estimation.drift.fit import Calibration, calibrate  # noqa: F401
from pricinglib.estimation.drift.placebo import Placebos, run_placebos, with_placebo  # noqa: F401
