"""What `estimate` hands to every method: the rows, and the choices that all methods share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Request:
    frame: pd.DataFrame
    method: str
    usual_interval: str
    controls: Sequence[str] | None
    week_of_year: bool
    region_effects: bool | None
    seed: int
    strict: bool

    @property
    def about(self) -> dict[str, Any]:
        """What a fit keeps of the request."""
        return {"method": self.method, "usual_interval": self.usual_interval, "seed": self.seed}
