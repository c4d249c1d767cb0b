"""Text that comes from a spreadsheet, with its encoding and separator, and text that must stay inert."""

import re
from typing import Any

import pandas as pd

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
SAMPLE_LINES = 200
_TEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: f"${mark}$" for mark in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "*": "{*}", "\N{NO-BREAK SPACE}": "~", "\N{MINUS SIGN}": "$-$"}
    | {"±": r"$\pm$", "τ": r"$\tau$", "σ": r"$\sigma$", "≤": r"$\leq$", "≥": r"$\geq$"}
)


def encoding_of(data: bytes) -> str:
    """Unicode if the bytes are that, and otherwise Windows-1252, which Western spreadsheets save."""
    from bs4 import UnicodeDammit  # here, so that a chapter which only writes CSV does not wait for it

    return UnicodeDammit(data or b" ", user_encodings=["utf-8", "cp1252"]).original_encoding or "utf-8"


def assumption(text: str, encoding: str) -> str:
    """For text that was not Unicode: a sentence that shows what was made of a name in it."""
    if encoding.lower().startswith("utf") or not (letter := re.search(r"[^\0-\x7f]", text)):
        return ""
    near = text[max(letter.start() - 30, 0) : letter.start() + 30]
    name = next(cell for cell in re.split(r'[,;\t|"\r\n]', near) if not cell.isascii())
    return f"The file is not Unicode, so it was read as {encoding}, which gives names such as {name!r}."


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


def tex_text(text: str) -> str:
    """Text that LaTeX prints as it is, on one line."""
    return text.replace("\n", " ").translate(_TEX)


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
