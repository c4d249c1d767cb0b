"""What chapters use to check parameters and show results, and what turns chapters into a site."""

from importlib import import_module
from typing import Any

_HOMES = {
    "Chapter": "chapter",
    "agreement": "wording",
    "caution": "wording",
    "choice": "parameters",
    "clear": "wording",
    "colours": "figures",
    "count": "parameters",
    "counted": "wording",
    "each": "wording",
    "escape": "tables",
    "file": "parameters",
    "file_students": "students",
    "flag": "parameters",
    "label": "names",
    "listing": "tables",
    "looks": "figures",
    "named": "names",
    "number": "parameters",
    "panels": "figures",
    "paper_value": "paper",
    "percent": "wording",
    "show_explorer": "explorer",
    "some": "wording",
    "span": "wording",
    "text": "parameters",
    "tidy": "tables",
    "whole": "parameters",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pricinglib.book' has no attribute {name!r}")
    return getattr(import_module(f"pricinglib.book.{_HOMES[name]}"), name)
