"""A table as its page shows it, read back from the chapter's Markdown, and the same table as CSV."""

import re
from dataclasses import dataclass
from itertools import zip_longest

import pandas as pd
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from pricinglib.book.tables import MINUS, Cell
from pricinglib.textfiles import csv_text

MARKDOWN = MarkdownIt().use(dollarmath_plugin)
CELL = re.compile(
    r'(?P<value>.*?)(&nbsp;<small class="se">±&nbsp;(?P<error>[^<]*)</small>)?'
    r'(<br><small class="paper">(?P<source>[^<]*)&nbsp;(?P<paper>[^<]*)</small>)?'
)
NUMBER = re.compile(rf"[-{MINUS}]?\d{{1,3}}(,?\d{{3}})*(\.\d+)?")


@dataclass(frozen=True)
class Column:
    """Its heading and cells are Markdown. `source` is the word before each of the paper's values."""

    heading: str
    cells: list[Cell]
    is_numeric: bool
    source: str


def columns_of(table: str) -> list[Column]:
    header, rule, *body = (line[2:-2].split(" | ") for line in table.splitlines())
    columns = []
    for heading, side, *texts in zip_longest(header, rule, *body, fillvalue=""):
        parts = [found.groupdict("") for found in map(CELL.fullmatch, texts) if found]
        cells = [Cell(part["value"], part["error"], part["paper"]) for part in parts]
        is_numeric = side.endswith(":") or any(cell.error or cell.value.startswith(MINUS) for cell in cells)
        columns.append(
            Column(heading, cells, is_numeric, max((part["source"] for part in parts), default=""))
        )
    return columns


def plain_text(markdown: str) -> str:
    """Without links and emphasis. A formula stays TeX, between dollar signs."""
    tokens = MARKDOWN.parseInline(markdown)[0].children or ()
    pieces = (
        f"${t.content}$" if t.type == "math_inline" else t.content for t in tokens if t.type != "html_inline"
    )
    return "".join(pieces).replace("\N{NO-BREAK SPACE}", " ")


def table_as_csv(table: str) -> str:
    """Standard errors and the paper's values get columns of their own."""
    written = []
    for column in columns_of(table):
        name = plain_text(column.heading)
        read = _plain_number if column.is_numeric else plain_text
        written.append((name, [read(cell.value) for cell in column.cells]))
        if any(cell.error for cell in column.cells):
            written.append((f"{name} (s.e.)", [_plain_number(cell.error) for cell in column.cells]))
        if column.source:
            written.append(
                (
                    f"{name} ({plain_text(column.source)})",
                    [_plain_number(cell.paper) for cell in column.cells],
                )
            )
    return csv_text(pd.concat([pd.Series(cells, name=name, dtype=object) for name, cells in written], axis=1))


def _plain_number(shown: str) -> str:
    if NUMBER.fullmatch(shown):
        return shown.replace(MINUS, "-").replace(",", "")
    return "" if shown == "n/a" else plain_text(shown)
