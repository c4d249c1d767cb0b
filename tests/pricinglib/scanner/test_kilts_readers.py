import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from pricinglib.errors import InputError
from pricinglib.scanner.readers import kilts, kilts_tables
from pricinglib.scanner.readers.kilts import brand_of, read_kilts, read_products, read_stores
from pricinglib.scanner.readers.kilts_movement import read_movement
from pricinglib.scanner.synthetic import write_kilts_files

HEADER = "STORE,UPC,WEEK,MOVE,QTY,PRICE,SALE,PROFIT,OK\n"
MOVEMENT = HEADER + (
    "2,1200000010,2,10,2,3.5,B,-9.5,1\n"
    "2,1200000010,1,4,1,2.25,,20,1\n"
    "2,4900000020,1,7,1,1.5,G,30.5,1\n"
    "2,4900000020,2,6,1,3,,30.5,1\n"
    "2,1200000010,3,0,1,0,,0,1\n"
    "2,1200000010,4,0,1,0,,0,0\n"
    "2,1200000010,5,0,1,2.25,,20,1\n"
    "2,1200000010,6,3,0,2.25,,20,1\n"
    "2,1200000010,1,4,1,2.25,,20,1\n"
    "9,1200000010,1,5,1,2.25,,20,1\n"
    ",,,39,,,,,\n"
)


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(folder, members):
    with zipfile.ZipFile(folder / "w.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "w.zip"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_kilts_files(tmp_path_factory.mktemp("kilts"), seed=1, upcs=20, stores=4, weeks=30)


def test_each_dropped_row_is_counted_once(tmp_path):
    category = read_kilts(
        write(tmp_path, "w.csv", MOVEMENT), stores=write(tmp_path, "s.csv", "store,zone\n2,1\n9,\n")
    )
    assert {reason for reason, count in category.dropped.items() if count == 1} == set(category.dropped) - {
        "contradicts another row"
    }
    assert len(category.rows) + sum(category.dropped.values()) == 11
    rows = category.rows
    assert rows["price"].tolist() == [2.25, 1.75, 1.5, 3]
    assert rows["quantity"].tolist() == [4, 10, 7, 6]
    assert rows["promo"].tolist() == [0, 1, 1, 0]
    assert rows["margin"].tolist() == [20, -9.5, 30.5, 30.5]
    assert str(rows["week"][0].date()) == "1989-09-14"
    assert rows["log_competitor_price"][0] == pytest.approx(np.log(1.5 / 3) / 2, abs=5e-4)


def _reordered(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())


SAVED_AGAIN = {
    "lower case": lambda text: text.replace(HEADER, HEADER.lower()),
    "other order": _reordered,
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "title and gaps": lambda text: "Movement für 1989\n\n".encode("latin-1") + (text + "\n  \n").encode(),
    "spaces": lambda text: text.replace(",", ", "),
    "floats": lambda text: text.replace("\n2,", "\n2.0,"),
    "R's missing": lambda text: text.replace(",,20", ",NA,20"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("change", SAVED_AGAIN)
def test_a_file_saved_again_reads_the_same(tmp_path, change):
    expected = read_movement(write(tmp_path, "a.csv", MOVEMENT))
    found = read_movement(write(tmp_path, "b.csv", SAVED_AGAIN[change](MOVEMENT)))
    pd.testing.assert_frame_equal(found.rows, expected.rows)
    assert found.dropped == expected.dropped


def test_containers_and_batch_size_change_nothing(tmp_path, files, monkeypatch):
    expected = read_movement(files.movement).rows
    table = pd.read_csv(files.movement, dtype={"PRICE_HEX": str, "PROFIT_HEX": str}).sample(
        frac=1, random_state=0
    )
    table.to_parquet(tmp_path / "w.parquet")
    archive = zipped(tmp_path, {"d/w.csv": table.to_csv(), "__MACOSX/._w.csv": "x", "README.txt": "x"})
    monkeypatch.setattr(kilts_tables, "BATCH_BYTES", 4096)
    for path in (tmp_path / "w.parquet", archive):
        pd.testing.assert_frame_equal(read_movement(path).rows, expected)
    assert len(expected) == len(table.query("OK == 1 and PRICE > 0"))


def test_missing_optional_columns_are_explained(tmp_path):
    category = read_kilts(write(tmp_path, "w.csv", "store,upc,week,price,move\n2,5,1,2.5,3\n"))
    assert [note.split()[5] for note in category.notes] == ["QTY", "SALE", "PROFIT", "OK"]
    assert not {"promo", "margin"} & set(category.rows)


def test_rows_that_contradict_each_other_are_both_dropped(tmp_path):
    text = HEADER + "".join(f"2,5,{week},3,1,2,,20,1\n" for week in range(1, 60)) + "2,5,7,9,1,2,,20,1\n"
    movement = read_movement(write(tmp_path, "w.csv", text))
    assert movement.dropped["contradicts another row"] == 2
    assert 7 not in movement.rows["week"].to_numpy()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("<!DOCTYPE html><p>Sign in</p>", "web page"),
        (b"\0\0\0\0\xc2\xea\x81\x60", "not a CSV"),
        ("COM_CODE,UPC,DESCRIP\n1,2,COLA\n", "no column STORE, WEEK, MOVE, PRICE"),
        ("price," + MOVEMENT, "several columns named PRICE"),
        (MOVEMENT + "2,12000", "2 fields in row 13, not 9. It is cut short"),
        (HEADER[:-1] + ",PROFIT_HEX\n2,5,1,3,1,2,,20,1,40340", "cut short"),
        (MOVEMENT.replace("3.5", "$3.5"), r"'\$3.5' for PRICE in row 2"),
        (MOVEMENT.replace("3.5", "inf"), "inf for PRICE"),
        (HEADER + "2,5,1.5,3,1,2,,20,1\n", "1.5 for WEEK"),
        (HEADER + "2,5,199001,3,1,2,,20,1\n", "199001 for WEEK"),
        (HEADER + "2,1.2E+09,1,3,1,2,,20,1\n2,1.2E+09,1,8,1,4,,20,1\n", "rounded the UPCs"),
        (HEADER + "2,5,1,0,1,0,,0,1\n", r"no usable rows \(no price: 1\)"),
        (gzip.compress(MOVEMENT.encode())[:-12], "cut short"),
        (b"PAR1 and no more", "cut short or damaged"),
    ],
)
def test_a_bad_movement_file_is_named_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"movement file .*bad.csv .*{cause}"):
        read_kilts(write(tmp_path, "bad.csv", content))


