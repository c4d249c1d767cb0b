"""Counts and lists as they stand in a sentence."""

from collections.abc import Iterable
from typing import Any


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[Any]) -> str:
    """Items joined for prose, as in "a, b and c"; "none" if there are none."""
    *rest, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(rest)} and {last}" if rest else last


def money(amount: float) -> str:
    """In cents, and with up to three significant digits where cents are too coarse.

    >>> [money(amount) for amount in (1234.5, 0.5, 0.015)]
    ['1,234.50', '0.50', '0.015']
    """
    return f"{amount:,.2f}" if abs(amount) >= 0.1 else f"{amount:.3g}"
