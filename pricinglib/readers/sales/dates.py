"""A time column as dates or as period numbers. Day or month first is decided from the whole column."""

import datetime as dt
import re
import unicodedata
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from babel.dates import get_month_names

from pricinglib.errors import InputError
from pricinglib.readers.sales.labels import as_text, distinct
from pricinglib.readers.sales.vocabulary import words

_LANGUAGES = ("en", "de", "fr", "es", "it", "pt", "nl", "sv", "da", "pl", "tr", "ru")
_CLOCK = re.compile(r"[T\s]\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d(:?\d\d)?)?", re.I)
_WEEK_WORDS = frozenset(["w", "wk", "week", "kw", "cw", "s"])
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class _Parts(NamedTuple):
    """The runs of digits in a cell, the month if it is spelled, and the other words."""

    digits: tuple[str, ...]
    month: int | None
    words: frozenset[str]


def as_times(column: pd.Series, order: str | None, kind: str | None) -> pd.Series:
    """Dates, or floats if the column numbers its periods. A cell that is neither is missing.

    `kind` is what the column's name suggests: it tells week 2024-07 from month 2024-07.
    """
    codes, cells = distinct(column)
    texts = [as_text(cell.start_time if isinstance(cell, pd.Period) else cell) for cell in cells]
    texts = [unicodedata.normalize("NFKC", text)[:80] for text in texts]
    days, unique = pd.factorize(np.array([_CLOCK.sub(" ", text).strip() for text in texts], dtype=object))
    codes, parts = days[codes], [_split(text) for text in unique]
    numbered = np.array([_period_number(part) for part in parts])
    numbered[[bool(re.fullmatch(r"-[\d.]+", text)) for text in unique]] *= -1
    if _are_years_and_weeks(numbered[np.isfinite(numbered)]):
        parts = [_split(f"20{text}") for text in unique]
    elif np.isfinite(numbered[codes]).mean() > 0.5:
        return pd.Series(numbered[codes], index=column.index)
    order = order or _day_order(column, list(unique), parts)
    weekly = _pairs_are_weeks(parts, kind)
    dates = np.array([_date(part, order, weekly) for part in parts], dtype="datetime64[D]")
    return pd.Series(dates[codes].astype("datetime64[s]"), index=column.index)


@cache
def _months() -> dict[str, int]:
    months = {"sept": 9, "mrz": 3}
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    months.setdefault("".join(words(name)), number)
    return months


def _split(text: str) -> _Parts:
    text = re.sub(r"^(\d+)[.,]0+$|^(\d{5})[.,]\d+$", r"\1\2", text)  # 12.0, or a serial with a time of day
    text = re.sub(r"(?<=\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", "", text)  # a span, as pandas writes a week
    if len(ends := re.split(r" (?:-|–|to) ", text)) == 2 and re.search(r"\d\D+\d{4}|\d\D\d+\D\d", ends[0]):
        text = ends[0]
    letters = [word for run in re.findall(r"[^\W\d_]+", text) for word in words(run)]
    spelled = [_months()[word] for word in letters if len(word) > 2 and word in _months()]
    return _Parts(tuple(re.findall(r"\d+", text)), spelled[-1] if spelled else None, frozenset(letters))


def _period_number(part: _Parts) -> float:
    plain = len(part.digits) == 1 and len(part.digits[0]) <= 4 and part.month is None
    return float(part.digits[0]) if plain and len(part.words) <= 1 and "total" not in part.words else np.nan


def _are_years_and_weeks(numbers: np.ndarray) -> bool:
    """As in 2351, 2352, 2401."""
    year, week = np.divmod(numbers, 100)
    return len(set(year)) > 1 and bool(np.all((year >= 10) & (week >= 1) & (week <= 53)))


def _needs_order(part: _Parts) -> bool:
    return len(part.digits) == 3 and part.month is None and len(part.digits[0]) <= 2


