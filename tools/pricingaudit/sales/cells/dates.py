"""A time column as dates or as period numbers. Every choice is made from the whole column."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricingaudit.sales.cells.date_cells import Parts, split_cells
from pricinglib.errors import InputError
from pricinglib.periods import FOUR_WEEKS, MONTH, QUARTER, TWO_WEEKS, WEEK, Frequency, days_in_year

YEARS = range(1800, 2101)
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FINEST_FIRST = ("day", "week", "period", "month", "quarter", "year")


class Times(NamedTuple):
    """`values` are dates, or floats if the column numbers its periods; a cell that is neither is missing.

    `kind` is what the cells say that they count, or else the column's name. `weeks` is the length that they
    state, as in "4 w/e". `unknown` is a word beside each number that names no period we know.
    `names` are those of a few waves, such as "before" and "after", which the values number from 1.
    """

    values: pd.Series
    kind: str | None
    weeks: int = 0
    unknown: str = ""
    names: tuple[str, ...] = ()


def as_times(
    column: pd.Series, order: str | None, kind: str | None, frequency: Frequency | None = None
) -> Times:
    """`kind` is what the column's name suggests: it tells week 2024-07 from month 2024-07."""
    codes, texts, parts = split_cells(column)
    lengths = np.bincount([part.weeks for part in parts], np.bincount(codes))
    rows = np.bincount(codes) * [bool(part.digits) and part.weeks == lengths.argmax() for part in parts]
    usual = parts[rows.argmax()]
    parts = _unpacked([part if part.weeks == usual.weeks else Parts() for part in parts], order)
    said = next((name for name in _FINEST_FIRST if name in dict(usual.named)), None)
    numbered = np.array([_period_number(part) for part in parts])
    if np.isfinite(numbered[codes]).mean() > 0.5:
        numbered[[text.startswith("-") for text in texts]] *= -1
        unknown = "" if said else " ".join(usual.words)
        return Times(pd.Series(numbered[codes], index=column.index), said or kind, unknown=unknown)
    order = order or _day_order(column, texts, parts)
    _check_has_years(column, texts, parts)
    dates = np.array([_date(part, order) for part in parts], dtype="datetime64[D]")
    if pairs := {at: pair for at, part in enumerate(parts) if (pair := _year_and_number(part))}:
        year, number = np.array(list(pairs.values())).T
        _check_numbering(column, texts, parts, pairs, said)
        frequency = frequency or _frequency(year, number, said, kind)
        fits = number <= frequency.a_year + 2 * (frequency == WEEK) + (frequency == TWO_WEEKS)
        fits &= number >= (frequency != WEEK)
        if fits.any():
            dates[np.array(list(pairs))[fits]] = days_in_year(year[fits], number[fits], frequency)
        kind = said or kind
    return Times(pd.Series(dates[codes].astype("datetime64[s]"), index=column.index), kind, usual.weeks)


def _period_number(part: Parts) -> float:
    plain = len(part.digits) == 1 and len(part.digits[0]) <= 4 and not part.month
    return float(part.digits[0]) if plain else np.nan


def _unpacked(parts: list[Parts], order: str | None) -> list[Parts]:
    """Numbers such as 2352, 12352, 202352, 231225 and 25122023, cut into the numbers that they pack."""
    packed = {at: p.digits[0] for at, p in enumerate(parts) if len(p.digits) == 1 and not p.month}
    packed = {at: digits for at, digits in packed.items() if 3 <= len(digits) <= 8 and int(digits)}
    if len(packed) < max(sum(bool(part.digits) for part in parts) / 2, 1):
        return parts
    cuts = _cuts(list(packed.values()), order)
    cut = dict(zip(packed, cuts, strict=False))
    return [part._replace(digits=cut[at]) if at in cut else part for at, part in enumerate(parts)]


