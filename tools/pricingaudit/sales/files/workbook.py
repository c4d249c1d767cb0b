"""A workbook's sheet of sales as cells, however far its stray cells lie."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from pricingaudit.sales.ledger import Ledger, listed
from pricingaudit.sales.options import Options
from pricingaudit.sales.roles.vocabulary import HEADER_ROWS, find_header
from pricinglib.errors import InputError, check_choice
from pricinglib.phrases import plural

MAX_SHEET_CELLS = 25_000_000
_CELL = re.compile(rb'<(?:\w+:)?c\s(?:[^>]*?\s)?r=["\']([A-Z]{1,7})(\d{1,10})["\'][^>]*(?<!/)>')
_WHOLE_CELL = re.compile(_CELL.pattern + rb".*?</(?:\w+:)?c>", re.S)
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*|/?)>")
_REPEATED = re.compile(rb'-repeated="(\d{1,12})"')
_ROOMY = 1_000_000  # cells, which a sheet may span however few it fills
_FAR_ROWS, _FAR_COLUMNS, _MOST_STRAYS = 1_000, 50, 100


def read_workbook(path: Path, zipped: bool, options: Options, ledger: Ledger) -> pd.DataFrame:
    try:
        mended = _without_strays(path, ledger) if zipped else {}
        try:
            sheet, rows = _sales_rows(path, mended, options)
        except OverflowError:  # a number too large for its format of time; without formats, dates are serials
            if not zipped:
                raise
            sheet, rows = _sales_rows(path, mended | {"xl/styles.xml": b"<styleSheet></styleSheet>"}, options)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parser's panics are no Exception
        known = isinstance(error, CalamineError | zipfile.BadZipFile)
        cause = "truncated, locked by a password, or an archive" if known else f"damaged ({str(error)[:80]})"
        raise InputError(
            f"The file is not a readable workbook: it is {cause}. Unpack it or save it again."
        ) from None
    if not rows:
        raise InputError(f"Sheet {sheet!r} is empty. Export the file again.")
    numbers, cells = list(rows), list(rows.values())
    position, _ = find_header(cells, options.named_columns)
    ledger.note("format", f"Read sheet {sheet!r} of a workbook.")
    if above := numbers[position] - 1:
        ledger.note("rows_above_header", f"Skipped {plural(above, 'row')} above the header.")
    return pd.DataFrame(cells[position + 1 :], numbers[position + 1 :], cells[position], dtype=object)


def _sales_rows(path: Path, mended: dict[str, bytes], options: Options) -> tuple[str, dict[int, list[Any]]]:
    """The sheet's name, and its filled rows by number. A merged cell applies to each row that it spans."""
    with _copy_with(path, mended) if mended else path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    name, sheet = _sales_sheet(book, options)
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return name, {number: row for number, row in enumerate(rows, 1) if row.count("") < len(row)}


def _sales_sheet(book: CalamineWorkbook, options: Options) -> tuple[str, CalamineSheet]:
    # Excel's own menus never show a very hidden sheet.
    best = [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.VeryHidden]
    scores = {}
    if options.sheet is not None:
        best = [check_choice("sheet", options.sheet, book.sheet_names)]
    for name in best if len(best) > 1 else ():
        top = book.get_sheet_by_name(name).to_python(nrows=HEADER_ROWS)
        scores[name] = (min(find_header(top, options.named_columns)[1], 3), len(top) > 12)
    best = [name for name, score in scores.items() if score == max(scores.values())] or best
    if len(best) != 1:
        text = f"The sales could be on any of the sheets {listed(best)}. Choose one with --sheet."
        raise InputError(text if best else "The workbook has no sheets.")
    return best[0], book.get_sheet_by_name(best[0])


def _copy_with(path: Path, mended: dict[str, bytes]) -> IO[bytes]:
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, mended[name] if name in mended else old.read(name))
    copy.seek(0)
    return copy


