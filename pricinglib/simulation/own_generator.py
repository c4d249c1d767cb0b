"""A user's own generator, with the methods by which a chapter draws from a `Scenario`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pricinglib.errors import InputError
from pricinglib.panel import as_panel, numbers, require_columns
from pricinglib.simulation.scenario import STRIDE

SEEDS = 2**32  # the most that every random generator takes
EXPECTED = (
    "It must take a design seed and a shock seed, and return one unit's DataFrame with the columns region, "
    "week, price, quantity and true_elasticity."
)


@dataclass(frozen=True, eq=False)
class OwnGenerator:
    name: str
    function: Callable[[int, int], pd.DataFrame]

    @property
    def elasticity(self) -> float:
        """The truth of a first panel. A unit's `elasticity` setting shifts its truth by the difference."""
        return float(self.draw(0, 0)["true_elasticity"].mean())

    def draw(self, design_seed: int, shock_seed: int, units: int | Sequence[Mapping[str, Any]] = 1) -> Any:
        """One panel, or a portfolio in which each unit is a panel of its own."""
        if units == 1:
            return self._checked(design_seed % SEEDS, shock_seed % SEEDS)
        frames, usual = [], self.elasticity
        for number, own in enumerate([{}] * units if isinstance(units, int) else units, 1):
            panel = self.draw(design_seed + STRIDE * number, shock_seed + STRIDE * number)
            shift = own.get("elasticity", usual) - usual
            relative = panel["price"] / panel.groupby("region")["price"].transform("mean")
            panel["quantity"] = panel["quantity"] * relative**shift
            panel["true_elasticity"] += shift
            frames.append(
                panel.assign(unit=number, brand=own.get("brand", 1), category=own.get("category", 1))
            )
        return pd.concat(frames, ignore_index=True)

    example = draw

    def _checked(self, design_seed: int, shock_seed: int) -> pd.DataFrame:
        try:
            panel = self.function(design_seed, shock_seed)
            require_columns(panel, ["true_elasticity"])
            as_panel(panel)
            return panel.assign(true_elasticity=numbers(panel, "true_elasticity"))
        except Exception as error:
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(f"The generator {self.name!r} gave no panel ({cause}). {EXPECTED}") from error
