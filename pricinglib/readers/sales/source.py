"""From a path or a DataFrame to a table of raw cells, within the limits on size."""

import os
import zipfile
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow
import pyarrow.parquet
from python_calamine import CalamineError, CalamineWorkbook

from pricinglib.errors import InputError, check_choice
from pricinglib.readers.sales.ledger import Ledger, counted, listed
from pricinglib.readers.sales.options import Options
from pricinglib.readers.sales.text import read_text
from pricinglib.readers.sales.vocabulary import HEADER_ROWS, find_header

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str]

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_PACKED = (b"\x1f\x8b", b"\xfd7zX", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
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
    else:
        raise InputError(f"Expected a file's path or a pandas DataFrame, not {type(source).__name__}.")
    _check_rows(len(cells))
    names = [" ".join(str(name).replace("\ufeff", "").split()) for name in cells.columns]
    named = [bool(name) and not name.startswith("Unnamed: ") for name in names]
    return cells.set_axis(names, axis=1).loc[:, named]


def _from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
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
        return _from_workbook(path, start == _ZIP, options, ledger)
    if options.sheet is not None:
        raise InputError("The file is not a workbook, so it has no sheets. Leave out --sheet.")
    if start == _PARQUET:
        return _from_parquet(path, ledger)
    if start.startswith(_PACKED):
        raise InputError("The file is compressed. Unpack it first.")
    data = path.read_bytes()
    _check_rows(data.count(b"\n") - HEADER_ROWS)
    return read_text(data, options, ledger)


def _from_parquet(path: Path, ledger: Ledger) -> pd.DataFrame:
    try:
        with path.open("rb") as handle:
            file = pyarrow.parquet.ParquetFile(handle)
            _check_rows(file.metadata.num_rows)
            frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError):
        raise InputError("The Parquet file is truncated or damaged. Export it again.") from None
    ledger.note("format", "Read as Parquet.")
    return _from_frame(frame)


def _from_workbook(path: Path, zipped: bool, options: Options, ledger: Ledger) -> pd.DataFrame:
    try:
        if zipped:
            with zipfile.ZipFile(path) as archive:
                _check_bytes(sum(member.file_size for member in archive.infolist()))
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheet = _sales_sheet(book, options)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            "The file is not a readable workbook: it is truncated, locked by a password, or an archive. "
            "Unpack it or save it again."
        ) from None
    if not rows:
        raise InputError(f"Sheet {sheet!r} is empty. Export the file again.")
    position, _ = find_header(rows, options.named_columns)
    ledger.note("format", f"Read sheet {sheet!r} of a workbook.")
    if position:
        ledger.note("rows_above_header", f"Skipped {counted(position, 'row')} above the header.")
    index = pd.RangeIndex(position + 2, len(rows) + 1)
    return pd.DataFrame(rows[position + 1 :], index=index, columns=rows[position], dtype=object)


def _sales_sheet(book: CalamineWorkbook, options: Options) -> str:
    if options.sheet is not None:
        return check_choice("sheet", options.sheet, book.sheet_names)
    if len(book.sheet_names) == 1:
        return book.sheet_names[0]
    scores = {}
    for name in book.sheet_names:
        top = book.get_sheet_by_name(name).to_python(nrows=HEADER_ROWS)
        scores[name] = (min(find_header(top, options.named_columns)[1], 3), len(top) > 12)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        raise InputError(f"The sales could be on any of the sheets {listed(best)}. Choose one with --sheet.")
    return best[0]


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file holds {size / 1e9:.1f} GB; the limit is {MAX_BYTES / 1e9:g} GB. {_SPLIT}")


def _check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"The table is beyond the limit of {MAX_ROWS:,} rows. {_SPLIT}")
