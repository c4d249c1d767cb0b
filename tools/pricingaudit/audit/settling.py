"""Whether demand is still adjusting when the horizon ends. The audit and the read-out both ask."""

import math
from dataclasses import dataclass

from pricingaudit.audit import probes
from pricingaudit.sales.ledger import Note
from pricinglib.drift.lasting import LastingFit, longest_horizon
from pricinglib.phrases import plural

MATERIAL = 0.1  # a share of the estimate
GROWS = 0.95  # the level at which a gain must stand clear of zero. Growth is the usual way to be unsettled


@dataclass(frozen=True)
class LateResponse:
    """The `gain` of the response between `after` and `until` periods after a change of price."""

    gain: float
    after: int
    until: int

    def note(self, noun: str) -> Note:
        span = f"Between {self.after} and {plural(self.until, noun)} after a change of price"
        return Note("unsettled", f"{span}, the response changes by a further {self.gain:.2f}.", "doubt")


class Settling:
    """The response from half the horizon to twice the horizon.

    What comes after the horizon is too faint to be seen alone in most histories. A response that is still
    moving in the horizon's second half has seldom stopped by its end, so the two are measured together.
    """

    def __init__(self, fit: LastingFit) -> None:
        self.elasticity, self.after = fit.elasticity, math.ceil(fit.horizon / 2)
        self.until = min(max(2 * fit.horizon, fit.horizon + 4), longest_horizon(fit.panel))
        self.slope = probes.late(fit, self.after, self.until) if 0 < self.after < self.until else None

    def doubt(self, widening: float) -> LateResponse | None:
        """None unless the gain is both material and clear."""
        if self.slope is None or abs(self.slope.elasticity) <= MATERIAL * abs(self.elasticity):
            return None
        level = GROWS if self.slope.elasticity * self.elasticity > 0 else probes.CLEAR
        gain = probes.if_clear(self.slope, widening, level)
        return LateResponse(gain, self.after, self.until) if gain else None
