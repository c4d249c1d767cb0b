"""One product for a whole class, and a price history for each student that follows from their id."""

import hashlib
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_whole
from pricinglib.simulation.scenario import Scenario

TRUTHS = (-2.0, -0.8)  # each course has its own, so that reading the book does not give it away
# Under these settings of the generator, students would not share one known truth.
UNTAUGHT = ("elasticity", "pass_through_sd", "state_dependence", "break_week", "elasticity_after_break")
SEPARATORS = ",;\t"  # between the id and the estimate on a slip


def tidy_id(student: Any) -> str:
    """One spelling of an id, without case, extra spaces or the leading zeros that spreadsheets drop."""
    text = " ".join(unicodedata.normalize("NFKC", str(student)).casefold().split())
    if not text:
        raise InputError('student_id is empty. Type your id between the quotes, as in student_id = "s1234".')
    if set(text) & set(SEPARATORS):
        raise InputError(f"An id cannot hold a comma or a semicolon, as {text!r} does. Leave it out.")
    return (text.lstrip("0") or "0") if text.isdecimal() else text


@dataclass(frozen=True)
class Course:
    """Everything follows from `seed`, the market and the ids, so any machine can rebuild a student's data."""

    seed: int
    scenario: Scenario = field(default_factory=Scenario, compare=False)

    def __post_init__(self) -> None:
        check_whole("seed", self.seed)

    @property
    def ignored(self) -> list[str]:
        """The market's settings that a class cannot use."""
        unit = self.scenario.unit
        unseen = {
            "regime": unit.regime in ("round_point", "collinear"),
            "pass_through": not unit.pass_through,
        }
        return [name for name in self.scenario.departures if name in UNTAUGHT or unseen.get(name)]

    @property
    def truth(self) -> float:
        """The list-price elasticity that all of the students are estimating."""
        return round(float(np.random.default_rng(self._seed_of("truth")).uniform(*TRUTHS)), 2)

    def panel(self, student: Any, shock: int = 0, truth: float | None = None) -> pd.DataFrame:
        """The student's price history under one demand shock, without the columns that reveal the truth."""
        student = tidy_id(student)
        ignored = self.ignored
        market = Scenario({name: value for name, value in self.scenario.items() if name not in ignored})
        elasticity = (self.truth if truth is None else truth) / market.unit.pass_through
        panel = market.but(elasticity=elasticity).example(
            self._seed_of("design", student), self._seed_of("shock", student, check_whole("shock", shock))
        )
        return panel.loc[:, "region":"real_price"].copy()

    def _seed_of(self, *parts: Any) -> int:
        identity = "\n".join(map(str, (self.seed, *parts)))
        return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8]) >> 1
