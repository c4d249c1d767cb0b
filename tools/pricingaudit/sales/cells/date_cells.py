"""The cells of a time column taken apart: numbers, a spelled month, and the words that name periods."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.date_words import PERIOD_WORDS, months_in
from pricingaudit.sales.cells.labels import as_text, distinct
from pricingaudit.sales.roles.vocabulary import words
from pricinglib.arrays import Ints

_CLOCK = re.compile(
    r"(^|[T\s]|(?<=\d{4})[:_])\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]\.?M\.?)?\s*"
    r"((?-i:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)\b)?\s*([+-]\d\d(:?\d\d)?)?",
    re.I,
)
_FULL_DATE = re.compile(r"(?<!\d)(\d{4}|\d\d?)([-/.])\d\d?\2(\d{4}|\d\d?)(?!\d)")
_LENGTH = re.compile(r"(?i)^\D*?(\d\d?)\s*(?=(w/?e|w(ee)?ks?\.? end))")  # "4 w/e 28/01/23"
_SPAN = re.compile(r"\s(?:-|to|bis|au|al)\s|\s?[–—~]\s?")


class Parts(NamedTuple):
    """A cell's runs of digits, its month if that is spelled, and the numbers of the periods that it names.

    `weeks` is the length that the cell states. A cell with a word that is not understood has no parts.
    """

    digits: tuple[str, ...] = ()
    month: int = 0
    named: tuple[tuple[str, str], ...] = ()
    words: tuple[str, ...] = ()
    weeks: int = 0


def split_cells(column: pd.Series) -> tuple[Ints, list[str], list[Parts]]:
    """Each row's place among the distinct cells, their text without a time of day, and their parts."""
    codes, cells = distinct(column)
    texts = [as_text(cell.start_time if isinstance(cell, pd.Period) else cell)[:80] for cell in cells]
    texts = [_CLOCK.sub(" ", unicodedata.normalize("NFKC", text)).strip() for text in texts]
    days, unique = pd.factorize(np.array(texts, dtype=object))
    codes, texts = days[codes], list(unique)
    if any(re.fullmatch(r"\d{4}\.0[1-9]", text) for text in texts):  # as a number, 2023.10 loses its zero
        texts = [re.sub(r"^(\d{4}\.\d)$", r"\g<1>0", text) for text in texts]
    parts = [_split(text) for text in _one_end(texts)]
    phrases = Counter[tuple[str, ...]]()
    for part, count in zip(parts, np.bincount(codes), strict=True):
        phrases[part.words] += count * bool(part.digits)
    months = months_in(phrases)
    spelled = sum(count for phrase, count in phrases.items() if months.get(phrase)) > len(codes) / 2
    return codes, texts, [_with_month(part, months.get(part.words), spelled) for part in parts]


def _with_month(part: Parts, month: int | None, spelled: bool) -> Parts:
    if month is None or (spelled and part.words and not month and len(part.digits) < 3):
        return Parts()
    return part._replace(month=month if len(part.digits) < 3 else 0)  # else "mar" is a Tuesday


def _one_end(texts: list[str]) -> list[str]:
    """Spans such as "2 Jan - 8 Jan 2023" become their first days, or their last if only those have years."""
    spans = [_SPAN.split(text) for text in texts]
    spans = [ends if len(ends) == 2 and re.search(r"\d", ends[0]) else [] for ends in spans]
    if all(re.search(r"\d{4}|\d\D+\d+\D+\d|\d-\w+-\d", ends[0]) for ends in spans if ends):
        whole = [ends and re.search(r"\d\D+\d", ends[0]) for ends in spans]
        return [ends[0] if first else text for text, ends, first in zip(texts, spans, whole, strict=True)]
    lasts = []
    for text, ends in zip(texts, spans, strict=True):
        if not ends or not re.search(r"\d\D+\d", ends[1]):
            lasts.append(text)
        else:  # "Jan 2 - 8, 2023" names its month once
            lasts.append(ends[1] if re.search(r"[^\W\d]", ends[1]) else re.sub(r"\d", "", ends[0]) + ends[1])
    return lasts


def _split(text: str) -> Parts:
    text = re.sub(r"^(-?\d+)[.,]0+$|^(\d{5})[.,]\d+$", r"\1\2", text)  # 12.0, or a serial with a time of day
    weeks = 0
    if length := _LENGTH.match(text):
        weeks, text = int(length[1]), text[length.end() :]
    tokens = [token for run in re.findall(r"\d+|\D+", text) for token in words(run)]
    said = tuple(token for token in tokens if not token.isdecimal())
    if date := _FULL_DATE.search(text):
        return Parts(tuple(re.findall(r"\d+", date[0])), words=said, weeks=weeks)
    named = []
    for at, token in enumerate(tokens):
        if token in PERIOD_WORDS:
            after, before = tokens[at + 1 : at + 2], tokens[max(at - 1, 0) : at]
            sides = after + before if token.isascii() else before + after
            kind = PERIOD_WORDS[token]
            numbers = [side for side in sides if side.isdecimal() and (len(side) < 4 or kind == "year")]
            numbers.sort(key=lambda number: kind == "quarter" and len(number) > 1)  # 1Q24
            named.append((kind, numbers[0] if numbers else ""))
    return Parts(tuple(token for token in tokens if token.isdecimal()), 0, tuple(named), said, weeks)
