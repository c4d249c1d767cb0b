"""Rules for a chapter's parameters.

Papermill only warns of a misspelt name, and passes `false` and `[0.08, 0.12]` as text. A rule converts what
it can, and stops the run on anything else. A parameter's type follows from its declaration, those that
chapters share have their rules here, and a chapter adds only limits of its own.
"""

import ast
import contextlib
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from pricinglib.book.typed_values import AsTyped, Spelled, of_unknown_type
from pricinglib.errors import InputError, check_choice, check_flag, check_number, check_whole

Rule = Callable[[str, Any], Any]
MOST = 100_000  # of anything that a chapter counts
LONGEST_LIST = 50
AUTO = "auto"  # for week_of_year: off on the paper's generator, as its tables need, and on for any other
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def whole(low: float = 0, high: float = math.inf) -> Rule:
    return lambda name, value: check_whole(name, _parsed(int, value), low, high)


def count(low: int = 1) -> Rule:
    return whole(low, MOST)


def number(low: float = -math.inf, high: float = math.inf) -> Rule:
    return lambda name, value: check_number(name, _parsed(float, value), low, high)


def choice(*allowed: str) -> Rule:
    return lambda name, value: check_choice(name, value, allowed)


def flag(name: str, value: Any) -> bool:
    return check_flag(name, _FLAGS.get(str(value).lower(), value))


def text(name: str, value: Any) -> str:
    if isinstance(value, Spelled):
        return value.text
    return "" if value is None else str(value)


def file(name: str, value: Any) -> str:
    """The path of an existing file, or empty text."""
    if value and not Path(str(value)).expanduser().is_file():
        raise InputError(f"{name} names {value}, which is not a file. Check the path.")
    return str(Path(str(value)).expanduser()) if value else ""


def several(rule: Rule, fewest: int = 1) -> Rule:
    """A list of different values, each of which follows `rule`."""

    def check(name: str, value: Any) -> list[Any]:
        values = [rule(name, item) for item in _listed(name, value)]
        if not fewest <= len(values) <= LONGEST_LIST:
            raise InputError(f"{name} must list from {fewest} to {LONGEST_LIST} values, not {value!r}.")
        if repeated := [item for item in values if values.count(item) > 1]:
            raise InputError(f"{name} lists {repeated[0]} more than once. Keep one.")
        return values

    return check


def sizes(name: str, value: Any) -> tuple[float, float]:
    """The smallest and the largest size of a price move. One number gives moves of just that size."""
    if isinstance(value, str) and re.search(r"(?<![.\d])0,\d+(?![.\d])", value):
        raise InputError(f"{name} is {value}, which seems to have a decimal comma. Write a point, as in 0.1.")
    ends = [_parsed(float, end) for end in _listed(name, value)]
    is_share = [isinstance(end, int | float) and not isinstance(end, bool) and 0 <= end <= 1 for end in ends]
    if len(ends) not in (1, 2) or not all(is_share) or ends[0] > ends[-1] or not ends[-1]:
        raise InputError(
            f"{name} takes the smallest and the largest size of a move as shares of the price, such as "
            f"[0.08, 0.12] for 8% to 12%, not {value!r}."
        )
    return float(ends[0]), float(ends[-1])


def mapping(name: str, value: Any) -> dict[str, Any]:
    found = _loaded(name, value) if isinstance(value, str) else value
    if found is not None and not isinstance(found, Mapping):
        raise InputError(f"{name} must map names to values, as in {{elasticity: -2}}, not {value!r}.")
    # YAML reads 1e-3 as text.
    return {str(key): _parsed(float, item) for key, item in (found or {}).items()}


def names(name: str, value: Any) -> Any:
    """A list of names or, inside a notebook, a dict from names to the user's own objects."""
    listed = several(text)(name, list(value) if isinstance(value, Mapping) else value)
    return dict(value) if isinstance(value, Mapping) else listed


def reference(name: str, value: Any) -> Any:
    """FILE:NAME as text or, inside a notebook, the user's own function."""
    return value if callable(value) else text(name, value)


