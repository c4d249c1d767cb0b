"""`FILE:NAME` runs the file that it names, and no other."""

import sys
from pathlib import Path

import pytest

import pricinglib as pl
from pricinglib.book.users_files import find, run_file


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("v2").mkdir()


def loaded(reference):
    return find("learners", reference, run_file)


def test_files_of_one_name_and_their_helpers_stay_apart():
    for folder in (".", "v2"):
        Path(folder, "firm_helper.py").write_text(f"place = {folder!r}")
        Path(folder, "firm.py").write_text(
            "import firm_helper\ndef draw(seed): return {'x': firm_helper.place}"
        )
    found = [loaded(reference) for reference in ("firm:draw", "v2/firm:draw", "firm.py:draw")]
    assert [pl.replicate(draw, 1, jobs=2).x[0] for draw in found] == [".", "v2", "."]


def test_a_missing_file_is_not_looked_for_elsewhere():
    Path("firm.py").write_text("draw = 1")
    with pytest.raises(pl.InputError, match="Define draw in a file v2.firm.py"):
        loaded("v2/firm:draw")


@pytest.mark.parametrize("name", ["test", "random", "pandas", "my model-2"])
def test_a_file_may_have_any_name_and_an_edit_to_it_is_heeded(name):
    for value in (1, 2):
        Path("v2", f"{name}.py").write_text(f"def slope(seed): return {{'x': {value}}}")
        assert pl.replicate(loaded(f"v2/{name}:slope"), 1, jobs=1).x[0] == value
    assert "v2" not in getattr(sys.modules.get(name), "__file__", "")
