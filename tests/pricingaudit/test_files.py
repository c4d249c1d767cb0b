"""Workbooks, long codes, code pages, and files that are small on disk and vast in memory."""

import io
import zipfile

import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest
from reading import assert_shop, trusted

import pricinglib as pl
from pricingaudit.sales.files import source, text, workbook
from pricingaudit.sales.read import read_sales
from pricinglib.textfiles import as_typed, csv_text, encoding_of, inert


@pytest.fixture
def edited(shop, tmp_path):
    """The shop's workbook, with cells set to a value and a format."""

    def save(cells, sheet="Sheet1"):
        shop.to_excel(path := tmp_path / "sales.xlsx", index=False)
        book = openpyxl.load_workbook(path)
        page = book[sheet] if sheet in book else book.create_sheet(sheet)
        for place, (value, style) in cells.items():
            page[place], page[place].number_format = value, style
        book.save(path)
        return path

    return save


def test_merged_cells_apply_to_their_rows(shop, tmp_path):
    indexed = shop.assign(product="Tea").set_index(["product", "store", "date"])
    indexed.to_excel(tmp_path / "sales.xlsx")
    sales = trusted(tmp_path / "sales.xlsx")
    assert_shop(sales, shop)
    assert list(sales.frame["region"]) == list(shop["store"])


def test_numbers_formatted_as_dates_or_times(shop, edited):
    assert trusted(edited({"B9": (0, "yyyy-mm-dd")})).ledger.dropped == {"no readable date": 1}
    assert trusted(edited({"D9": (0, "yyyy-mm-dd")})).ledger.dropped == {"zero quantity": 1}
    dated = {f"D{row + 2}": (units, "yyyy-mm-dd") for row, units in enumerate(shop["units"])}
    assert_shop(trusted(edited(dated)), shop)
    sales = trusted(edited({"E1": ("hours", "General"), "E5": (1e12, "[h]:mm")}))
    assert_shop(sales, shop)
    assert list(sales.frame["week"]) == list(shop["date"])


@pytest.mark.parametrize("sheet", ["Sheet1", "Notes"])
@pytest.mark.parametrize("place", ["CQ1048576", "XFD1048576", "A1048576"])
def test_a_far_cell_is_skipped(shop, edited, place, sheet):
    sales = trusted(edited({"H1": ("x", "General"), place: (" .", "General")}, sheet))
    assert_shop(sales, shop)
    assert "stray_cells" in [entry.code for entry in sales.ledger.entries]


def test_a_sheet_that_is_vast_throughout_is_refused(edited):
    cells = {f"XFD{1000 * row}": (1, "General") for row in range(1, 200)}
    with pytest.raises(pl.InputError, match=f"column 16,384; the limit is {workbook.MAX_SHEET_CELLS:,}"):
        read_sales(edited(cells))


@pytest.mark.parametrize("rows", [[0], [5], [200], range(321)])
def test_rows_that_end_in_thousands_of_commas(shop, save, monkeypatch, rows):
    lines = shop.to_csv(index=False).splitlines()
    path = save("\n".join(line + "," * 16_000 * (row in rows) for row, line in enumerate(lines)))
    parse, widths = text._parse, []
    monkeypatch.setattr(text, "_parse", lambda *given: widths.append(given[-1]) or parse(*given))
    assert_shop(trusted(path), shop)
    assert widths[0] < 10


def test_tables_that_are_too_wide(shop, save, monkeypatch):
    lines = shop.to_csv(index=False).splitlines()
    with pytest.raises(pl.InputError, match="Row 6 has more fields"):
        read_sales(save("\n".join([*lines[:5], lines[5] + "," * 16_000 + "x", *lines[6:]])))
    with pytest.raises(pl.InputError, match="Row 1 has 1,904 fields"):
        read_sales(save("\n".join([lines[0] + ",x" * 1900, *lines[1:], "\n" * 20_000])))
    monkeypatch.setattr(source, "MAX_CELLS", 1000)
    with pytest.raises(pl.InputError, match="limit of 1,000 cells"):
        read_sales(save(shop.to_parquet()))


