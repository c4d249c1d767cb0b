"""From a path or a DataFrame to a table of raw cells, within the limits on size."""

import os
import zipfile
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow
import pyarrow.parquet

from pricingaudit.sales.files.text import read_text
from pricingaudit.sales.files.workbook import read_workbook
from pricingaudit.sales.ledger import Ledger
from pricingaudit.sales.options import Options
from pricingaudit.sales.roles.columns import holds_dates
from pricingaudit.sales.roles.vocabulary import HEADER_ROWS, MAX_COLUMNS
from pricinglib.errors import InputError
from pricinglib.panel import not_pandas

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str]

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_CELLS = 400_000_000
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_PACKED = (b"\x1f\x8b", b"\xfd7zX", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
_STATISTICS = {
    **dict.fromkeys([".rds", ".rda", ".rdata"], "R's own format. Save it as CSV with write.csv"),
    ".dta": "Stata's own format. Save it as CSV with export delimited",
    ".sav": "SPSS's own format. Save it as CSV",
    ".sas7bdat": "SAS's own format. Save it as CSV",
}
_TEXT = (pyarrow.string(), pyarrow.large_string())
_WHOLE = {pyarrow.int64(): pd.Int64Dtype(), pyarrow.uint64(): pd.UInt64Dtype()}
_SPLIT = "Split it by product, or sum it to weeks first."


def read_cells(source: Source, options: Options, ledger: Ledger) -> pd.DataFrame:
    """Cells as the source holds them, under tidy names, indexed by the row numbers that a user sees."""
    if isinstance(source, pd.DataFrame):
        cells = _from_frame(source)
    elif isinstance(source, str | os.PathLike):
        try:
            cells = _from_file(Path(source).expanduser(), options, ledger)
        except OSError as error:
            raise InputError(f"Cannot read {source}: {error.strerror or error}. Check the path.") from None
        except MemoryError:
            raise InputError(f"The file does not fit in this machine's memory. {_SPLIT}") from None
    else:
        raise not_pandas(source, "a file's path or a pandas DataFrame")
    _check_shape(*cells.shape)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in cells.columns]
    names = [" ".join(name.replace("\ufeff", "").split()) for name in names]
    names = ["" if name.startswith("Unnamed: ") else name for name in names]
    if names[:1] == [""] and len(cells) and holds_dates(cells.iloc[:, 0]):
        names[0] = "(first column)"  # an index of dates
    return cells.set_axis(names, axis=1).loc[:, [bool(name) for name in names]]


def _from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if not levels and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(names="", allow_duplicates=True)
    frame = frame.reset_index(levels) if levels else frame
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _from_file(path: Path, options: Options, ledger: Ledger) -> pd.DataFrame:
    """The first bytes decide the format, since extensions often lie."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give the path of a CSV, Excel or Parquet file.")
    _check_bytes(size)
    with path.open("rb") as file:
        start = file.read(4)
    if start in (_ZIP, _OLD_EXCEL):
        _check_bytes(_unpacked_size(path))
        return read_workbook(path, start == _ZIP, options, ledger)
    if options.sheet is not None:
        raise InputError("The file is not a workbook, so it has no sheets. Leave out --sheet.")
    if start == _PARQUET:
        return _from_parquet(path, ledger)
    if path.suffix.lower() in _STATISTICS:
        raise InputError(f"The file is in {_STATISTICS[path.suffix.lower()]}, and read that.")
    if start.startswith(_PACKED):
        raise InputError("The file is compressed. Unpack it first.")
    data = path.read_bytes()
    _check_shape(max(data.count(b"\n"), data.count(b"\r")) - HEADER_ROWS, 1)
    return read_text(data, options, ledger)


def _from_parquet(path: Path, ledger: Ledger) -> pd.DataFrame:
    try:
        with path.open("rb") as handle:
            file = pyarrow.parquet.ParquetFile(handle)
            _check_shape(file.metadata.num_rows, file.metadata.num_columns)
            text = [field.name for field in file.schema_arrow if field.type in _TEXT]
            table = pyarrow.parquet.ParquetFile(handle, read_dictionary=text).read()
            frame = table.to_pandas(types_mapper=_WHOLE.get)  # as floats, long codes would merge
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError):
        raise InputError("The Parquet file is truncated or damaged. Export it again.") from None
    ledger.note("format", "Read as Parquet.")
    return _from_frame(frame)


def _unpacked_size(path: Path) -> int:
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        return 0


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file holds {size / 1e9:.1f} GB; the limit is {MAX_BYTES / 1e9:g} GB. {_SPLIT}")


def _check_shape(rows: int, columns: int) -> None:
    sizes = {
        "rows": (rows, MAX_ROWS),
        "columns": (columns, MAX_COLUMNS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for noun, (count, most) in sizes.items():
        if count > most:
            remedy = _SPLIT if noun == "rows" else "Keep only the columns that hold the sales."
            raise InputError(f"The table is beyond the limit of {most:,} {noun}. {remedy}")
