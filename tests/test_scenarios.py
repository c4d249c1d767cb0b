"""Every chapter on other markets, at counts too small to mean anything."""

import json
import re
import warnings

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import papermill
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import pricinglib as pl
from pricinglib.book import chapter
from pricinglib.book.contents import notebooks
from pricinglib.book.results import notes_of
from pricinglib.book.study import SCENARIO
from pricinglib.montecarlo.workers import DEFAULTS

CHAPTERS = [name for name, notebook in notebooks().items() if not notebook.reads_results]
SIMULATING = [name for name in CHAPTERS if name not in ("dominicks", "experiment")]
SMALL = {
    "jobs": 1,
    "n_regions": 5,
    "n_weeks": 60,
    "n_moves": 7,
    "level": 0.9,
    "threshold": 0.4,
    "learners": ["sieve"],
    "intervals": ["block_250", "multiway"],
    "n_units": 3,
    "n_categories": 2,
    "move_counts": [4, 9],
    "move_sizes": [(0.01, 0.02), (0.04, 0.08)],
    "region_counts": [2, 4],
}
FEWEST = {
    "generator": {"replications": 3},
    "decomposition": {"designs": 3, "shocks": 2},
    "eight_intervals": {"replications": 3},
    "aggregation": {"replications": 3, "learner_replications": 3, "region_replications": 3},
    "paule_mandel": {"replications": 3},
    "robustness": dict.fromkeys(notebooks()["robustness"].quick, 3),
    "anatomy": {"designs": 3, "redraws": 5, "panels": 3},
    "drift": {"baseline_panels": 5, "world_panels": 5, "placebos": 40, "sieve_placebos": 2},
    "your_data": {"products": 1, "stores": 8, "portfolios": 2, "chains": 2},
    "planning": {"products": 1, "stores": 8, "tests": 2},
    "explorer": {"shocks": 2, "others": 5},
}
CHANGES = {
    "n_regions": 7,
    "n_weeks": 66,
    "n_moves": 11,
    "magnitude": (0.08, 0.12),
    "shared_path": True,
    "shock_sd": 0.15,
    "market": {"income_sd": 0.0, "elasticity": -2.0},
    "level": 0.8,
}
THE_PAPERS = r"\b95%|\b720 (rows|terms)|\b120 weeks|\bsix regions|(width|threshold) of 0\.6\b"


def small(name, **changes):
    notebook = notebooks()[name]
    taken = {key: value for key, value in (SMALL | changes).items() if key in notebook.declared}
    return notebook.quick | FEWEST.get(name, {}) | taken


def numbers(notes):
    return [result for note in notes for result in note.get("results", ())]


@pytest.fixture
def run(monkeypatch):
    """Execute a chapter in this process, without drawing. Returns all of its words, and its results."""
    shown, drawn = [], []

    def read_figure(figure, *arguments, **options):
        drawn.extend(text.get_text() for text in figure.findobj(Text))

    monkeypatch.setattr(chapter, "display", lambda data, metadata, raw: shown.append((data, metadata)))
    monkeypatch.setattr(Figure, "savefig", read_figure)
    monkeypatch.setattr(DEFAULTS, "jobs", 1)

    def execute(name, **changes):
        shown.clear(), drawn.clear()
        cells = nbformat.read(notebooks()[name].path, 4).cells
        first, *others = [cell.source for cell in cells if cell.cell_type == "code"]
        namespace = {"In": ["", first, others[0]], "__name__": "__main__"}
        exec(first, namespace)
        namespace.update(small(name, **changes))
        with plt.rc_context(), warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            for source in others:
                exec(source, namespace)
        words = [cell.source for cell in cells if cell.cell_type == "markdown"] + drawn
        words += [data.get("text/markdown", "") + data.get("text/plain", "") for data, _ in shown]
        return " ".join(" ".join(words).split()), numbers(about["pricinglib"] for _, about in shown)

    return execute


@pytest.mark.parametrize("name", SIMULATING)
def test_each_scenario_parameter_changes_the_results(run, name):
    declared = notebooks()[name].declared
    assert {*SCENARIO, "market"} <= declared.keys()
    text, before = run(name)
    changes = {key: value for key, value in CHANGES.items() if key in declared}
    if "week_of_year" in declared:
        changes["week_of_year"] = not declared["week_of_year"].default
    if name == "generator":  # its results describe the market, and its one fit appears in the text
        assert all(run(name, **{key: changes.pop(key)})[0] != text for key in ("level", "week_of_year"))
    assert before and [key for key, value in changes.items() if run(name, **{key: value})[1] == before] == []
    if "threshold" in declared:
        assert run(name, threshold=0.45)[0] != text


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_parameter_works_as_text(run, name, tmp_path):
    notebook = notebooks()[name]
    values = {key: line.default for key, line in notebook.declared.items()} | small(name)
    as_text = {key: value if isinstance(value, str) else json.dumps(value) for key, value in values.items()}
    executed = papermill.execute_notebook(notebook.path, tmp_path / "out.ipynb", as_text, progress_bar=False)
    text, typed = run(name)
    from_text = numbers(notes_of(executed))
    assert [(r["row"], r["quantity"]) for r in from_text] == [(r["row"], r["quantity"]) for r in typed]
    values = [np.array([r["value"] for r in found], dtype=float) for found in (from_text, typed)]
    np.testing.assert_allclose(*values, rtol=1e-6, atol=1e-9)
    assert not re.search(r"\b(1\.96|3\.92)\b", notebook.path.read_text(encoding="utf-8"))
    if name == "dominicks":  # it has no simulated market, and counts real moves per window of 120 weeks
        text = text.replace("120 weeks", "")
    assert [found[0] for found in re.finditer(f".{{0,40}}({THE_PAPERS}).{{0,40}}", text)] == []
    assert 'class="paper"' not in text or name not in SIMULATING


@pytest.mark.parametrize("name", SIMULATING)
@pytest.mark.parametrize(
    "changes",
    [
        {"n_regions": 1, "n_weeks": 40, "learners": ["ridge", "gbr", "lasso"]},
        {"n_weeks": 30, "n_moves": 8, "shared_path": True, "market": {"temperatures": [20] * 5}},
    ],
    ids=["one region and three learners", "a short national path"],
)
def test_a_thin_market_gets_sentences(run, name, changes):
    text, results = run(name, **changes)
    assert results and not re.search(r"\b(nan|inf|NaN)\b", text)
    if name == "eight_intervals" and "n_regions" in changes:
        assert "Clustering by region needs two regions or more" in text
        assert {result["row"].split("/")[0] for result in results} == set(changes["learners"])


def test_a_market_whose_price_seldom_moves_says_so_or_is_refused(run):
    market = {"n_weeks": 24, "n_moves": 2, "shared_path": True}
    assert "of panels the price never moves" in run("classroom", **market)[0]
    with pytest.raises(pl.NotIdentifiedError, match="not identified"):
        run("aggregation", **market | {"n_units": 40})
