"""A table as columns of rounded cells, and as Markdown that reads the same in JupyterLab and in the book."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.book.names import label
from pricinglib.phrases import listing

Digits = int | Mapping[str, int]
MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Cell:
    """Our value, its standard error and the paper's value, as they are shown."""

    value: str = ""
    error: str = ""
    paper: str = ""


@dataclass(frozen=True)
class Column:
    """Its heading and cells are Markdown. `source` is the word before each of the paper's values."""

    heading: str
    cells: list[Cell]
    is_numeric: bool = False
    source: str = ""


def escape(text: Any) -> str:
    """Text that Markdown, maths and HTML will all show as it is."""
    marks = r"[\\`*_{}\[\]<>&|$#~!@]|:(?=//)"
    return re.sub(marks, lambda mark: f"&#{ord(mark[0])};", " ".join(str(text).split()))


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


def with_error(value: float, se: float, digits: int, paper: str = "") -> Cell:
    """A standard error that would look like zero gets more digits."""
    error = ""
    if 1e-12 < se < math.inf:
        error = format_number(se, max(digits, math.ceil(-math.log10(2 * se) + 1e-9)))
    return Cell(format_number(value, digits), error, paper.replace("-", MINUS))


def summary_columns(
    summary: pd.DataFrame,
    printed: Mapping[Any, str],
    labels: Mapping[str, str],
    heading: str,
    digits: Digits,
    source: str = "paper",
) -> list[Column]:
    """The groups' names, and then a column for each quantity. `printed` holds the paper's values."""
    cells = {
        key: with_error(
            found["value"], found.get("se", math.nan), _places(digits, key[1]), printed.get(key, "")
        )
        for key, found in summary.to_dict("index").items()
    }
    rows = summary.index.unique("row")
    names = [labels.get(row, label(str(row), labels, lambda part: escape(_words(part)))) for row in rows]
    columns = [Column(heading, list(map(Cell, names)))]
    for quantity in summary.index.unique("quantity"):
        own = [cells.get((row, quantity), Cell()) for row in rows]
        title = labels.get(quantity, label(quantity, otherwise=lambda part: _words(part).capitalize()))
        columns.append(Column(title, own, True, source if any(cell.paper for cell in own) else ""))
    return columns


def frame_columns(frame: pd.DataFrame, digits: Digits, markdown: bool) -> list[Column]:
    """Any DataFrame; a named index is shown too. Text is escaped unless it is the author's `markdown`."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    show = str if markdown else escape

    def cell(name: Any, value: Any) -> Cell:
        if isinstance(value, Cell):
            return value
        if isinstance(value, Real | np.bool_):
            return Cell(format_number(value, _places(digits, name)))
        return Cell("" if value is None or value is pd.NA else show(value))

    columns = []
    for name, values in frame.items():
        cells = [cell(name, value) for value in values]
        is_numeric = pd.api.types.is_numeric_dtype(values) or any(one.error for one in cells)
        columns.append(Column(show(name), cells, is_numeric))
    return columns


def as_markdown(columns: Sequence[Column]) -> str:
    """A standard error follows its value, and the paper's value stands below."""

    def lines(column: Column) -> list[str]:
        shown = [column.heading, "---:" if column.is_numeric else ":---"]
        for cell in column.cells:
            error = f'&nbsp;<small class="se">±&nbsp;{cell.error}</small>' if cell.error else ""
            paper = (
                f'<br><small class="paper">{column.source}&nbsp;{cell.paper}</small>' if cell.paper else ""
            )
            shown.append(cell.value + error + paper)
        return shown

    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*map(lines, columns), strict=True))


def from_note(note: Mapping[str, Any]) -> list[Column]:
    """The columns that a chapter left in an output's metadata, from which a build writes their files."""
    return [Column(**{**own, "cells": [Cell(**cell) for cell in own["cells"]]}) for own in note["columns"]]


def _places(digits: Digits, name: str) -> int:
    return digits if isinstance(digits, int) else digits.get(name, 3)


def _words(name: str) -> str:
    return name.replace("_", " ")
