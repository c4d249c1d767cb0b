"""Text that comes from a spreadsheet or goes to one: its encoding, its separator, and inert cells."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
SAMPLE_LINES = 200
# What spreadsheets and tills save. The fewer the candidates, the fewer names it takes to tell them apart.
WESTERN = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
COMMON = (*WESTERN, "cp1251", "cp932", "cp949", "gb18030")
ALL = (*COMMON, "cp874", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "mac_roman")


def detect_encoding(data: bytes, among: Sequence[str] = ALL) -> str:
    """The likeliest encoding. Outside Unicode it takes several different names to be sure."""
    import chardet  # here, so that a chapter which only writes CSV does not wait for it

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=among, compat_names=False)
    return found["encoding"] or "cp1252"  # chardet takes NUL padding for a binary file


def detect_separator(text: str) -> str:
    """The one of `SEPARATORS` that makes the most regular table of the first lines."""
    import clevercsv

    sample = "\n".join(text.replace("\0", "").splitlines()[:SAMPLE_LINES])
    dialect = clevercsv.Sniffer().sniff(sample, list(SEPARATORS))
    return dialect.delimiter if dialect and dialect.delimiter else ","


def is_binary(text: str) -> bool:
    """Whether decoded bytes are no text. The NULs that pad a fixed-width export do not count."""
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text))
    return controls > 0.02 * len(text) or ("\0" in text and not re.search(r"[\r\n]", text))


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
