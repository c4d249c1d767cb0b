"""Counts and lists as they stand in a sentence."""

from collections.abc import Iterable
from typing import Any


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[Any]) -> str:
    """Items joined for prose, as in "a, b and c"; "none" if there are none."""
    *rest, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(rest)} and {last}" if rest else last
