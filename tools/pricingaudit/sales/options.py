"""What a user can say about a file where the file itself leaves a doubt."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from pricinglib.errors import InputError, check_choice
from pricinglib.periods import FOUR_WEEKS, MONTH, QUARTER, TWO_WEEKS, WEEK, YEAR

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DATE_ORDERS = ("dmy", "mdy", "ymd")
SINGLE_ROLES: tuple[str, ...] = (
    "unit",
    "region",
    "week",
    "price",
    "quantity",
    "revenue",
    "promo",
    "cost",
    "margin",
)
SINGLE_ROLES += ("base_price", "multiple", "year")
FREQUENCIES = {
    "week": WEEK,
    "2-week": TWO_WEEKS,
    "4-week": FOUR_WEEKS,
    "month": MONTH,
    "quarter": QUARTER,
    "year": YEAR,
}
LABELS = ("unit", "region")  # each may be named by several columns
LISTS = ("controls", "groups", "ignore")
_CHOICES = {
    "date_order": DATE_ORDERS,
    "week_start": WEEKDAYS,
    "decimal": (".", ","),
    "frequency": tuple(FREQUENCIES),
}


@dataclass(frozen=True)
class Options:
    """Column names by role, and how to read cells. Whatever is left out is found from the file."""

    unit: str | tuple[str, ...] | None = None
    region: str | tuple[str, ...] | None = None
    week: str | None = None
    price: str | None = None
    quantity: str | None = None
    revenue: str | None = None
    promo: str | None = None
    cost: str | None = None
    margin: str | None = None
    controls: Sequence[str] = ()
    groups: Sequence[str] = ()
    ignore: Sequence[str] = ()
    date_order: str | None = None
    week_start: str = "monday"
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    base_price: str | None = None
    multiple: str | None = None
    year: str | None = None
    frequency: str | None = None

    @property
    def named_columns(self) -> list[str]:
        named = [getattr(self, role) for role in (*SINGLE_ROLES, "controls", "groups")]
        return [name for one in filter(None, named) for name in ([one] if isinstance(one, str) else one)]

    @property
    def given(self) -> dict[str, Any]:
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default}


def as_options(given: dict[str, Any]) -> Options:
    """Check keyword arguments; None means "not given"."""
    for name in given:
        check_choice("option", name, [field.name for field in fields(Options)])
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        if name in LISTS:
            values[name] = (value,) if isinstance(value, str) else tuple(map(str, value))
        elif name in LABELS and isinstance(value, list | tuple):
            several = tuple(dict.fromkeys(map(str, value)))
            values[name] = several[0] if len(several) == 1 else several or None
        else:
            values[name] = str(value).lower() if name in _CHOICES else str(value)
    for name, allowed in _CHOICES.items():
        if name in values:
            check_choice(name, values[name], allowed)
    try:
        b"a".decode(codecs.lookup(values.get("encoding", "utf-8")).name, "ignore")
    except LookupError:
        raise InputError(f"Unknown encoding {values['encoding']!r}. Try utf-8, cp1252 or utf-16.") from None
    return Options(**values)