def _level(name: str, value: Any) -> float:
    try:
        return number(0.5, 0.999)(name, value)
    except InputError as error:
        raise InputError(f"{error} Write 0.9 for intervals of 90%.") from None


def _ordered(rule: Rule) -> Rule:
    return lambda name, value: sorted(rule(name, value))


WHERE_TO_RUN = ("jobs", "scheduler")
SHARED: dict[str, Rule] = {
    "seed": whole(0),
    "jobs": whole(0, 4096),
    "scheduler": text,
    "n_regions": whole(1, 1000),
    "n_weeks": whole(24, 5000),
    "n_moves": whole(1, 4990),
    "magnitude": sizes,
    "shared_path": flag,
    "shock_sd": number(0, 5),
    "market": mapping,
    "week_of_year": lambda name, value: value if value == AUTO else flag(name, value),
    "level": _level,
    "threshold": number(0.001),
    "learners": names,
    "intervals": names,
    "n_units": whole(3, 200),
    "move_counts": _ordered(several(whole(1, 4990), fewest=2)),
    "move_sizes": _ordered(several(sizes)),
    "region_counts": _ordered(several(whole(1, 1000), fewest=2)),
}
BY_TYPE: dict[str, Rule] = {
    "bool": flag,
    "int": whole(-math.inf),
    "float": number(),
    "str": text,
    "list": lambda name, value: _listed(name, value),
    "tuple": lambda name, value: tuple(_listed(name, value)),
    "dict": mapping,
}


@dataclass(frozen=True)
class Declared:
    """A line of a parameters cell. `kind` is its annotation, if it has one."""

    default: Any
    kind: str = ""

    def convert(self, name: str, value: Any) -> Any:
        """By the shared rule for `name`, unless the notebook means something else by it; or by type."""
        if name in SHARED and _passes(SHARED[name], self.default):
            return SHARED[name](name, value)
        if value is self.default:
            return value
        if self.kind:
            return BY_TYPE[self.kind](name, value) if self.kind in BY_TYPE else of_unknown_type(name, value)
        # Without an annotation the default only hints at the type: `size = 1` may take 1.5.
        kind = type(self.default).__name__
        for rule in map(BY_TYPE.get, [kind, "float"] if kind == "int" else [kind]):
            if rule and _passes(rule, value):
                return rule(name, value)
        return of_unknown_type(name, value)


def declarations(source: str) -> dict[str, Declared]:
    """What a cell assigns. A default that is not a literal counts as None."""
    found = {}
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # a cell with IPython's magics
        statements = []
    for node in statements:
        if isinstance(node, ast.AnnAssign | ast.Assign) and node.value:
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            annotation = ast.unparse(node.annotation) if isinstance(node, ast.AnnAssign) else ""
            kind = re.sub(r"Optional\[|\[.*|\]| ?\| ?None|None ?\| ?", "", annotation)
            default = None
            with contextlib.suppress(ValueError, TypeError):
                default = ast.literal_eval(node.value)
            found[ast.unparse(target)] = Declared(default, kind)
    return found


def written(value: Any) -> Any:
    """A list or a mapping as the text that `-p` takes; any other value as it is."""
    is_several = isinstance(value, list | tuple | dict)
    return json.dumps(value, ensure_ascii=False, default=str) if is_several else value


def _listed(name: str, value: Any) -> list[Any]:
    """A list from `[a, b]`, `(a, b)`, `a,b`, `a b` or a single value."""
    if isinstance(value, str):
        written = value.strip().translate(str.maketrans("()", "[]"))
        if "[" not in written:
            return [_loaded(name, word) for word in re.findall(r"[^\s,]+", written)]
        value = _loaded(name, f"[{written}]")
        return value[0] if len(value) == 1 and isinstance(value[0], list) else value
    return list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]


def _loaded(name: str, written: str) -> Any:
    try:
        return yaml.load(written, AsTyped)
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{name} cannot be read from {written!r}. Check its brackets and commas.") from None


def _passes(rule: Rule, value: Any) -> bool:
    try:
        rule("", value)
    except InputError:
        return False
    return True


def _parsed(kind: type, value: Any) -> Any:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return kind(value)
    return value
