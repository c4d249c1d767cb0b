"""Named columns from a Kilts file, a batch at a time: CSV, Stata or Parquet, zipped or not."""

import csv
import gzip
import io
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from pricinglib.errors import InputError
from pricinglib.textfiles import detect_separator, encoding_of, is_binary

FilePath = str | os.PathLike[str]

HEAD_BYTES = 1 << 20  # holds the whole of any product file
BATCH_BYTES = 1 << 23
SPREADSHEET_ROWS = 1 << 20
MISSING = ["", " ", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"]
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, struct.error, StopIteration, ValueError)


@dataclass(frozen=True)
class FileFormat:
    """One kind of Kilts file. Columns are matched by name, in any order and letter case."""

    role: str
    example: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()

    def fault(self, path: FilePath, cause: str) -> InputError:
        return InputError(f"The {self.role} file {os.fspath(path)} {cause}")


class _Unusable(Exception):
    """Why a file cannot be read, as the rest of a sentence that starts with its name."""


def read_batches(path: FilePath, layout: FileFormat) -> Iterator[pd.DataFrame]:
    """The layout's columns under lower-case names: text stripped, all else floats with NaN for a gap."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The {layout.role} file must be a path, such as {layout.example}, not {path!r}.")
    rows = 0
    try:
        with ExitStack() as stack:
            for batch in _batches(_open(Path(path).expanduser(), stack), layout):
                rows += len(batch)
                yield _typed(batch, layout)
        if rows == 0:
            raise _Unusable("has column names and no rows. Download it again.")
        if rows == SPREADSHEET_ROWS - 1:
            raise _Unusable(f"has {rows:,} rows, so a spreadsheet has cut it short. Use the original.")
    except _Unusable as cause:
        raise layout.fault(path, str(cause)) from None
    except (PermissionError, NotImplementedError) as error:
        raise layout.fault(path, f"cannot be opened ({error}). Supply a readable, unzipped copy.") from None
    except DAMAGE as error:
        raise layout.fault(path, f"is cut short or damaged ({error}). Download it again.") from None


def _open(path: Path, stack: ExitStack) -> Any:
    if path.is_dir():
        raise _Unusable("is a folder. Give the path of the file in it.")
    if not path.exists():
        raise _Unusable(f"does not exist: there is nothing at {path.resolve()}.")
    stream = stack.enter_context(path.open("rb"))
    magic = _head(stream)
    if magic.startswith(b"\x1f\x8b"):
        return stack.enter_context(gzip.open(stream))
    if not magic.startswith(b"PK"):
        return stream
    if not zipfile.is_zipfile(stream):
        raise _Unusable("is cut short or damaged: the end of the zip archive is missing. Download it again.")
    archive = stack.enter_context(zipfile.ZipFile(stream))
    if "[Content_Types].xml" in archive.namelist():
        raise _Unusable("is a spreadsheet workbook. Use the Kilts Center's own file, or save it as CSV.")
    files = [item for item in archive.infolist() if not item.is_dir() and Path(item.filename).name[0] != "."]
    tables = [item for item in files if item.filename.lower().endswith((".csv", ".dta", ".parquet"))] or files
    if len(tables) != 1:
        names = ", ".join(item.filename for item in tables[:5]) or "nothing"
        raise _Unusable(f"should hold one table, and holds {names}. Unzip it and give the one you mean.")
    if tables[0].flag_bits & 1:
        raise _Unusable("is protected by a password. Unzip it first.")
    return stack.enter_context(archive.open(tables[0]))


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    return head


def _batches(stream: IO[bytes], layout: FileFormat) -> Iterator[pd.DataFrame]:
    head = _head(stream)
    if not head.strip():
        raise _Unusable("is empty. Download it again.")
    if head.startswith(b"PAR1"):
        parquet = pyarrow.parquet.ParquetFile(stream)
        names = _wanted(parquet.schema_arrow.names, layout)
        for batch in parquet.iter_batches(1 << 18, columns=list(names)):
            yield batch.to_pandas(ignore_metadata=True).rename(columns=names)
    elif re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", head):
        table = pd.read_stata(io.BytesIO(stream.read()), convert_categoricals=False)
        names = _wanted(list(table.columns), layout)
        yield table[list(names)].rename(columns=names)
    else:
        yield from _csv_batches(stream, head, layout)


def _wanted(columns: list[str], layout: FileFormat) -> dict[str, str]:
    """The file's names for the layout's columns, mapped to ours."""
    plain = [name.strip(" \t\xa0\"'").lower() for name in columns]
    if missing := [name.upper() for name in layout.required if name not in plain]:
        found = ", ".join(columns[:12])[:120] + (", ..." if len(columns) > 12 else "")
        raise _Unusable(
            f"has no column {', '.join(missing)}; it has {found}. Expected a file like {layout.example}."
        )
    known = layout.required + layout.optional
    if repeated := [name.upper() for name in known if plain.count(name) > 1]:
        raise _Unusable(f"has several columns named {repeated[0]}. Keep one of them.")
    return {theirs: ours for theirs, ours in zip(columns, plain, strict=True) if ours in known}


def _csv_batches(stream: IO[bytes], head: bytes, layout: FileFormat) -> Iterator[pd.DataFrame]:
    encoding, lines = _decode(head, layout)
    start, delimiter, columns = _find_header(lines, layout)
    names = _wanted(columns, layout)
    if not any(lines[start + 1 :]):
        return
    if columns[-1].upper().endswith("_HEX") and _ends_within_a_hex_field(stream):
        raise _Unusable("is cut short in the middle of its last row. Download it again.")
    decimal_comma = delimiter != "," and any(re.search(r"\d,\d", line) for line in lines[start + 1 :])
    options = (
        pyarrow.csv.ReadOptions(use_threads=False, column_names=columns),  # so that an error names its row
        pyarrow.csv.ParseOptions(delimiter=delimiter, invalid_row_handler=_skip_if_blank),
        pyarrow.csv.ConvertOptions(
            include_columns=list(names),
            column_types={k: pa.string() if v in layout.text else pa.float64() for k, v in names.items()},
            null_values=MISSING,
            decimal_point="," if decimal_comma else ".",
        ),
    )
    for rows_above, block in _blocks(stream, encoding, start + 1):
        try:
            yield pyarrow.csv.read_csv(block, *options).to_pandas().rename(columns=names)
        except pa.ArrowInvalid as error:
            raise _Unusable(_explain(str(error), columns, rows_above)) from None


def _blocks(stream: IO[bytes], encoding: str, skipped: int) -> Iterator[tuple[int, Any]]:
    """Whole lines as UTF-8, each block with the number of lines above it.

    They are copied into Arrow's own memory: if its background threads still hold a Python object when the
    interpreter exits, the process aborts.
    """
    with io.TextIOWrapper(stream, encoding, errors="replace") as text:
        for _ in range(skipped):
            text.readline()
        while lines := text.read(BATCH_BYTES) + text.readline():
            copy = pa.BufferOutputStream()
            copy.write(lines.replace("\0", "").replace("\N{MINUS SIGN}", "-").encode())
            yield skipped, pa.BufferReader(copy.getvalue())
            skipped += lines.count("\n")


def _decode(head: bytes, layout: FileFormat) -> tuple[str, list[str]]:
    """The encoding and the first lines. Kilts files are Latin-1; a copy saved again may be Unicode."""
    encoding = encoding_of(head)
    text = head.decode(encoding, errors="replace").removeprefix("\ufeff")
    if is_binary(text):
        raise _Unusable(f"is not a CSV, Stata or Parquet file. Expected a file like {layout.example}.")
    if re.match(r"\s*<(!doctype|html)", text, re.IGNORECASE):
        raise _Unusable("is a web page, not data. The download failed; fetch it again in a browser.")
    return encoding, re.split(r"\r\n|\r|\n", text)


def _find_header(lines: list[str], layout: FileFormat) -> tuple[int, str, list[str]]:
    """The number of the opening line that holds most of the required names, the delimiter, and its cells."""
    delimiter = detect_separator("\n".join(lines))
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines[:20]]
    header = max(rows, key=lambda row: sum(name.strip().lower() in layout.required for name in row))
    return rows.index(header), delimiter, header


def _ends_within_a_hex_field(stream: IO[bytes]) -> bool:
    """A cut there leaves the right number of fields. Archives need no such check: they have a checksum."""
    if not isinstance(stream, io.BufferedReader):
        return False
    stream.seek(-17, os.SEEK_END)
    tail = stream.read()
    stream.seek(0)
    return bool(re.search(rb",[0-9A-F]{0,15}\Z", tail))


def _skip_if_blank(row: Any) -> str:
    return "error" if row.text.strip(" \t,;|\x1a") else "skip"


def _explain(error: str, columns: list[str], rows_above: int) -> str:
    if found := re.search(r"Row #(\d+): Expected (\d+) columns, got (\d+)", error):
        row, expected, got = rows_above + int(found[1]), int(found[2]), int(found[3])
        cause = "It is cut short or damaged" if got < expected else "A value may hold an unquoted delimiter"
        return f"has {got} fields in row {row:,}, not {expected}. {cause}; mend the row or download it again."
    if found := re.search(r"column #(\d+): Row #(\d+): .*invalid value ('.{0,40})", error):
        name, row = columns[int(found[1])], rows_above + int(found[2])
        return f"has {found[3]} for {name} in row {row:,}, where a plain number belongs. Mend that row."
    return f"is not a readable CSV file ({error[:200]}). Download it again."


def _typed(batch: pd.DataFrame, layout: FileFormat) -> pd.DataFrame:
    for name in batch.columns:
        if name in layout.text:
            batch[name] = batch[name].astype("string").fillna("").str.strip()
            continue
        try:
            values = batch[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise _Unusable(f"holds text in column {name.upper()}, where numbers belong.") from None
        wrong = np.isinf(values) | (values > np.floor(values) if name in layout.whole else False)
        if wrong.any():
            raise _Unusable(f"has {values[wrong][0]:g} for {name.upper()}, which cannot be right. Mend it.")
        batch[name] = values
    return batch
