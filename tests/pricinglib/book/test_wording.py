"""One name for each method."""

import numpy as np
import pytest

from pricinglib import book
from pricinglib.book.tables import summary_columns
from pricinglib.estimation.methods import METHODS
from pricinglib.inference.intervals import INTERVALS


def test_every_method_and_interval_has_a_name_of_its_own():
    labels = [row.label for table in (METHODS, INTERVALS) for row in table.values()]
    assert len(set(labels)) == len(labels)
    assert book.label("real/drift/drift") == "real, drift model, model's own interval"


def test_tables_figures_and_prose_use_the_same_name():
    summary = book.tidy({"sieve/block_250": {"gbr": 1}, "mine/gbr": {"gbr": 2}})
    rows, values = summary_columns(summary, {}, {}, "", 2)
    assert [cell.value for cell in rows.cells] == ["Sieve, block bootstrap", "mine, boosted trees"]
    _, axes = book.panels(["gbr", "mine"], 2)
    assert values.heading == axes["gbr"].get_title() + axes["gbr"].get_title("left") == "Boosted trees"
    assert (book.named("sieve"), book.label("sieve/block_250")) == ("the sieve", rows.cells[0].value)


def test_a_standard_error_never_shows_as_zero():
    errors = [book.with_error(1.0, se, 2).error for se in (0, 0.00003, 0.04, np.nan)]
    assert errors == ["", "0.00003", "0.04", ""]


def test_agreement_is_claimed_only_when_the_numbers_agree():
    assert book.agreement("it", 0.3, 0.1 + 0.2).endswith("agree.")
    assert book.agreement("it", 0.3, 0.301).endswith("differ.")


@pytest.mark.parametrize(
    "name", ["generator", "decomposition", "eight_intervals", "paule_mandel", "dominicks"]
)
def test_what_a_chapter_builds_by_hand_agrees_with_the_library(site, name):
    page = " ".join((site / "html" / "chapters" / f"{name}.html").read_text(encoding="utf-8").split())
    assert "the two agree" in page and "the two differ" not in page
