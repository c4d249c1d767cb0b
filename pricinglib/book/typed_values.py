"""Values as a user typed them. YAML alone would make 83 of `0123`, 90 of `1:30` and False of `no`."""

import re
from typing import Any

import yaml

from pricinglib.errors import InputError

WHOLE = r"[-+]?(0|[1-9]\d*)"
DECIMAL = rf"({WHOLE}(\.\d*)?|[-+]?\.\d+)([eE][-+]?\d+)?"


class Spelled(float):
    """A number that keeps its spelling, in case it is wanted as text: the id 2021.10 is not 2021.1."""

    def __new__(cls, text: str) -> "Spelled":
        number = super().__new__(cls, text)
        number.text = text
        return number

    text: str


class AsTyped(yaml.SafeLoader):
    """Plain numbers, true, false and null are read as such. Any other word stays text."""


def _scalar(loader: AsTyped, node: Any) -> Any:
    if re.fullmatch(WHOLE, node.value):
        return int(node.value)
    if re.fullmatch(DECIMAL, node.value):
        return Spelled(node.value)
    return {"true": True, "false": False}.get(node.value.lower(), node.value)


for _kind in ("bool", "int", "float", "timestamp"):
    AsTyped.add_constructor(f"tag:yaml.org,2002:{_kind}", _scalar)


def of_unknown_type(name: str, value: Any) -> Any:
    """For a parameter whose declaration gives no type: a number if that loses nothing of what was typed."""
    value = value.text if isinstance(value, Spelled) else value
    if not isinstance(value, str) or not re.fullmatch(DECIMAL, value):
        return value
    number = int(value) if re.fullmatch(WHOLE, value) else float(value)
    if str(number) != value:
        raise InputError(
            f"{name} could be the number {number} or the text {value}. "
            f"In the notebook, declare it as `{name}: float` or `{name}: str`."
        )
    return number
