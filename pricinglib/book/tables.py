"""Markdown tables, which read the same in JupyterLab and in the book."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.book.names import METHOD_NAMES, label

Digits = int | Mapping[str, int]
MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Cell:
    value: str = ""
    error: str = ""
    paper: str = ""


@dataclass(frozen=True)
class ResultsTable:
    """A table of results with its numbers rounded, and its labels in Markdown."""

    header: list[str]
    rows: list[tuple[str, list[Cell]]]


def escape(text: Any) -> str:
    """Text that Markdown, maths and HTML will all show as it is."""
    marks = r"[\\`*_{}\[\]<>&|$#~!@]|:(?=//)"
    return re.sub(marks, lambda mark: f"&#{ord(mark[0])};", " ".join(str(text).split()))


def listing(items: Iterable[Any]) -> str:
    """Items joined for prose, as in "a, b and c"; "none" if there are none."""
    *rest, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(rest)} and {last}" if rest else last


def in_code(names: Iterable[str]) -> str:
    return listing(f"`{name}`" for name in names)


def tidy(values: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """{row: {quantity: value}} in the shape that `Chapter.table` takes, for values with no standard error."""
    records = [(row, quantity, value) for row, own in values.items() for quantity, value in own.items()]
    return pd.DataFrame(records, columns=["row", "quantity", "value"]).set_index(["row", "quantity"])


def format_number(value: Any, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}".replace("-", MINUS)
    if math.isinf(value):
        return "unbounded"
    return "n/a" if math.isnan(value) else f"{value:z,.{digits}f}".replace("-", MINUS)


def lay_out(
    summary: pd.DataFrame,
    printed: Mapping[Any, str],
    labels: Mapping[str, str],
    heading: str,
    digits: Digits,
) -> ResultsTable:
    """A row per group and a column per quantity. `printed` holds the paper's values."""
    rows, quantities = (summary.index.unique(level) for level in ("row", "quantity"))
    cells = {}
    for (row, quantity), found in summary.to_dict("index").items():
        places, se = _places(digits, quantity), found.get("se", math.nan)
        cells[row, quantity] = Cell(
            format_number(found["value"], places),
            _error(se, places) if 1e-12 < se < math.inf else "",
            printed.get((row, quantity), "").replace("-", MINUS),
        )
    return ResultsTable(
        [heading, *(labels.get(q, _heading(q)) for q in quantities)],
        [(_row_label(row, labels), [cells.get((row, q), Cell()) for q in quantities]) for row in rows],
    )


def summary_table(layout: ResultsTable, source: str) -> str:
    """Our value, its standard error, and below them the paper's, after the word `source`."""

    def show(cell: Cell) -> str:
        error = f'&nbsp;<small class="se">±&nbsp;{cell.error}</small>' if cell.error else ""
        paper = f'<br><small class="paper">{source}&nbsp;{cell.paper}</small>' if cell.paper else ""
        return cell.value + error + paper

    body = [[name, *map(show, cells)] for name, cells in layout.rows]
    return _markdown(layout.header, body, [False] + [True] * (len(layout.header) - 1))


def frame_table(frame: pd.DataFrame, digits: Digits, markdown: bool) -> str:
    """Any DataFrame; a named index is shown too. Text is escaped unless it is the author's `markdown`."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    show = str if markdown else escape

    def cell(column: Any, value: Any) -> str:
        if isinstance(value, Real | np.bool_):
            return format_number(value, _places(digits, column))
        return "" if value is None or value is pd.NA else show(value)

    body = [[cell(*pair) for pair in record.items()] for record in frame.to_dict("records")]
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    return _markdown([show(name) for name in frame.columns], body, numeric)


def _error(se: float, places: int) -> str:
    """More digits for a standard error that would otherwise look like zero."""
    return format_number(se, max(places, math.ceil(-math.log10(2 * se) + 1e-9)))


def _places(digits: Digits, name: str) -> int:
    return digits if isinstance(digits, int) else digits.get(name, 3)


def _heading(quantity: str) -> str:
    return label(quantity) if quantity in METHOD_NAMES else quantity.replace("_", " ").capitalize()


def _row_label(row: str, labels: Mapping[str, str]) -> str:
    def show(place: int, part: str) -> str:
        if part not in METHOD_NAMES:
            return escape(part.replace("_", " "))
        return METHOD_NAMES[part].removeprefix("the ") if place else label(part)

    parts = (labels.get(part, show(place, part)) for place, part in enumerate(str(row).split("/")))
    return labels.get(row, ", ".join(parts))


def _markdown(header: Sequence[str], body: Sequence[Sequence[str]], right: Sequence[bool]) -> str:
    rule = ["---:" if flush else ":---" for flush in right]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *body))