def test_long_codes_stay_apart_beside_a_null(shop, tmp_path):
    codes = [10**17 + 1] * 160 + [10**17 + 2] * 159 + [None]
    table = pyarrow.Table.from_pandas(shop).append_column("sku", pyarrow.array(codes, pyarrow.int64()))
    pyarrow.parquet.write_table(table, tmp_path / "sales.parquet")
    assert trusted(tmp_path / "sales.parquet").units == (str(10**17 + 1), str(10**17 + 2))
    with pytest.raises(pl.InputError, match="rounded the codes"):
        read_sales(table.to_pandas())


@pytest.mark.parametrize(
    "names, encoding",
    [
        ("緑茶 おにぎり オレンジジュース 牛乳 食パン 醤油", "shift_jis"),
        ("绿茶 牛奶 方便面 矿泉水 豆腐 酱油", "gbk"),
        ("Молоко Сметана Хлеб Кефир Масло Сыр", "cp1251"),
        ("Masło Żółty Śmietana Kiełbasa Mąka Ryż", "cp1250"),
        ("Crème Müsli Jalapeño Größe Pão Smørbrød", "cp1252"),
        ("Crème Müsli Jalapeño Größe Pão Smørbrød", "mac_roman"),
    ],
)
def test_a_code_page_is_assumed_aloud_and_can_be_named(shop, save, names, encoding):
    path = save(pd.concat(shop.assign(product=name) for name in names.split()), encoding=encoding)
    assumed, named = trusted(path), trusted(path, encoding=encoding)
    (note,) = (note for note in assumed.ledger.notes if "--encoding" in note)
    assert any(repr(name) in note for name in assumed.units) and len(assumed.units) == 6
    assert set(named.units) == set(names.split()) and "--encoding" not in "".join(named.ledger.notes)
    assert encoding != "cp1252" or assumed.units == named.units


def test_one_accent_in_a_heading_is_read_as_windows_1252(shop, save):
    heat = shop.assign(Température=shop.index % 7 * 3.5)
    assert trusted(save(heat, encoding="cp1252")).controls == trusted(save(heat)).controls != ()


def test_a_letter_far_down_a_file_decides_its_encoding():
    assert encoding_of(b"Cola,1\n" * 100_000 + "Café,2".encode()) == "utf-8"


def test_our_csv_opens_in_excel_and_runs_nothing():
    names = ["=1+1", "@cmd", "-2+3", "\t=x", "-0.5", "Thé", "'quoted"]
    written = csv_text(pd.DataFrame({"=unit": pd.Categorical(names), "value": -1.5}))
    assert written.startswith("\ufeff'=unit,value\n'=1+1,-1.5\n")
    assert list(pd.read_csv(io.BytesIO(written.encode()))["'=unit"].map(as_typed)) == names
    assert [inert(name) != name for name in names] == [True] * 4 + [False] * 3
    assert csv_text(pd.DataFrame({"unit": ["tea"]})) == "unit\ntea\n"


@pytest.mark.parametrize("gap", [1, 1_000_000])
def test_an_open_document_sheet_is_measured_first(shop, tmp_path, gap):
    def row(values, before=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{before}{''.join(map(cell.format, values))}</table:table-row>"

    rows = "".join(map(row, [shop.columns, *shop.to_numpy()]))
    rows += f'<table:table-row table:number-rows-repeated="{gap}"><table:table-cell/></table:table-row>'
    rows += row(["x"], '<table:table-cell table:number-columns-repeated="90"/>')
    with zipfile.ZipFile(path := tmp_path / "sales.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr("content.xml", f'<table:table table:name="Sales">{rows}</table:table>')
    if gap == 1:
        assert_shop(trusted(path), shop)
    else:
        with pytest.raises(pl.InputError, match="row 1,000,322 and column 91"):
            read_sales(path)
