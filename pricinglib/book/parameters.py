"""Rules for a chapter's parameters.

Papermill only warns of a misspelt name, and passes `false` as text. A rule converts what it can, and
stops the run on anything else.
"""

import ast
import contextlib
import math
from collections.abc import Callable, Mapping, MutableMapping
from pathlib import Path
from typing import Any

from pricinglib.errors import InputError, check_choice, check_flag, check_number, check_whole

Rule = Callable[[str, Any], Any]
_FLAGS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def whole(low: int = 0, high: float = math.inf) -> Rule:
    return lambda name, value: check_whole(name, _parsed(int, value), low, high)


def number(low: float = -math.inf, high: float = math.inf) -> Rule:
    return lambda name, value: check_number(name, _parsed(float, value), low, high)


def choice(*allowed: str) -> Rule:
    return lambda name, value: check_choice(name, value, allowed)


def flag(name: str, value: Any) -> bool:
    return check_flag(name, _FLAGS.get(str(value).lower(), value))


def text(name: str, value: Any) -> str:
    return "" if value is None else str(value)


def file(name: str, value: Any) -> str:
    """The path of an existing file, or empty text."""
    if value and not Path(str(value)).expanduser().is_file():
        raise InputError(f"{name} names {value}, which is not a file. Check the path.")
    return str(Path(str(value)).expanduser()) if value else ""


COMMON: dict[str, Rule] = {"seed": whole(0), "jobs": whole(0, 4096), "scheduler": text}


def apply_rules(namespace: MutableMapping[str, Any], rules: Mapping[str, Rule]) -> None:
    """Check and convert a notebook's parameters in place."""
    injected = _injected_names(namespace.get("In", ()))
    declared = _assigned_names(namespace["In"][1]) if injected else []
    common = {name: rule for name, rule in COMMON.items() if name in namespace}
    for name in injected:
        check_choice("parameter", name, declared)
    for name, rule in {**common, **rules}.items():
        namespace[name] = rule(name, namespace[name])


def _injected_names(history: list[str]) -> list[str]:
    """What papermill assigned, in the cell that it puts after the first one, the parameters cell."""
    return _assigned_names(history[2]) if len(history) > 2 and history[2].startswith("# Parameters\n") else []


def _assigned_names(source: str) -> list[str]:
    nodes = ast.walk(ast.parse(source))
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _parsed(kind: type, value: Any) -> Any:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return kind(value)
    return value
