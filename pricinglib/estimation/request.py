"""What `estimate` hands to every method: the rows, and the choices that all methods share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pricinglib.estimation.identification import check_levels, check_price_variation, check_quantity_variation
from pricinglib.panel import MIN_PERIODS, Panel, as_panel


@dataclass(frozen=True)
class Request:
    frame: pd.DataFrame
    method: str
    usual_interval: str
    controls: Sequence[str] | None
    week_of_year: bool
    region_effects: bool
    seed: int
    strict: bool

    @property
    def about(self) -> dict[str, Any]:
        """What a fit on residuals keeps of the request."""
        return {"method": self.method, "usual_interval": self.usual_interval, "seed": self.seed}

    def panel(self, fewest: int = MIN_PERIODS, guarded: bool = True) -> Panel:
        """The rows as arrays. If `guarded`, a price or a quantity with no movement of its own is refused."""
        panel = as_panel(self.frame, self.controls, fewest)
        check_levels(panel)
        if guarded:
            check_price_variation(panel)
            check_quantity_variation(panel)
        return panel