def _cuts(packed: list[str], order: str | None) -> list[tuple[str, ...]]:
    def most(holds: list[bool]) -> bool:
        return bool(np.mean(holds) > 0.9)

    number = np.array(packed, dtype=np.int64)
    width, steps = int(np.median(list(map(len, packed))) + 0.5), np.diff(np.unique(number))
    (year, part), counts = np.divmod(number, 100), bool(len(steps)) and np.median(steps) == 1
    in_a_year = bool(np.all((part >= 1) & (part <= 53)))
    if width <= 4:
        coded = len(set(year)) > 1 and in_a_year and year.min() >= 10
        return [(str(_year(str(y))), str(n)) for y, n in zip(year, part, strict=True)] if coded else []
    if width == 5 and counts and in_a_year and len(set(year // 100)) == 1 and len(packed) > 12:
        return [(str(_year(digits[-4:-2])), digits[-2:]) for digits in packed]
    if width <= 6 and most([1950 <= int(digits[:4]) <= 2100 for digits in packed]):
        days = not counts or 28 <= part.max() <= 31 or (order and part.max() > 12)
        if not (days and all(_date(Parts(_thirds(digits, 6)), "ymd") for digits in packed)):
            return [(digits[:4], digits[4:]) for digits in packed] if width == 6 or counts else []
    if width >= 7 and most([bool(_date(Parts((digits,)), "ymd")) for digits in packed]):
        return []
    serials = max(map(len, packed)) == 5 and (order is None or np.ptp(number) < 20_000)
    return [] if serials else [_thirds(digits, 6 if width <= 6 else 8) for digits in packed]


def _thirds(digits: str, width: int) -> tuple[str, ...]:
    digits = digits.zfill(width)
    return digits[:2], digits[2:4], digits[4:]


def _needs_order(part: Parts) -> bool:
    return len(part.digits) == 3 and len(part.digits[0]) <= 2 and not _numbers_a_period(part)


def _day_order(column: pd.Series, texts: list[str], parts: list[Parts]) -> str:
    doubtful = [part for part in parts if _needs_order(part)]
    if not doubtful:
        return "ymd"
    example = texts[parts.index(doubtful[0])]
    readings = {order: [_date(part, order) for part in doubtful] for order in _ORDER_NAMES}
    valid = {order: [date for date in dates if date] for order, dates in readings.items()}
    most = max(map(len, valid.values()))
    fits = [order for order, dates in valid.items() if len(dates) == most]
    if not most and len(doubtful) < 0.1 * len(parts):
        return "ymd"  # a placeholder, such as 00/01/1900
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


def _check_half_converted(column: pd.Series, parts: list[Parts], typed: list[dt.date]) -> None:
    """A spreadsheet in another locale converts the days up to 12, swapped, and leaves the rest as text."""
    converted = [date for part in parts if not _needs_order(part) and (date := _date(part, "ymd"))]
    if len(converted) > 3 and all(d.day <= 12 for d in converted) and all(d.day > 12 for d in typed):
        raise InputError(
            f"A spreadsheet has converted only some dates in {column.name!r}, and has probably swapped "
            "their days and months. Export the file again with dates such as 2024-01-31."
        )


def _check_has_years(column: pd.Series, texts: list[str], parts: list[Parts]) -> None:
    """In "Jan-23" the number is a year, unless the column runs through the days of a month."""
    short = {at: int(p.digits[0]) for at, p in enumerate(parts) if p.month and len(p.digits) == 1}
    if short and min(short.values()) <= 7 and 27 <= max(short.values()) <= 31:
        raise InputError(
            f"The dates in {column.name!r}, such as {texts[min(short)]!r}, have no year. "
            "Write them in full, or name a column of years with --year."
        )


def _numbers_a_period(part: Parts) -> bool:
    return any(number and kind in ("week", "period", "quarter") for kind, number in part.named)


def _year_and_number(part: Parts) -> tuple[int, int] | None:
    """The two halves of 2024-07, 07/2024, 2024-W07, Q1 24 or FY24 Q1 W07."""
    numbers = {kind: number for kind, number in part.named if number}
    if part.month or (len(part.digits) != 2 and not _numbers_a_period(part)):
        return None
    finest = next((kind for kind in _FINEST_FIRST[:-1] if kind in numbers), None)
    years = [digits for digits in part.digits if len(digits) == 4] or [numbers.get("year", "")]
    rest = list(part.digits)
    for digits in (*years[:1], *(number for kind, number in numbers.items() if kind != "year")):
        if digits in rest:
            rest.remove(digits)
    if finest == "day" or len(rest) > (1 if not finest or not years[0] or finest == "week" else 0):
        return None
    year, number = years[0] or (finest and "".join(rest)), numbers[finest] if finest else "".join(rest)
    if not year or not number or len(year) not in (2, 4) or len(number) > 3 or _year(year) not in YEARS:
        return None
    return _year(year), int(number)


def _check_numbering(
    column: pd.Series,
    texts: list[str],
    parts: list[Parts],
    pairs: dict[int, tuple[int, int]],
    said: str | None,
) -> None:
    """Refuse half-years, and weeks that are numbered within a month or a period."""
    years, numbers = map(set, zip(*pairs.values(), strict=True))
    merged = len({(pairs[at], parts[at].named) for at in pairs}) > 2 * len(set(pairs.values()))
    if merged or (max(numbers) < 4 and len(years) > 2 and said not in ("week", "month", "quarter")):
        raise InputError(
            f"Column {column.name!r} has labels such as {texts[min(pairs)]!r}, which do not number weeks, "
            "four-week periods, months or quarters through the year. Supply each period's first date."
        )


def _frequency(year: np.ndarray, number: np.ndarray, said: str | None, kind: str | None) -> Frequency:
    """How high the numbers run within a year says how long a period is, whatever it is called."""
    most = int(np.sort(number)[-1 - (len(number) > 24 and np.sort(number)[-2] < 14)])
    most = 13 if most == 12 and number.max() == 13 else most
    if most > 27 or (said == "week" and most > 13):
        return WEEK
    if most > 13:
        return TWO_WEEKS if most >= 26 and len(set(year)) > 1 and kind != "week" else WEEK
    if most == 13:
        return WEEK if said == "week" else FOUR_WEEKS
    return WEEK if said == "week" else QUARTER if most <= 4 and "month" not in (said, kind) else MONTH


def _year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else int(digits) + (2000 if int(digits) < 69 else 1900)


def _date(part: Parts, order: str) -> dt.date | None:
    try:
        date = _assemble(part, order)
    except (ValueError, OverflowError):
        return None
    return date if date and 1950 <= date.year <= 2100 else None


def _assemble(part: Parts, order: str) -> dt.date | None:
    digits = part.digits
    if part.month and len(digits) in (1, 2):
        day, year_digits = (*digits, "1")[1::-1] if len(digits[0]) == 4 else ("1", *digits)[-2:]
        return dt.date(_year(year_digits), part.month, int(day))
    if len(digits) == 3 and not _numbers_a_period(part):
        place = dict(zip(order if _needs_order(part) else "ymd", digits, strict=True))
        return dt.date(_year(place["y"]), int(place["m"]), int(place["d"]))
    return _from_one_number(digits[0]) if len(digits) == 1 and not part.named else None


def _from_one_number(digits: str) -> dt.date | None:
    """A spreadsheet's serial number, YYYYMMDD with or without a time of day, or Unix time."""
    if len(digits) == 5:
        return _EXCEL_EPOCH + dt.timedelta(days=int(digits))
    if len(digits) in (8, 12, 14):
        return dt.date.fromisoformat(digits[:8])
    unix = len(digits) in (10, 13, 16, 19) and digits[0] == "1"
    return dt.datetime.fromtimestamp(int(digits[:10]), dt.UTC).date() if unix else None
