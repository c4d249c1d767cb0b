"""A market to simulate: generator settings that were checked together, and that can be varied."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import NotIdentifiedError
from pricinglib.simulation.settings import REGIMES, Market, Unit, configure
from pricinglib.simulation.simulate import simulate

REDRAWS = 200
STRIDE = 1_000_003  # between the seeds of redrawn examples, so that neighbouring seeds stay different designs


@dataclass(frozen=True, eq=False)
class Scenario(Mapping[str, Any]):
    """Keywords for the generator, as in `pl.simulate(1, 2, **scenario)`. With none, the paper's market."""

    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        configure(1, self.settings)

    def __getitem__(self, name: str) -> Any:
        return self.settings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.settings)

    def __len__(self) -> int:
        return len(self.settings)

    @property
    def market(self) -> Market:
        return configure(1, self.settings)[0]

    @property
    def unit(self) -> Unit:
        return configure(1, self.settings)[1][0]

    @property
    def elasticity(self) -> float:
        """What a unit's `elasticity` setting replaces."""
        return self.unit.elasticity

    @property
    def rows(self) -> int:
        return self.market.n_regions * self.market.n_weeks

    @property
    def paths(self) -> int:
        """The number of separate list-price paths."""
        return 1 if self.market.shared_path else self.market.n_regions

    @property
    def departures(self) -> dict[str, tuple[Any, Any]]:
        """Each setting that differs from the paper's baseline: its value here, and there."""
        ours, papers = asdict(self.market) | asdict(self.unit), asdict(Market()) | asdict(Unit())
        return {name: (value, papers[name]) for name, value in ours.items() if value != papers[name]}

    def but(self, **changes: Any) -> "Scenario":
        """This market with some settings changed. A new regime brings its own moves, and the other
        settings are made to fit a new size: temperatures repeat, and counts of weeks are capped."""
        settings = {**self, **REGIMES.get(changes.get("regime", ""), {}), **changes}
        size = Market(**{name: settings[name] for name in ("n_weeks", "n_regions") if name in settings})
        if settings.get("temperatures") is not None:
            repeated = itertools.cycle(settings["temperatures"])
            settings["temperatures"] = tuple(itertools.islice(repeated, size.n_regions))
        for name in ("n_moves", "competitor_moves", "break_week"):
            if "n_weeks" in changes and settings.get(name):
                settings[name] = min(settings[name], len(size.move_weeks))
        return Scenario(settings)

    def draw(self, design_seed: int, shock_seed: int, units: Any = 1) -> pd.DataFrame:
        return simulate(design_seed, shock_seed, units=units, **self)

    def example(self, design_seed: int, shock_seed: int, units: int = 1) -> pd.DataFrame:
        """A panel to show. A design in which some unit's price never moves is passed over for the next."""
        for attempt in range(REDRAWS):
            panel = self.draw(design_seed + STRIDE * attempt, shock_seed, units)
            prices = panel["real_price"].to_numpy().reshape(units, -1)
            if np.ptp(prices, axis=1).all():
                return panel
        raise NotIdentifiedError(
            f"In {REDRAWS} designs of this market some price never moved. Raise n_moves or magnitude."
        )
