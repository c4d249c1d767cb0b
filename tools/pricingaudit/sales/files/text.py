"""Delimited text: its encoding, its separator, and the signs that it was cut short."""

import codecs
import csv
import io
import re
from itertools import islice

import pandas as pd

from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.options import Options
from pricingaudit.sales.roles.vocabulary import HEADER_ROWS, MAX_COLUMNS, find_header
from pricinglib.errors import InputError
from pricinglib.phrases import plural
from pricinglib.textfiles import SEPARATORS, assumption, detect_separator, encoding_of, is_binary

_SAMPLE = 1 << 18
_SPARE_FIELDS = 3
_PADDING = 30  # empty fields at the end of a row
_ROOMY = 20_000_000  # cells, which a table may span however few it fills


def read_text(data: bytes, options: Options, ledger: Ledger) -> pd.DataFrame:
    """The cells below the header as text, indexed by row number."""
    encoding = options.encoding or encoding_of(data)
    data = _as_utf8(data, encoding)
    sample = data[:_SAMPLE].decode(errors="ignore")
    if not sample.strip():
        raise InputError("The file is empty. Export it again.")
    if is_binary(sample):
        raise InputError("The file is binary, not a table. Save it as CSV, Excel or Parquet.")
    if re.match(r'(?i)\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*")', sample):
        raise InputError("The file is HTML, XML or JSON. Save it as CSV, Excel or Parquet.")
    separator, top, position = _layout(
        _without_padding(data[: 16 * _SAMPLE]).decode(errors="ignore"), options
    )
    header = top[position]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"The file has more than {MAX_COLUMNS:,} columns. Keep those that hold the sales.")
    for number, row in enumerate(top[position + 1 :], position + 2):
        if any(row[len(header) :]):
            raise InputError(_too_many_fields(number))
    _check_ending(data, separator, header)
    data = _without_padding(data, separator)
    if (rows := data.count(b"\n")) * (width := max(map(len, top)) + _SPARE_FIELDS) > max(
        _ROOMY, 4 * len(data)
    ):
        raise InputError(
            f"Row {[len(row) for row in top].index(width - _SPARE_FIELDS) + 1} has {width - _SPARE_FIELDS:,} "
            f"fields, and most of the {rows:,} rows have far fewer. Remove the extra fields or empty rows."
        )
    cells = _parse(data, separator, width).iloc[position + 1 :]
    overflow = (cells.iloc[:, len(header) :] != "").any(axis=1)
    if overflow.any():
        raise InputError(_too_many_fields(overflow.idxmax()))
    ledger.note("format", f"Read as {encoding} text, separated by {SEPARATORS[separator]}.")
    if not options.encoding and (assumed := assumption(data.decode(), encoding)):
        ledger.note("encoding", f"{assumed} If that is garbled, name its code page with --encoding.")
    if position:
        ledger.note("rows_above_header", f"Skipped {plural(position, 'row')} above the header.")
    return cells.iloc[:, : len(header)].set_axis(header, axis=1)


def _as_utf8(data: bytes, encoding: str) -> bytes:
    try:
        data = data.decode(encoding).encode()
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding} text: it is binary, cut short or in another encoding. "
            "Save it as UTF-8, or name the encoding with --encoding."
        ) from None
    return (
        data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    )


def _without_padding(data: bytes, separators: str = "".join(SEPARATORS)) -> bytes:
    """A spreadsheet may end a row with thousands of empty fields, each of which would become a column."""
    for empty in ((separator + field).encode() for separator in separators for field in ("", " ", '""')):
        if empty * _PADDING in data:
            lines = data.split(b"\n")
            for at in (at for at, line in enumerate(lines) if line.endswith(empty * _PADDING)):
                fields = (len(lines[at]) - len(lines[at].rstrip(empty))) // len(empty)
                lines[at] = lines[at][: -fields * len(empty)]
            data = b"\n".join(lines)
    return data


def _rows(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(reader, HEADER_ROWS))
    except csv.Error:
        return [[]]


def _layout(sample: str, options: Options) -> tuple[str, list[list[str]], int]:
    """The separator, the first rows, and the header's position among them."""
    separator = detect_separator(sample[:_SAMPLE])
    top = _rows(sample, separator)
    position, _ = find_header(top, options.named_columns)
    if len(top[position]) < 2:
        raise InputError(
            "The file holds no table: no commas, semicolons, tabs or bars separate its columns, or a "
            "quotation mark is never closed. Save it as CSV, Excel or Parquet."
        )
    return separator, top, position


def _check_ending(data: bytes, separator: str, header: list[str]) -> None:
    """A last line with no line end and too few fields is a cut, unless it is a footnote or a total."""
    *_, before, last = [b"", *data[-_SAMPLE:].split(b"\n")]
    if not last.strip():
        return
    previous, fields = (_rows(line.decode(errors="ignore") + "\n", separator)[0] for line in (before, last))
    if not 0 < len(fields) < len(previous) == len(header) or re.search(rb"(?i)total", last):
        return
    if len(fields) > 1 or f"\n{fields[0]}".encode() in data[: -len(last) - 1] or fields[0].isdigit():
        raise InputError(
            f"The file is truncated: its last line has {len(fields)} of {len(header)} fields. "
            "Export or copy it again."
        )


def _parse(data: bytes, separator: str, width: int) -> pd.DataFrame:
    # A full-width first line fixes the number of columns, and makes the index count rows from 1.
    stream = io.BytesIO(separator.encode() * (width - 1) + b"\n" + data)
    try:
        cells = pd.read_csv(
            stream,
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if line := re.search(r"in line (\d+), saw", str(error)):
            raise InputError(_too_many_fields(int(line[1]) - 1)) from None
        if "Buffer overflow" in str(error):  # what older pandas says of a very long row
            counts = [line.count(separator.encode()) for line in data.split(b"\n")]
            if max(counts) > sorted(counts)[len(counts) // 2]:
                raise InputError(_too_many_fields(counts.index(max(counts)) + 1)) from None
        raise InputError(
            "The file is truncated, or a quotation mark in it is never closed. Export it again."
        ) from None
    for name in cells:  # the parser's own categories take several times as long when most values differ
        codes, texts = pd.factorize(cells[name].to_numpy())
        cells[name] = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
    return cells.iloc[1:]


def _too_many_fields(row: object) -> str:
    return (
        f"Row {row} has more fields than the header. Put quotes round values that contain the separator, "
        "or give every column a name."
    )
