"""What a class hands in: a line per student, typed by the teacher or saved from a spreadsheet."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pricinglib.errors import InputError
from pricinglib.teaching.course import SEPARATORS, tidy_id

FEWEST = 3  # with fewer, the spread between students rests on one difference
TOLERANCE = 0.0101  # a slip has two decimals, rounded or cut
HEADINGS = ("id", "student", "student id", "student_id")
SLIP = re.compile(rf"(.*?)(?:[ {SEPARATORS}]+([-+]?\d*[.,]\d+)|[ {SEPARATORS}]*[{SEPARATORS}] *([-+]?\d+))?")
PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", '"': None})


@dataclass(frozen=True)
class Slips:
    estimates: dict[str, float]  # by id; NaN where the line held an id alone
    repeated: list[str]  # ids on several lines, of which the last counts

    def differing(self, key: Mapping[str, float]) -> list[str]:
        """The students whose estimate is not the answer key's."""
        return [name for name, given in self.estimates.items() if abs(given - key[name]) > TOLERANCE]


def read_slips(path: str | Path) -> Slips:
    """Read lines of `id, estimate` or of `id` alone. A heading, blank lines and # comments are skipped."""
    estimates: dict[str, float] = {}
    repeated = []
    for number, line in enumerate(_text(Path(path)).splitlines(), 1):
        line = line.translate(PLAIN).strip(" " + SEPARATORS)
        is_heading = not estimates and re.split(f"[{SEPARATORS}]", line)[0].strip().casefold() in HEADINGS
        if not line or line.startswith("#") or is_heading:
            continue
        student, estimate = _slip(line, f"Line {number} of {path}")
        if student in estimates and student not in repeated:
            repeated.append(student)
        estimates[student] = estimate
    if len(estimates) < FEWEST:
        raise InputError(
            f"Pooling needs {FEWEST} students or more, and {path} lists {len(estimates)}. Add ids."
        )
    return Slips(estimates, repeated)


def _slip(line: str, where: str) -> tuple[str, float]:
    found = SLIP.fullmatch(line)
    if not found or not found[1].strip() or set(found[1]) & set(SEPARATORS):
        raise InputError(
            f"{where} reads {line!r}. Write an id and an estimate, as in s1234, -1.25, or an id alone."
        )
    estimate = found[2] or found[3]
    return tidy_id(found[1]), float(estimate.replace(",", ".")) if estimate else math.nan


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError):
        raise InputError(
            f"{path} cannot be read as text. Save the slips as plain text or CSV, in UTF-8."
        ) from None
