"""Text that comes from a spreadsheet or goes to one: its encoding, and cells that must not run."""

import codecs
import contextlib
import math
import re
import unicodedata
from collections import Counter
from functools import cache
from itertools import islice, pairwise
from typing import Any

import pandas as pd
from babel import Locale

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_WESTERN = "fr de es pt it sv da is"
# In cp1252: an unusual sign or letter, three accents in a row, or two that stand alone.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x9f\xa1\xa2\xa4-\xad\xaf\xb1-\xbf\xd0\xdd\xde\xf0\xfd\xfe]"
    rb"|[\xc0-\xff]{3}|(?<![a-zA-Z])[\xc0-\xff]{2}(?![a-zA-Z])"
)
# Each code page's handicap, as a log of the odds against it, and its languages.
_CODE_PAGES = {
    "cp1252": (0, _WESTERN),
    "mac_roman": (2, _WESTERN),
    "cp850": (5, _WESTERN),
    "cp1250": (5, "cs pl hu hr sk"),
    "cp1254": (4, "tr"),
    "cp1257": (6, "lt lv"),
    "cp1251": (3, "ru uk bg"),
    "koi8_r": (9, "ru"),
    "cp866": (6, "ru"),
    "cp1253": (4, "el"),
    "cp1255": (3, "he"),
    "cp1256": (4, "ar"),
    "cp874": (5, "th"),
    "cp932": (3, "ja"),
    "euc_jp": (4, "ja"),
    "gb18030": (3, "zh"),
    "cp950": (4, "zh_Hant"),
    "cp949": (3, "ko"),
}
_COMMON_BYTES = {  # the first bytes of the characters in daily use
    "cp932": (0x81, 0x98),
    "euc_jp": (0xA1, 0xCF),
    "gb18030": (0xB0, 0xD7),
    "cp950": (0xA4, 0xC6),
    "cp949": (0xB0, 0xC8),
}


def detect_encoding(data: bytes) -> str:
    """The encoding of a file, from all of its bytes or its first ones."""
    for name, marks in _MARKS.items():
        if data.startswith(marks):
            return name
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > 0.3 * len(data[:2000]):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _legacy_encoding(data)
    return "utf-8"


def is_binary(text: str) -> bool:
    """Whether decoded bytes are no text. The NULs that pad a fixed-width export do not count."""
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text))
    return controls > 0.02 * len(text) or ("\0" in text and not re.search(r"[\r\n]", text))


def _legacy_encoding(data: bytes) -> str:
    """The code page in which the words beyond ASCII are likeliest, in the languages that are written in it.

    General detectors need paragraphs, and a sales file may have one product's name.
    """
    starts = (match.start() for match in islice(re.finditer(rb"[\x80-\xff]+", data), 5000))
    cells = {_around(data, at) for at in starts}
    sample, scores = b" ".join(sorted(cells)[:100]), {"latin-1": -math.inf}
    if not _NOT_WESTERN.search(sample):
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    for encoding, (handicap, languages) in _CODE_PAGES.items():
        with contextlib.suppress(UnicodeError):
            text = sample.decode(encoding, "ignore")
            codecs.getincrementaldecoder(encoding)().decode(data[:10_000_000])
            scores[encoding] = _likelihood(text, languages, encoding) - handicap
    return max(scores, key=lambda encoding: scores[encoding])


def _around(data: bytes, at: int) -> bytes:
    """The cell in which a byte lies."""
    ends = rb"[,;\t\r\n]"
    return re.split(ends, data[max(at - 200, 0) : at])[-1] + re.split(ends, data[at : at + 200])[0]


@cache
def _letters(languages: str) -> tuple[Counter[str], int]:
    """Counts of letters and of pairs, in these languages' names for countries, currencies and languages."""
    locales = [Locale.parse(language) for language in languages.split()]
    lists = [names for one in locales for names in (one.territories, one.currencies, one.languages)]
    text = " ".join(name for names in lists for name in names.values()).lower()
    return Counter(text) + Counter(map("".join, pairwise(text))), len(text)


def _likelihood(text: str, languages: str, encoding: str) -> float:
    """The log probability of the characters beyond ASCII, each given the one before."""
    counts, size = _letters(languages)
    total = 0.0
    for before, letter in pairwise(f" {text} "):
        if before.isascii() and letter.isascii():
            total -= 3
            continue
        low, last = letter.lower(), before.lower() if before.isalpha() else " "
        low = " " if low.isascii() and not low.isalpha() else low
        alone = max(counts[low] / size, _floor(letter, encoding), 1e-3 * (counts[low] > 3 and low.islower()))
        total += math.log((counts[last + low] + 20 * alone) / (counts[last] + 20) / 2 + alone / 2)
        if before.isalpha() and letter.isalpha():
            scripts = {unicodedata.name(one, "?")[:5] == "LATIN" for one in (before, letter)}
            total -= 4 * (len(scripts) - 1) + 4 * (before.islower() and letter.isupper())
        total -= 3 * (before == " " and letter.islower() and letter > "\u024f")  # names have capitals
    return total


def _floor(letter: str, encoding: str) -> float:
    """The chance of a character that the names lack. East Asian code pages put the common ones first."""
    if encoding in _COMMON_BYTES and len(code := letter.encode(encoding, "ignore")) == 2:
        low, high = _COMMON_BYTES[encoding]
        return 3e-4 if low <= code[0] <= high and (code[1] > 0xA0 or encoding in ("cp932", "cp950")) else 1e-7
    if letter in "€£®™°½¼×–’“”\xa0":
        return 3e-3
    return 3e-3 if encoding == "cp932" and "\uff66" <= letter <= "\uff9f" else 1e-5


def inert(cell: Any) -> Any:
    """Text that starts like a formula gets a leading apostrophe, which spreadsheets read as "text"."""
    runs = isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if runs and not cell[1:].replace(".", "").isdigit() else cell


def as_typed(cell: Any) -> Any:
    """Undo `inert`, for a file of ours that comes back."""
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and inert(cell[1:]) == cell else cell


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    """A table without its index, as CSV to be saved in UTF-8. No cell or heading runs as a formula.

    Text beyond ASCII starts with a byte-order mark, without which Excel on Windows garbles it.
    """
    safe = table.apply(lambda column: column.map(inert) if column.dtype.kind == "O" else column)
    text = safe.rename(columns=inert).to_csv(index=False, float_format=float_format, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"
