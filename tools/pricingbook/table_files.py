"""A table as its page shows it, as CSV."""

import re
from collections.abc import Sequence

import pandas as pd
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from pricinglib.book.tables import MINUS, Column
from pricinglib.textfiles import csv_text

MARKDOWN = MarkdownIt().use(dollarmath_plugin)
NUMBER = re.compile(rf"[-{MINUS}]?\d{{1,3}}(,?\d{{3}})*(\.\d+)?")


def plain_text(markdown: str) -> str:
    """Without links and emphasis. A formula stays TeX, between dollar signs."""
    tokens = MARKDOWN.parseInline(markdown)[0].children or ()
    pieces = (
        f"${t.content}$" if t.type == "math_inline" else t.content for t in tokens if t.type != "html_inline"
    )
    return "".join(pieces).replace("\N{NO-BREAK SPACE}", " ")


def table_as_csv(columns: Sequence[Column]) -> str:
    """Standard errors and the paper's values get columns of their own."""
    written = []
    for column in columns:
        name = plain_text(column.heading)
        has_numbers = column.is_numeric or any(cell.value.startswith(MINUS) for cell in column.cells)
        read = _plain_number if has_numbers else plain_text
        written.append((name, [read(cell.value) for cell in column.cells]))
        if any(cell.error for cell in column.cells):
            written.append((f"{name} (s.e.)", [_plain_number(cell.error) for cell in column.cells]))
        if column.source:
            printed = [_plain_number(cell.paper) for cell in column.cells]
            written.append((f"{name} ({plain_text(column.source)})", printed))
    return csv_text(pd.concat([pd.Series(cells, name=name, dtype=object) for name, cells in written], axis=1))


def _plain_number(shown: str) -> str:
    if NUMBER.fullmatch(shown):
        return shown.replace(MINUS, "-").replace(",", "")
    return "" if shown == "n/a" else plain_text(shown)
