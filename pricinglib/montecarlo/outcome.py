"""What a task gave, and its form as JSON. Only the library's own records are ever rebuilt from a file."""

import json
import pkgutil
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from typing import Any, Generic, TypeVar

import numpy as np

Value = TypeVar("Value")
TAG = "$pricinglib"
OURS = ("pricinglib.", "pricingaudit.")
BUILDERS: dict[str, Any] = {
    "tuple": lambda *items: items,
    "dict": lambda *pairs: dict(pairs),
    "array": np.array,
}


@dataclass(frozen=True)
class Outcome(Generic[Value]):
    """What one call returned, or None and why. A `failure` without a `refusal` is a crash."""

    value: Value
    seconds: float = 0.0  # of processor time
    warnings: tuple[str, ...] = ()  # each once, in order
    caveats: tuple[str, ...] = ()  # the PricingWarnings among them
    failure: str = ""  # "Type: message", for people to read
    refusal: str = ""  # the message alone, if it was an InputError
    traceback: str = ""
    repeatable: bool = True  # a lack of memory, say, deserves another try


@dataclass(frozen=True)
class Refusal:
    """As the `failure` of one of a replication's rows, it fails that row and leaves the others."""

    reason: str


def dumps(value: Any) -> str:
    """Tuples and arrays become lists, except within the library's records, which come back as they were."""
    return json.dumps(value, default=lambda v: v.tolist() if _is_numpy(v) else _exact(v))


def loads(text: str | bytes) -> Any:
    return json.loads(text, object_hook=lambda found: _rebuilt(*found[TAG]) if TAG in found else found)


def _is_numpy(value: Any) -> bool:
    return isinstance(value, np.generic | np.ndarray) and value.dtype.kind in "biufU"


def _exact(value: Any) -> Any:
    kind = type(value)
    if kind.__module__.startswith(OURS) and (is_dataclass(kind) or isinstance(value, Enum)):
        parts = [value.value] if isinstance(value, Enum) else [getattr(value, f.name) for f in fields(kind)]
        return {TAG: [f"{kind.__module__}:{kind.__qualname__}", *map(_exact, parts)]}
    if _is_numpy(value):
        return {TAG: ["array", value.tolist(), value.dtype.str]} if kind is np.ndarray else value.tolist()
    if kind in (tuple, dict):
        return {TAG: [kind.__name__, *map(_exact, value.items() if kind is dict else value)]}
    if value is None or isinstance(value, str | int | float | list):
        return list(map(_exact, value)) if isinstance(value, list) else value
    raise TypeError(f"a result cannot hold a {kind.__name__}; return numbers, text, lists or dicts")


def _rebuilt(name: str, *parts: Any) -> Any:
    if name in BUILDERS:
        return BUILDERS[name](*parts)
    kind: Any = pkgutil.resolve_name(name) if name.startswith(OURS) else None
    if not isinstance(kind, type) or not (is_dataclass(kind) or issubclass(kind, Enum)):
        raise ValueError(f"{name} is not one of the library's records")
    return (
        kind(*parts)
        if issubclass(kind, Enum)
        else kind(**dict(zip((f.name for f in fields(kind)), parts, strict=True)))
    )
