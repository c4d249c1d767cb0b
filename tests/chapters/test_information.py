"""The bound of the information chapter, and the calendar on its page."""

import nbformat
import numpy as np
import pandas as pd
import pytest
from browsing import Visit
from scipy.fft import dct

from pricinglib.book import bound_tool
from pricinglib.book.contents import notebooks

CHAPTER = {"np": np, "dct": dct}
for cell in nbformat.read(notebooks()["information"].path, 4).cells:
    if "formula" in cell.metadata.get("tags", ()):
        exec(cell.source, CHAPTER)


@pytest.mark.parametrize("seed", range(5))
def test_the_formula_is_the_precision_of_dense_least_squares(seed):
    rng = np.random.default_rng(seed)
    weeks, (noise, step) = rng.integers(10, 90), rng.uniform(0.005, 0.2, 2)
    prices = (rng.normal(0, 0.05, (3, weeks)) * (rng.random((3, weeks)) < 0.2)).cumsum(axis=1)
    time = np.arange(1, weeks + 1)
    errors = np.kron(np.eye(3), noise**2 * np.eye(weeks) + step**2 * np.minimum.outer(time, time))
    design = np.column_stack([prices.ravel(), np.kron(np.eye(3), np.ones((weeks, 1)))])
    variance = np.linalg.inv(design.T @ np.linalg.solve(errors, design))[0, 0]
    assert CHAPTER["information"](prices, noise, step) == pytest.approx(1 / variance, rel=1e-8)


def test_the_short_formula_holds_for_moves_far_apart():
    prices = np.repeat([0, 0.05, -0.02, 0.08], 100)[None]
    exact = CHAPTER["information"](prices, 0.05, 0.01)
    assert CHAPTER["short_information"](prices, 0.05, 0.01) == pytest.approx(exact, rel=1e-6)


def test_the_calendar_agrees_with_python(browser, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(bound_tool, "display", lambda data, raw: shown.append(data["text/html"]))
    bound_tool.show_bound_tool(60, 6, 0.05, 0.07, 0.01, 0.9)
    (tmp_path / "tool.html").write_text(f'<!DOCTYPE html><meta charset="utf-8">{shown[0]}', encoding="utf-8")
    with Visit(browser, tmp_path.as_uri()) as visit:
        page = visit.open("tool.html")
        page.get_by_role("button", name="Clear").click()
        assert "never moves" in page.get_by_role("status").inner_text()
        for week in (10, 12, 12, 45):
            page.get_by_role("button", name=f"Week {week}:").click()
        page.get_by_label("Size of a move").fill("8")
        page.get_by_label("Regions").fill("3")
        found = float(page.get_by_role("status").get_attribute("data-bound"))
    moves = np.zeros((3, 60))
    moves[:, [9, 11, 44]] = 0.08, -0.08, 0.08
    assert found == pytest.approx(CHAPTER["information"](moves.cumsum(axis=1), 0.07, 0.01) ** -0.5)
    assert visit.faults == []


def test_the_bound_drift_and_the_sieve_fall_as_the_root_of_v(site):
    law = pd.read_csv(site / "results" / "information_law.csv", index_col=["row", "quantity"])
    if law.se["drift", "exponent"] > 0.03:
        pytest.skip("needs the full counts: run `make book` and set PRICINGLIB_SITE=_build")
    exponents = [law.value[name, "exponent"] for name in ("bound", "drift", "sieve")]
    assert exponents == pytest.approx([-0.5] * 3, abs=0.08)
    assert 1 < law.value["drift", "over_bound"] < 1.25
