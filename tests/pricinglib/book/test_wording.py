"""One name for each method, and no verdict from noise."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_1samp

from pricinglib import book
from pricinglib.book.names import METHOD_NAMES
from pricinglib.book.tables import lay_out
from pricinglib.estimation.fit import ALL_INTERVALS
from pricinglib.estimation.learners import LEARNERS


def test_every_method_has_a_name_of_its_own():
    assert len({METHOD_NAMES[name] for name in (*LEARNERS, *ALL_INTERVALS)}) == len(LEARNERS) + 9


def test_tables_figures_and_prose_use_the_same_name():
    layout = lay_out(book.tidy({"sieve/block_250": {"gbr": 1}, "mine/gbr": {"gbr": 2}}), {}, {}, "", 2)
    assert [name for name, _ in layout.rows] == ["Sieve, block bootstrap", "mine, boosted trees"]
    _, axes = book.panels(["gbr", "mine"], 2)
    assert layout.header[1] == axes["gbr"].get_title() + axes["gbr"].get_title("left") == "Boosted trees"
    assert (book.named("sieve"), book.label("sieve/block_250")) == ("the sieve", layout.rows[0][0])


def test_a_standard_error_never_shows_as_zero():
    summary = book.tidy({"": dict.fromkeys("abcd", 1.0)}).assign(se=[0, 0.00003, 0.04, np.nan])
    ((_, cells),) = lay_out(summary, {}, {}, "", 2).rows
    assert [cell.error for cell in cells] == ["", "0.00003", "0.04", ""]


def test_clear_is_a_t_test_that_needs_enough_draws():
    for row in np.random.default_rng(0).normal(0.5, 1, (50, 12)):
        assert book.clear(row.mean(), pd.Series(row).sem(), 12) == (ttest_1samp(row, 0).pvalue < 0.05)
    assert not book.clear(1, 0.001, 4) and not book.clear(1, np.nan, 100)
    assert "four panels" in book.caution(4, "panel") and not book.caution(100, "panel")


def test_agreement_is_claimed_only_when_the_numbers_agree():
    assert book.agreement("it", 0.3, 0.1 + 0.2).endswith("agree.")
    assert book.agreement("it", 0.3, 0.301).endswith("differ.")


def test_a_count_out_of_a_total_reads_as_prose():
    phrases = [book.some(count, 6, "design") for count in (0, 2, 6)]
    assert phrases == ["none of the six designs", "two of the six designs", "all six designs"]


@pytest.mark.parametrize(
    "name", ["generator", "decomposition", "eight_intervals", "paule_mandel", "dominicks"]
)
def test_what_a_chapter_builds_by_hand_agrees_with_the_library(site, name):
    page = " ".join((site / "html" / "chapters" / f"{name}.html").read_text(encoding="utf-8").split())
    assert "the two agree" in page and "the two differ" not in page
