"""Text that comes from a spreadsheet or goes to one: its encoding, and cells that must not run."""

import codecs
import re
from itertools import islice
from typing import Any

import pandas as pd
from charset_normalizer import from_bytes

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}


def detect_encoding(data: bytes) -> str:
    """The encoding of a file, from all of its bytes or its first ones."""
    for name, marks in _MARKS.items():
        if data.startswith(marks):
            return name
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > 0.3 * len(data[:2000]):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _legacy_encoding(data)
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    """Western names give a detector too few accents to go on, so it is asked only about other scripts."""
    found = islice(re.finditer(rb"[\x80-\xff][^,;\t\r\n]*", data), 5000)
    names = b"\n".join(dict.fromkeys(match[0] for match in found))
    if re.search(rb"[\x80-\xff]{3}", names) and (guess := from_bytes(names).best()):
        return guess.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def inert(cell: Any) -> Any:
    """Text that starts like a formula gets a leading apostrophe, which spreadsheets read as "text"."""
    runs = isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r"))
    return f"'{cell}" if runs and not cell[1:].replace(".", "").isdigit() else cell


def as_typed(cell: Any) -> Any:
    """Undo `inert`, for a file of ours that comes back."""
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and inert(cell[1:]) == cell else cell


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    """A table without its index, as CSV to be saved in UTF-8. No cell or heading runs as a formula.

    Text beyond ASCII starts with a byte-order mark, without which Excel on Windows garbles it.
    """
    safe = table.apply(lambda column: column.map(inert) if column.dtype.kind == "O" else column)
    text = safe.rename(columns=inert).to_csv(index=False, float_format=float_format, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"
