"""What a class hands in: a line per student, typed by the teacher or saved from a spreadsheet."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from pricinglib.errors import InputError
from pricinglib.teaching.course import SEPARATORS, tidy_id
from pricinglib.textfiles import COMMON, detect_encoding, detect_separator, is_binary

FEWEST = 3  # with fewer, the spread between students rests on one difference
TOLERANCE = 0.0101  # a slip has two decimals, rounded or cut
# Words that head a column of ids, the surest first; and those that may stand beside them.
ID_WORDS = ("id", "studentid", "matriculation", "student", "candidate", "username", "login", "email", "name")
BESIDE_ID = {"your", "the", "number", "no", "nr", "code", "address", "full", "user", "list", "of"}
ESTIMATE_WORDS = ("estimate", "elasticity", "answer", "result", "guess")
NOT_THE_ESTIMATE = {"error", "se", "lower", "upper", "interval", "true"}
NOT_AN_ID = ("-", "total", "grand total", "average")  # rows that a spreadsheet adds
DECIMAL = r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?"
SLIP = re.compile(rf"(.*?)(?:[ {SEPARATORS}]+({DECIMAL})|[ {SEPARATORS}]*[{SEPARATORS}] *([-+]?\d+))?")
PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", '"': None})


@dataclass(frozen=True)
class Slips:
    estimates: dict[str, float]  # by id; NaN where the line held an id alone
    repeated: list[str]  # ids on several lines, of which the last counts

    def differing(self, key: Mapping[str, float]) -> list[str]:
        """The students whose estimate is not the answer key's."""
        return [name for name, given in self.estimates.items() if abs(given - key[name]) > TOLERANCE]


def read_slips(path: str | Path) -> Slips:
    """Read lines of `id, estimate` or of `id` alone. Blank lines, # comments and totals are skipped."""
    estimates: dict[str, float] = {}
    repeated = []
    for number, line in _lines(_text(Path(path))):
        line = line.translate(PLAIN).strip(" " + SEPARATORS)
        if not line or line.startswith(("#", "```", "sep=")):
            continue
        student, estimate = _slip(line, f"Line {number} of {path}")
        if student in NOT_AN_ID:
            continue
        if student in estimates and student not in repeated:
            repeated.append(student)
        estimates[student] = estimate
    if len(estimates) < FEWEST:
        raise InputError(
            f"Pooling needs {FEWEST} students or more, and {path} lists {len(estimates)}. Add ids."
        )
    return Slips(estimates, repeated)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines below the heading, if there is one, cut down to the columns of id and estimate."""
    lines = list(enumerate(text.splitlines(), 1))
    separator = detect_separator(text)
    for number, line in lines:
        names = _cells(line, separator)
        if wanted := _columns(names):
            is_plain = wanted[0] == 0 and len(names) <= 2
            for below, row in lines[number:]:
                cells = _cells(row, separator)
                is_row = not is_plain and len(cells) == len(names)
                yield below, "\t".join(cells[k] for k in wanted) if is_row else row
            return
        if re.search(rf"{DECIMAL}\W*$", line):
            break  # a slip, so whatever follows is no heading
    yield from lines


def _columns(names: list[str]) -> list[int]:
    """If `names` are headings, the place of the ids, and that of the estimates if there is one."""
    words = [{word.removesuffix("s") for word in re.findall(r"[^\W_]+", name.casefold())} for name in names]
    estimates = [
        k
        for word in ESTIMATE_WORDS
        for k, own in enumerate(words)
        if word in own and not own & NOT_THE_ESTIMATE
    ]
    # Beside a heading for estimates, any wording will do. Alone, "student 7" and "student b" are ids.
    known = {word.removesuffix("s") for word in (*ID_WORDS, *BESIDE_ID)}
    ids = [
        k
        for word in ID_WORDS
        for k, own in enumerate(words)
        if word in own and k not in estimates and (estimates or own <= known)
    ]
    return ids and ids[:1] + estimates[:1]


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _slip(line: str, where: str) -> tuple[str, float]:
    found = SLIP.fullmatch(line)
    lacks_id = line.startswith("-") and re.fullmatch(DECIMAL, line)
    if not found or lacks_id or not found[1].strip() or set(found[1]) & set(SEPARATORS):
        raise InputError(
            f"{where} reads {line!r}. Write an id and an estimate, as in s1234, -1.25, or an id alone."
        )
    estimate = found[2] or found[3]
    return tidy_id(found[1]), float(estimate.replace(",", ".")) if estimate else math.nan


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    text = data.decode(detect_encoding(data, COMMON), errors="replace").removeprefix("\ufeff")
    if is_binary(text):
        raise InputError(f"{path} cannot be read as text. Save the slips as plain text or CSV.")
    return unicodedata.normalize("NFKC", text).replace("\0", "")
