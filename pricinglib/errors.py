"""The errors and warnings that the library raises on purpose, and the checks that raise them."""

import difflib
import math
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


class NotIdentifiedError(InputError):
    """The data are well formed but cannot answer the question, as when the price never moves."""


class PricingWarning(UserWarning):
    """A result was returned, with a caveat that its user should know."""


def warn(message: str) -> None:
    warnings.warn(message, PricingWarning, stacklevel=2)


def check_size(what: str, size: int, limit: int, remedy: str) -> None:
    """Refuse, before any work, a product of sizes that would exhaust the memory."""
    if size > limit:
        raise InputError(f"That makes {size:,} {what}, and the limit is {limit:,}. {remedy}")


def check_choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`; otherwise list them, with the nearest first."""
    if isinstance(value, str) and value in allowed:
        return value
    nearest = difflib.get_close_matches(str(value), list(allowed), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(allowed)}.")


def check_whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number{_bounds(low, high)}, not {value!r}.")
    return int(value)


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number from `low` to `high`."""
    usable = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not usable or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number{_bounds(low, high)}, not {value!r}.")
    return float(value)


def check_level(level: Any) -> float:
    """Return a confidence level as a float."""
    return check_number("level", level, 0.01, 0.9999)


def check_flag(name: str, value: Any) -> bool:
    """Return `value` as a bool if it is one; the text "false" would otherwise count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _bounds(low: float, high: float) -> str:
    if math.isfinite(high):
        return f" from {low:,.10g} to {high:,.10g}"
    return f" of at least {low:g}" if math.isfinite(low) else ""
