"""Numbers as locales write them, with the decimal mark decided from the whole column."""

import datetime as dt
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from babel.numbers import list_currencies

from pricingaudit.sales.cells.labels import as_text, distinct
from pricinglib.arrays import Floats
from pricinglib.errors import InputError

MISSING = frozenset(["", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "null", "none", "\\n"])
UNREADABLE_SHARE = 0.05
_CELL = re.compile(r"([^\d]*?)([.,]?\d(?:[\d.,'’ ]*\d)?(?:[eE][+-]?\d+)?)([^\d]*)")
_PLAIN, _PERHAPS_THOUSANDS = r"-?[0-9]{1,25}(\.[0-9]{1,25})?", r"-?[1-9][0-9]{0,2}\.[0-9]{3}"
_OFFER = re.compile(r"(?i)\s*([1-9]\d?)\s*(?:for|für|pour|por|voor|/(?=\s*[^\d\s]|\s*\d+[.,]\d\d$))\s*(.+)")
_WITH_MARK = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}'’ ]\d{{2,3}})*[{other}'’ ]\d{{3}})([{mark}]\d+)?([eE].+)?"
    )
    for mark, other in (".,", ",.")
}


class _Reading(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma, and the text around it."""

    point: float = np.nan
    comma: float = np.nan
    affix: str = ""


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The mark that some cells require and none rules out, judged on a sample of each column."""
    texts = [column for column in columns if not pd.api.types.is_numeric_dtype(column)]
    cells = [cell for column in texts for cell in distinct(column)[1][:2000] if isinstance(cell, str)]
    return _required_mark(*_read_all(cells, False)[:2])


def as_numbers(
    column: pd.Series, given: str | None = None, usual: str | None = None, offers: bool = False
) -> pd.Series:
    """Floats, with NaN for an empty or unreadable cell. Many unreadable cells are an error.

    A value such as 1,234 follows the `given` mark, else its column, else the file's `usual` mark. With
    `offers`, "2 for 7.00" is 3.50.
    """
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        codes, cells = distinct(column)
        point, comma, affixes = _read_all(cells, offers)
        mark = given or _required_mark(point, comma) or usual or _safe_mark(column, cells, point, comma)
        first, second = (point, comma) if mark == "." else (comma, point)
        parsed = np.array(np.where(np.isnan(first), second, first))
        parsed[_odd_affix(affixes, len(cells))] = np.nan
        _check_readable(column, codes, cells, parsed)
        values = parsed[codes]
    return pd.Series(np.where(np.isfinite(values), values, np.nan), index=column.index, name=column.name)


def numbers_if_any(column: pd.Series, given: str | None = None) -> pd.Series:
    """As `as_numbers`, but all missing where the column holds something else."""
    try:
        as_numbers(column.iloc[:200], given or ".")  # a quick refusal of a long column of text
        return as_numbers(column, given, ".")
    except InputError:
        return pd.Series(np.nan, index=column.index, name=column.name)


def are_multiples(values: pd.Series, step: pd.Series, slack: float) -> bool:
    """Whether nearly all values lie within `slack` of a multiple of their `step`, and not by chance."""
    pairs = pd.DataFrame({"value": values, "step": step}).query("value > 0 and step > 0").drop_duplicates()
    value, size = pairs.to_numpy().T
    if len(value) < 12:
        return False
    fits = np.abs(value - size * np.maximum(np.rint(value / size), 1)) <= slack + 1e-9
    chance = np.minimum(2 * np.maximum(slack, 1e-9) / size, 1).mean()
    return bool(
        fits.mean() > max(0.95, chance + 0.15, chance + 4 * np.sqrt(chance * (1 - chance) / len(fits)))
    )


def is_missing(cell: Any) -> bool:
    text = as_text(cell).lower()
    return text in MISSING or text.startswith("#")


def currency_in(cell: Any) -> str:
    """The sign or code of a currency beside a number, or ""."""
    affix = _read(cell).affix if isinstance(cell, str) and not cell.replace(".", "").isdigit() else ""
    return affix if _is_currency(affix) else ""


def in_currency(column: pd.Series) -> bool:
    """Whether most cells carry the sign or code of a currency."""
    return bool(np.mean([bool(currency_in(cell)) for cell in distinct(column.iloc[:1000])[1]]) > 0.5)


def _read_all(cells: list[Any], offers: bool) -> tuple[Floats, Floats, dict[int, str]]:
    """Each cell's two values, and the affixes by position. Most cells are plain, and take a short cut."""
    texts = pa.array(
        [cell if isinstance(cell, str) and cell.isascii() else "" for cell in cells], pa.string()
    )
    plain, doubtful = (pc.match_substring_regex(texts, f"^{form}$") for form in (_PLAIN, _PERHAPS_THOUSANDS))
    point = np.array(pc.if_else(pc.and_not(plain, doubtful), texts, "nan").cast(pa.float64()))
    comma, affixes = np.where(np.array(pc.match_substring(texts, ".")), np.nan, point), {}
    for at in np.flatnonzero(np.isnan(point)).tolist():
        point[at], comma[at], affix = (_read_offer if offers else _read)(cells[at])
        if affix:
            affixes[at] = affix
    return point, comma, affixes


def _read_offer(cell: Any) -> _Reading:
    if not isinstance(cell, str) or not (offer := _OFFER.fullmatch(cell)):
        return _read(cell)
    point, comma, affix = _read(offer[2])
    return _Reading(point / int(offer[1]), comma / int(offer[1]), affix)


def _serial(cell: Any) -> Any:
    """The number in a workbook's cell that was given the format of a date or a time by mistake."""
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    elif isinstance(cell, dt.date) and cell.year < 1980:
        cell = dt.datetime.fromisoformat(cell.isoformat()).replace(tzinfo=None) - dt.datetime(1899, 12, 30)
        cell -= dt.timedelta(days=cell.days < 61)  # Excel counts a 29 February 1900
    return cell / dt.timedelta(days=1) if isinstance(cell, dt.timedelta) else cell


def _read(cell: Any) -> _Reading:
    if not isinstance(cell, str):
        cell = cell if isinstance(cell, float) else _serial(cell)
        return _Reading(float(cell), float(cell)) if isinstance(cell, Real | Decimal) else _Reading()
    text = cell.strip() if cell.isascii() else as_text(unicodedata.normalize("NFKC", cell)).replace("−", "-")
    if len(text) > 60 or not (match := _CELL.fullmatch(text)):
        return _Reading()
    before, digits, after = match.groups()
    if before[-1:].isalpha() and digits[0] == ".":  # the stop in "Rs.45"
        digits = digits[1:]
    negative = "-" in before or "–" in before or after.strip() == "-" or ("(" in before and ")" in after)
    scale = (-1 if negative else 1) * (0.01 if "%" in after else 1)
    affix = (before + after).strip("+-–()%.,'\"= ")
    return _Reading(scale * _value(digits, "."), scale * _value(digits, ","), affix)


def _value(digits: str, mark: str) -> float:
    if not _WITH_MARK[mark].fullmatch(digits):
        return np.nan
    return float(re.sub(r"[.'’ ]" if mark == "," else r"[,'’ ]", "", digits).replace(",", "."))


def _required_mark(with_point: Floats, with_comma: Floats) -> str | None:
    point, comma = np.isnan(with_point), np.isnan(with_comma)
    needs_point, needs_comma = np.any(comma & ~point), np.any(point & ~comma)
    return None if needs_point == needs_comma else "." if needs_point else ","


def _safe_mark(column: pd.Series, cells: list[Any], point: np.ndarray, comma: np.ndarray) -> str:
    """With nothing to go on, either mark will do only if the choice rescales every cell alike."""
    doubtful = (point < comma) | (point > comma)
    others = ~doubtful & (np.fmax(point, comma) > 0)
    if not doubtful.any() or not others.any():
        return "."
    raise InputError(
        f"In column {column.name!r}, {cells[doubtful.argmax()]!r} could have a decimal mark or a thousands "
        "separator. Give the decimal mark with --decimal . or --decimal ,"
    )


def _odd_affix(affixes: dict[int, str], cells: int) -> list[int]:
    """Text beside a number is harmless if it is a currency or if nearly every cell has it; "1.2k" is not."""
    seen = Counter(affixes.values())
    harmless = {text for text, count in seen.items() if count > 0.9 * cells or _is_currency(text)}
    return [position for position, affix in affixes.items() if affix not in harmless]


@cache
def _is_currency(text: str) -> bool:
    signed = bool(text) and len(text) <= 3 and unicodedata.category(text[-1]) == "Sc"
    return (
        signed
        or text in ("kr", "zł", "Kč", "Ft", "Rs", "Fr")
        or (len(text) == 3 and text in list_currencies())
    )


def _check_readable(column: pd.Series, codes: np.ndarray, cells: list[Any], parsed: np.ndarray) -> None:
    unreadable = np.isnan(parsed)
    unreadable[unreadable] = [not is_missing(cells[position]) for position in np.flatnonzero(unreadable)]
    rows = unreadable[codes]
    if rows.sum() > UNREADABLE_SHARE * len(rows):
        raise InputError(
            f"Column {column.name!r} should hold numbers, but {rows.sum():,} cells do not, such as "
            f"{as_text(column.iloc[rows.argmax()])[:40]!r} in row {column.index[rows.argmax()]}. "
            "Write them as plain numbers in one unit, or choose another column."
        )
