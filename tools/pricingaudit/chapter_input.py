"""The sales that a chapter runs on, from its parameters: a user's file, or orange juice."""

from typing import Any

from pricingaudit.sales.files.source import Source
from pricingaudit.sales.options import LABELS, LISTS, as_options
from pricinglib.errors import InputError
from pricinglib.scanner.readers.kilts_calendar import week_number
from pricinglib.scanner.readers.orange_juice import load_orange_juice

TEST_BEGINS = 154  # the chain's own price test, which is no part of a history. Chapter `experiment` finds it


def chapter_source(file: str, products: int, stores: int) -> Source:
    """The file if there is one; otherwise the first products and stores of the juices' history."""
    if file:
        return file
    juice = load_orange_juice()
    juice = juice[week_number(juice["week"]) < TEST_BEGINS]
    for column, count in (("unit", products), ("region", stores)):
        juice = juice[juice[column].isin(juice[column].unique()[:count])]
    return juice


def reading_rule(name: str, value: Any) -> dict[str, Any]:
    """Turn "unit: sku; controls: rain, ads" into the keywords of `audit` and `plan`."""
    given = dict(value) if isinstance(value, dict) else {}
    for part in [] if isinstance(value, dict) else filter(str.strip, str(value or "").split(";")):
        key, colon, text = (piece.strip() for piece in part.partition(":"))
        if not colon:
            raise InputError(f'{name} must read like "unit: sku; controls: rain, ads", not {value!r}.')
        if key in LABELS:  # which may be repeated
            given[key] = [*given.get(key, ()), text]
        else:
            given[key] = [column.strip() for column in text.split(",")] if key in LISTS else text
    as_options(given)
    return given
