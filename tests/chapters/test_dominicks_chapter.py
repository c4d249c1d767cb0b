"""The chapter on supplied files, which a default build never reaches."""

import re

import pytest
from running import kilts_sample, run_here

from pricinglib.scanner.readers import kilts
from pricinglib.scanner.synthetic import write_kilts_files

pytestmark = pytest.mark.slow


def run(**parameters):
    """The chapter's text, and the keys of its results."""
    done = run_here("dominicks", max_products=0, draws=50, **parameters)
    return done.said, {(result["exhibit"], result["row"], result["quantity"]) for result in done.results}


def test_soft_drinks_are_scored(tmp_path, monkeypatch):
    files = write_kilts_files(tmp_path, seed=1, upcs=3, stores=4, zones=2)
    monkeypatch.setattr(kilts, "SOFT_DRINKS_ROWS", files.rows)
    monkeypatch.setattr(kilts, "SOFT_DRINKS_UPCS", files.truth.index)
    text, keys = run(movement=files.movement, products=files.products, stores=files.stores)
    assert "Against the paper" in text
    assert "not the paper's data" not in text
    assert {("real_regime", "soft_drinks", "v_index"), ("real_pooling", "gbr", "theta")} <= keys


def test_another_category_is_not_scored_even_with_one_store(tmp_path):
    files = write_kilts_files(tmp_path, seed=1, upcs=3, stores=1, zones=1)
    text, keys = run(movement=files.movement)
    assert "not the paper's data" in text
    assert "Against the paper" not in text
    assert " nan" not in text
    assert not any(row == "soft_drinks" for _, row, _ in keys)


def test_one_product_at_another_level_reads_as_prose(tmp_path):
    files = write_kilts_files(tmp_path, seed=1, upcs=1, stores=4, zones=2, weeks=250)
    text, _ = run(movement=files.movement, window=60, level=0.9)
    assert re.search(r"two products \| n/a", text) and "90% interval" in text and "the two agree" in text
    assert not re.search(r"\bnan\b|95% interval|1\.96 |gbr|too little to work out", text)


def test_the_real_extract_of_soft_drinks_gives_every_exhibit_and_is_not_scored():
    files = map(kilts_sample, ["wsdr_extract.csv", "upcsdr.csv", "demo_stata.zip"])
    given = dict(zip(["movement", "products", "stores"], map(str, files), strict=True))
    done = run_here("dominicks", max_products=0, draws=50, **given)
    found = {(one["exhibit"], one["row"], one["quantity"]): one["value"] for one in done.results}
    assert found["real_regime", "supplied", "pass_through"] == pytest.approx(0.457, abs=0.06)  # the paper's
    assert found["real_pooling", "sieve", "theta"] + 2 * found["real_pooling", "sieve", "se"] < -1
    assert found["real_classification", "sieve/upc", "total"] == 10
    assert found["real_frontier", "data", "upcs_plotted"] == 10
    assert "not the paper's data" in done.said and "Against the paper" not in done.said
    assert not re.search(r"\bnan\b", done.said)