def _day_order(column: pd.Series, texts: list[str], parts: list[_Parts]) -> str:
    doubtful = [part for part in parts if _needs_order(part)]
    if not doubtful:
        return "ymd"
    example = texts[parts.index(doubtful[0])]
    readings = {order: [_date(part, order, False) for part in doubtful] for order in _ORDER_NAMES}
    valid = {order: [date for date in dates if date] for order, dates in readings.items()}
    most = max(map(len, valid.values()))
    fits = [order for order, dates in valid.items() if len(dates) == most]
    if most < 0.95 * len(doubtful) - 1 or not most:
        raise InputError(
            f"Column {column.name!r} has dates such as {example!r}, and neither day first nor month first "
            "fits them all. Write every date one way, such as 2024-01-31."
        )
    # Reading days as two-digit years scatters the dates over three decades.
    years = {order: len({date.year for date in valid[order]}) for order in fits}
    fits = [order for order in fits if years[order] <= 2 * min(years.values())]
    if len({tuple(readings[order]) for order in fits}) > 1:
        raise InputError(
            f"The dates in {column.name!r}, such as {example!r}, fit "
            f"{' and '.join(_ORDER_NAMES[order] for order in fits)} alike. "
            f"Settle it with {' or '.join(f'--date-order {order}' for order in fits)}."
        )
    _check_half_converted(column, parts, valid[fits[0]])
    return fits[0]


def _check_half_converted(column: pd.Series, parts: list[_Parts], typed: list[dt.date]) -> None:
    """A spreadsheet in another locale converts the days up to 12, swapped, and leaves the rest as text."""
    converted = [date for part in parts if not _needs_order(part) and (date := _date(part, "ymd", False))]
    if len(converted) > 3 and all(d.day <= 12 for d in converted) and all(d.day > 12 for d in typed):
        raise InputError(
            f"A spreadsheet has converted only some dates in {column.name!r}, and has probably swapped "
            "their days and months. Export the file again with dates such as 2024-01-31."
        )


def _year_and_number(part: _Parts) -> tuple[int, int] | None:
    """The two halves of 2024-07, 07/2024, 202407, 2024-W07 or Q1 24."""
    digits = part.digits
    if len(digits) == 1 and len(digits[0]) == 6:
        digits = (digits[0][:4], digits[0][4:])
    if len(digits) != 2 or part.month is not None:
        return None
    year, number = sorted(digits, key=len, reverse=True)
    return (_year(year), int(number)) if len(year) == 4 or "q" in part.words else None


def _pairs_are_weeks(parts: list[_Parts], kind: str | None) -> bool:
    numbers = [pair[1] for part in parts if (pair := _year_and_number(part))]
    return kind != "month" and max(numbers, default=0) > 12


def _year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else dt.datetime.strptime(digits.zfill(2), "%y").year


def _date(part: _Parts, order: str, weekly: bool) -> dt.date | None:
    try:
        date = _assemble(part, order, weekly)
    except (ValueError, OverflowError):
        return None
    return date if date and 1950 <= date.year <= 2100 else None


def _assemble(part: _Parts, order: str, weekly: bool) -> dt.date | None:
    digits = part.digits
    if pair := _year_and_number(part):
        year, number = pair
        if weekly or part.words & _WEEK_WORDS:
            return (
                dt.date.fromisocalendar(year, 1, 1) + dt.timedelta(weeks=number - 1) if number < 55 else None
            )
        return dt.date(year, 3 * number - 2 if "q" in part.words else number, 1)
    if part.month is not None and len(digits) in (1, 2):
        day, year_digits = ("1", *digits)[-2:] if len(digits[0]) < 4 else (*digits, "1")[1::-1]
        return dt.date(_year(year_digits), part.month, int(day))
    if len(digits) == 3 and len(digits[0]) == 4 and part.words == {"w"}:
        return dt.date.fromisocalendar(*map(int, digits))
    if len(digits) == 3:
        place = dict(zip(order if _needs_order(part) else "ymd", digits, strict=True))
        return dt.date(_year(place["y"]), int(place["m"]), int(place["d"]))
    return _from_one_number(digits[0]) if len(digits) == 1 and not part.words else None


def _from_one_number(digits: str) -> dt.date | None:
    """A spreadsheet's serial number, YYYYMMDD, or Unix time in seconds or milliseconds."""
    if len(digits) == 5:
        return _EXCEL_EPOCH + dt.timedelta(days=int(digits))
    if len(digits) == 8:
        return dt.date.fromisoformat(digits)
    return dt.datetime.fromtimestamp(int(digits[:10]), dt.UTC).date() if len(digits) in (10, 13) else None
