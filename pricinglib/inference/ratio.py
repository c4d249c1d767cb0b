"""Instrumental variables: an instrument's effect on log quantity, over its effect on log price."""

import math
from dataclasses import dataclass

from pricinglib.inference.interval import Interval


@dataclass(frozen=True)
class Ratio:
    """`effect` over `first_stage`, with the errors of both.

    The two errors are correlated. `anchor` is the elasticity at which `effect - anchor * first_stage` no
    longer shares any error with the first stage, and `effect_se` is the standard error of that difference.
    """

    effect: float
    first_stage: float
    anchor: float
    effect_se: float
    first_stage_se: float

    @property
    def value(self) -> float:
        return self.effect / self.first_stage

    @property
    def se(self) -> float:
        """The usual standard error of two-stage least squares, which a weak instrument makes too small."""
        spread = math.hypot(self.effect_se, (self.value - self.anchor) * self.first_stage_se)
        return spread / abs(self.first_stage)

    def interval(self, critical: float) -> Interval:
        """The elasticities at which `effect - elasticity * first_stage` is within `critical` errors of zero.

        This is the interval of Anderson and Rubin (1949), and of Fieller (1954). It is unbounded if the
        first stage itself is that near to zero.
        """
        effect_reach, stage_reach = critical * self.effect_se, critical * self.first_stage_se
        strength = self.first_stage**2 - stage_reach**2
        if strength <= 0:
            return Interval(-math.inf, math.inf, self.se)
        gap = self.effect - self.anchor * self.first_stage
        centre = self.anchor + gap * self.first_stage / strength
        half = math.sqrt((gap * stage_reach) ** 2 + strength * effect_reach**2) / strength
        return Interval(centre - half, centre + half, self.se)