def test_a_fault_in_a_later_batch_is_placed_in_the_whole_file(tmp_path, monkeypatch):
    monkeypatch.setattr(kilts_tables, "BATCH_BYTES", 100)
    rows = "".join(f"2,5,{week},3,1,{'two' if week == 50 else 2},,20,1\r\n" for week in range(1, 60))
    with pytest.raises(InputError, match="'two' for PRICE in row 51"):
        read_movement(write(tmp_path, "w.csv", HEADER + rows))


def test_bad_paths_and_archives(tmp_path, files):
    for path, cause in [(tmp_path, "is a folder"), (tmp_path / "none.zip", "does not exist"), (7, "a path")]:
        with pytest.raises(InputError, match=cause):
            read_kilts(path)
    for members, cause in [
        ({"a.csv": "x", "b.csv": "x"}, "a.csv, b.csv"),
        ({"[Content_Types].xml": ""}, "workbook"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_kilts(zipped(tmp_path, members))
    whole = files.movement.read_bytes()
    for broken in (whole[: len(whole) // 2], whole[:500] + bytes(50) + whole[550:]):
        with pytest.raises(InputError, match="half.zip is cut short or damaged"):
            read_kilts(write(tmp_path, "half.zip", broken))


@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.97])
def test_a_cut_store_file_is_refused(tmp_path, files, share):
    whole = zipfile.ZipFile(files.stores).read("demo.dta")
    with pytest.raises(InputError, match="stores file .*demo.dta"):
        read_stores(write(tmp_path, "demo.dta", whole[: int(share * len(whole))]))


def test_a_file_as_long_as_a_spreadsheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(kilts_tables, "SPREADSHEET_ROWS", 12)
    with pytest.raises(InputError, match="spreadsheet has cut it short"):
        read_kilts(write(tmp_path, "w.csv", MOVEMENT))


def test_files_that_do_not_belong_together(tmp_path, files):
    with pytest.raises(InputError, match="upcber.csv lacks 20 of the 20 UPCs in .*wsyn.zip"):
        read_kilts(files.movement, write(tmp_path, "upcber.csv", "UPC,DESCRIP\n5,LAGER\n"))
    with pytest.raises(InputError, match="other.csv gives no zone"):
        read_kilts(files.movement, stores=write(tmp_path, "other.csv", "store,zone\n900,1\n"))
    with pytest.raises(InputError, match="store 1 in two zones"):
        read_stores(write(tmp_path, "twice.csv", "store,zone\n1,1\n1,2\n"))
    with pytest.raises(InputError, match="products file .*demo_syn.zip has no column UPC"):
        read_kilts(files.movement, files.stores, files.products)


def test_a_movement_file_cut_between_rows_is_noticed(tmp_path, files):
    lines = zipfile.ZipFile(files.movement).read("wsyn.csv").splitlines(keepends=True)
    (note,) = read_kilts(write(tmp_path, "w.csv", b"".join(lines[:1000])), files.products).notes
    assert "cut short" in note
    assert read_kilts(files.movement, files.products).notes == ()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16"])
def test_product_names_keep_their_accents(tmp_path, encoding):
    text = "UPC,DESCRIP,SIZE\r\n5,CAFÉ COLA,2 LT\r\n5,AGAIN,1 LT\r\n10,,\r\n"
    assert read_products(write(tmp_path, "u.csv", text.encode(encoding))).to_dict() == {5: "CAFÉ COLA 2 LT"}


def test_short_codes_are_not_one_brand():
    assert brand_of(1200000492) == brand_of(1200099999) != brand_of(1200100000)
    assert brand_of(420) != brand_of(424)


def test_soft_drinks_are_known_by_size_and_products_together(tmp_path, monkeypatch):
    def category(upcs):
        return read_kilts(
            write(tmp_path, "wsdr.csv", HEADER + "".join(f"2,{u},1,3,1,2,,20,1\n" for u in upcs))
        )

    assert not category(kilts.SOFT_DRINKS_UPCS).is_soft_drinks
    monkeypatch.setattr(kilts, "SOFT_DRINKS_ROWS", 5)
    assert category(kilts.SOFT_DRINKS_UPCS).is_soft_drinks
    assert not category(range(5)).is_soft_drinks


def test_padding_and_typographic_signs_change_nothing(tmp_path):
    typed = MOVEMENT.replace("-9.5", "\N{MINUS SIGN}9.5").replace(",G,", ",G\0,")
    plain, padded = (read_movement(write(tmp_path, "w.csv", text)).rows for text in (MOVEMENT, typed))
    assert padded.equals(plain)
