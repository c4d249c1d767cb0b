"""The words in a column of dates: months in any language, names of periods, and those that say nothing."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from babel import localedata
from babel.dates import get_day_names, get_month_names

from pricingaudit.sales.roles.vocabulary import plain, words

Phrase = tuple[str, ...]

PERIOD_WORDS = {
    word: kind
    for kind, names in {
        "day": "day tag jour dia giorno dag",
        "week": "w wk week weeks kw cw fw ww s sem woche semaine semana settimana uge uke vecka v viikko vko "
        "tyden tydzien hafta het неделя нед 周 週 주",
        "period": "p pd per period periode periodo",
        "month": "m mo mth month monat mois mes mese maand 月 월",
        "quarter": "q qtr quarter quartal trim trimestre kvartal кв 季度 四半期 분기",
        "year": "y yr year fy cy jahr",
    }.items()
    for word in names.split()
}
_IDLE = frozenset(
    words(
        "st nd rd th er e o a t z of de del the am pm utc gmt c we wc wb ending ended end starting start "
        "beginning commencing from to fiscal г года р r 年 日 第 년 일"
    )
)
_COMMON = ("en", "de", "fr", "es", "it", "pt", "nl", "sv", "da", "pl", "tr", "ru")
_VARIANTS = ("de_AT", "es_PE", "sr_Latn", "uz_Cyrl", "ar_SY", "ar_DZ", "ar_MA", "zh_Hant")
_ROMAN = {name: number for number, name in enumerate(words("i ii iii iv v vi vii viii ix x xi xii"), 1)}
_ALSO = {"de": {"mrz": 3, "maerz": 3}, "de_AT": {"feber": 2, "jaenner": 1}}
_MOST_PHRASES = 200
_RARE = 0.01  # of the rows: a footnote's words are not worth a search of every language


class _Language(NamedTuple):
    months: dict[str, int]
    idle: frozenset[str]


def months_in(phrases: Mapping[Phrase, int]) -> dict[Phrase, int]:
    """The month that each phrase names, 0 if it names none, and no entry if a word of it is not understood.

    `phrases` counts the rows that have each. One language must explain the column, since "listopad" is
    November in Polish and October in Croatian. A word that nearly every row has cannot tell dates apart.
    """
    rows, seen = sum(phrases.values()), Counter[str]()
    for phrase, count in phrases.items():
        seen.update(dict.fromkeys(phrase, count))
    constant = {word for word, count in seen.items() if count > 0.9 * rows}
    usual = dict(Counter(phrases).most_common(_MOST_PHRASES))
    best, most = _language("en"), -1
    for language in _languages():
        explained = sum(count for one, count in usual.items() if _month(one, language, constant) is not None)
        best, most = (language, explained) if explained > most else (best, most)
        if most >= (1 - _RARE) * sum(usual.values()):
            break
    return {phrase: month for phrase in phrases if (month := _month(phrase, best, constant)) is not None}


def _month(phrase: Phrase, language: _Language, constant: set[str]) -> int | None:
    said = [word for word in phrase if word not in constant or word in language.months]
    if whole := language.months.get("".join(word for word in said if word not in _IDLE)):
        return whole
    known = (language.months, language.idle, _IDLE, PERIOD_WORDS)
    if not all(any(word in names for names in known) for word in said):
        return None
    return next((language.months[word] for word in reversed(said) if word in language.months), 0)


def _languages() -> Iterator[_Language]:
    yield from map(_language, _COMMON)
    mixed = [_language(name) for name in reversed(_COMMON)]
    yield _Language({k: v for one in mixed for k, v in one.months.items()}, mixed[-1].idle)
    yield _Language(_ROMAN, frozenset())
    others = sorted(name for name in localedata.locale_identifiers() if "_" not in name)
    yield from map(_language, (*_VARIANTS, *others))


@cache
def _language(name: str) -> _Language:
    """Each month's names and their beginnings, but for those that two months share."""
    forms = [(width, context) for width in ("wide", "abbreviated") for context in ("format", "stand-alone")]
    exact: dict[str, set[int]] = {word: {number} for word, number in _ALSO.get(name, {}).items()}
    begun: dict[str, set[int]] = {}
    for form in forms:
        for number, month in get_month_names(*form, name).items():  # type: ignore[arg-type]
            if not any(map(str.isdigit, month)):
                for word in {
                    plain(month),
                    *words(month),
                    ("ב" if name == "he" else "") + plain(month),  # Hebrew for "in January"
                }:
                    exact.setdefault(word, set()).add(number)
                    for length in range(3, len(word)):
                        begun.setdefault(word[:length], set()).add(number)
    days = [day for form in forms for day in get_day_names(*form, name).values()]  # type: ignore[arg-type]
    idle = {word[:length] for day in days for word in words(day) for length in (2, 3, 4, 5, None)}
    months = {word: min(found) for word, found in (begun | exact).items() if len(found) == 1}
    return _Language(months, frozenset(idle | {word for word, found in exact.items() if len(found) > 2}))
