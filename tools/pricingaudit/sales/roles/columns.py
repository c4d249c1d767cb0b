"""A table's columns while their roles are being settled: their names, their contents, and open questions."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.date_cells import split_cells
from pricingaudit.sales.cells.labels import as_labels, distinct, is_blank
from pricingaudit.sales.cells.numbers import numbers_if_any
from pricingaudit.sales.options import LABELS
from pricingaudit.sales.roles.vocabulary import LOOSE, meaning_of
from pricinglib.errors import InputError

NOUNS = {"unit": "product", "week": "time", "promo": "promotion flag", "base_price": "base price"}


@dataclass
class Columns:
    """`single` maps each settled role to its column. `free` are those that the user has not spoken for.

    A question does not stop the search, so that all are asked at once. `answers` has what the data
    suggest for each of the `questions`, which may be nothing.
    """

    cells: pd.DataFrame
    decimal: str | None
    single: dict[str, str]
    free: list[str]
    questions: list[str] = field(default_factory=list)
    answers: list[dict[str, str]] = field(default_factory=list)

    @property
    def spare(self) -> list[str]:
        return [name for name in self.free if name not in self.single.values()]

    def named(self, *roles: str, most: int = LOOSE) -> list[str]:
        """The filled columns whose names say one of `roles` most surely, and at least as surely as `most`."""
        found = {name: meaning_of(name) for name in self.spare}
        sure = {
            name: meaning.sureness
            for name, meaning in found.items()
            if meaning.role in roles and meaning.sureness <= most and not is_blank(self.cells[name]).all()
        }
        return [name for name, sureness in sure.items() if sureness == min(sure.values())]

    def choose(self, role: str, candidates: list[str]) -> None:
        if role in self.single or not candidates:
            return
        self.single[role] = candidates[0]
        if len(candidates) > 1:
            choices = " or ".join(repr(name[:60]) for name in candidates[:8])
            both = f", or repeat --{role} if it takes several" if role in LABELS else ""
            self.ask(f"Which column is the {NOUNS.get(role, role)}: {choices}? Name it with --{role}{both}.")

    def ask(self, text: str, **answer: str) -> None:
        self.questions.append(text)
        self.answers.append(answer)
        self.single |= answer

    def numbers(self, name: str) -> pd.Series:
        """A column's numbers; all missing if it holds something else."""
        return numbers_if_any(self.cells[name], self.decimal)

    def count(self, name: str) -> int:
        return len(distinct(self.cells[name])[1])

    def repeats(self, *names: str) -> int:
        """How many rows have the same values as an earlier one."""
        return int(pd.DataFrame({name: distinct(self.cells[name])[0] for name in names}).duplicated().sum())

    def determines(self, first: str, second: str) -> bool:
        left, right = (as_labels(self.cells[name]).cat.codes.to_numpy(np.int64) for name in (first, second))
        left, right = (codes[(left >= 0) & (right >= 0)] for codes in (left, right))
        return len(left) > 0 and len(pd.unique(left * len(self.cells) + right)) == len(pd.unique(left))

    def without_synonyms(self, names: list[str]) -> list[str]:
        """A code and its description split the rows alike, so nothing hangs on the choice: keep the words."""
        pairs = [pair for name in names[1:] for pair in ((names[0], name), (name, names[0]))]
        if pairs and all(self.determines(*pair) for pair in pairs):
            return [max(names, key=lambda n: sum(map(str.isalpha, str(distinct(self.cells[n])[1][0]))))]
        return names


def holds_dates(column: pd.Series) -> bool:
    """Whether cells are written as nothing but a date is, whatever their heading."""
    sample = pd.Series([str(cell)[:80] for cell in distinct(column.iloc[:5000])[1][:200]], dtype=object)
    if np.mean([bool(re.search(r"\d\D+\d|\d{4}\W+\w|\w\W+\d\d", cell)) for cell in sample]) < 0.8:
        return False
    without_words = sample.str.replace(r"(?<=\d)[eE][-+]\d\d$", "", regex=True).str.replace(
        r"[^\W\d]", "/", regex=True
    )
    if numbers_if_any(without_words).notna().mean() > 0.5:
        return False
    try:
        parts = split_cells(sample)[2]
    except InputError:
        return False
    years = [any(re.fullmatch(r"(19|20)\d\d", digits) for digits in part.digits) for part in parts]
    dated = [
        len(part.digits) == 3 or (bool(part.month) and bool(part.digits)) or (len(part.digits) == 2 and year)
        for part, year in zip(parts, years, strict=True)
    ]
    return bool(np.mean(dated) > 0.8)