def _without_strays(path: Path, ledger: Ledger) -> dict[str, bytes]:
    """The sheets that need mending. The parser fills a sheet's whole rectangle, 32 bytes to a cell."""
    mended, empty = {}, 0
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as file:
                _check_open_document(file)
        for name in (
            name for name in archive.namelist() if name.endswith(".xml") and "sheet" in name.lower()
        ):
            with archive.open(name) as file:
                row, column = _places(file)
            if _area(row, column) > max(_ROOMY, 20 * len(row)):
                limits = _last_before_gap(row, _FAR_ROWS), _last_before_gap(column, _FAR_COLUMNS)
                near = (row <= limits[0]) & (column <= limits[1])
                if 0 < np.count_nonzero(~near) <= _MOST_STRAYS:
                    mended[name] = _cropped(archive.read(name), *limits)
                    strays = plural(int((~near).sum()), "stray cell")
                    ledger.note("stray_cells", f"Skipped {strays} far from all the others on a sheet.")
                    row, column = row[near], column[near]
            empty += _area(row, column) - len(row)
            if max(_area(row, column), empty) > MAX_SHEET_CELLS:
                raise _too_large(row.max(), column.max())
    return mended


def _check_open_document(file: IO[bytes]) -> None:
    """An OpenDocument sheet gives no places: its rows and cells follow each other, each so many times."""
    row = column = rows = columns = earlier = 0
    for chunk in _chunks(file):
        for tag, attributes in _ODS_TAG.findall(chunk):
            times = int(found[1]) if (found := _REPEATED.search(attributes)) else 1
            if tag == b"table":
                earlier, row, rows, columns = earlier + rows * columns, 0, 0, 0
            elif tag == b"table-row":
                row, column = row + times, 0
            else:
                column += times
                rows, columns = (row, max(columns, column)) if b"value" in attributes else (rows, columns)
        if earlier + rows * columns > MAX_SHEET_CELLS:
            raise _too_large(rows, columns)


def _too_large(rows: int, columns: int) -> InputError:
    return InputError(
        f"A sheet reaches row {rows:,} and column {columns:,}; the limit is {MAX_SHEET_CELLS:,} cells, with "
        "the empty ones. Copy the table alone to a new workbook, or save it as CSV."
    )


def _places(file: IO[bytes]) -> tuple[np.ndarray, np.ndarray]:
    """The row and column, from 1, of each cell that holds something."""
    places, count = [np.zeros((2, 0), np.int64)], 0
    for chunk in _chunks(file):
        if found := _CELL.findall(chunk):
            letters, digits = zip(*found, strict=True)
            columns = {text: _column_number(text) for text in set(letters)}
            places.append(np.array([list(map(int, digits)), list(map(columns.get, letters))]))
            if (count := count + len(found)) > MAX_SHEET_CELLS:
                raise _too_large(*places[-1].max(axis=1))
    row, column = np.concatenate(places, axis=1)
    return row, column


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Pieces that end with a whole tag."""
    rest = b""
    while chunk := file.read(1 << 22):
        whole, end, rest = (rest[-1000:] + chunk).rpartition(b">")
        yield whole + end


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _area(row: np.ndarray, column: np.ndarray) -> int:
    return int(row.max(initial=0)) * int(column.max(initial=0))


def _last_before_gap(places: np.ndarray, gap: int) -> int:
    used = np.unique(np.append(places, 0))
    return int(used[np.argmax(np.diff(used, append=used[-1] + gap + 1) > gap)])


def _cropped(sheet: bytes, rows: int, columns: int) -> bytes:
    def kept(cell: re.Match[bytes]) -> bytes:
        return cell[0] if int(cell[2]) <= rows and _column_number(cell[1]) <= columns else b""

    return re.sub(rb"<(\w+:)?dimension\s[^>]*/>", b"", _WHOLE_CELL.sub(kept, sheet), count=1)
