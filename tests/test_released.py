"""Users' copies of released chapters still run, and what a released build stored still opens."""

import ast
import inspect
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricinglib import book
from pricinglib.book.contents import find_notebook, notebooks
from pricinglib.book.execute import execute
from pricinglib.book.results import notes_of
from pricinglib.teaching.course import Course

ARCHIVE = Path(__file__).parent / "released" / "d7237fd.zip"
CHAPTERS = [Path(name).stem for name in zipfile.ZipFile(ARCHIVE).namelist() if name.startswith("chapters/")]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    zipfile.ZipFile(ARCHIVE).extractall(folder)
    return folder


def broken_uses(source):
    """Names of the library that the code reads, in any branch, which are gone or take other arguments."""
    tree, names, broken = ast.parse(source), {}, []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom) and "pricinglib" in ast.unparse(node):
            exec(ast.unparse(node), names)
    names["chapter"] = book.Chapter.__new__(book.Chapter)
    names["chapter"].comparable = True
    for node in ast.walk(tree):
        used = node.func if isinstance(node, ast.Call) else node
        path = ast.unparse(used).split(".")
        if not isinstance(used, ast.Name | ast.Attribute) or path[0] not in names or len(path) > 2:
            continue
        try:
            found = eval(ast.unparse(used), names)
            if isinstance(node, ast.Call) and not (
                inspect.isbuiltin(found) or ast.unparse(used).endswith("Error")
            ):
                keywords = {keyword.arg: None for keyword in node.keywords if keyword.arg}
                inspect.signature(found).bind_partial(*node.args, **keywords)
        except (AttributeError, TypeError):
            broken.append(ast.unparse(used))
    return broken


def test_a_missing_name_or_argument_is_noticed():
    source = "import pricinglib as pl\npl.gone\npl.paule_mandel(1, 2, size=3)\npl.simulate(1)"
    assert broken_uses(source) == ["pl.gone", "pl.paule_mandel"]


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_name_and_parameter_of_a_released_chapter_is_kept(release, name):
    old = find_notebook(str(release / "chapters" / f"{name}.ipynb"))
    code = "\n".join(cell.source for cell in nbformat.read(old.path, 4).cells if cell.cell_type == "code")
    assert broken_uses(code) == []
    assert old.declared.keys() <= notebooks()[name].declared.keys()


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_released_chapter_runs_to_its_end(release, name):
    old = find_notebook(str(release / "chapters" / f"{name}.ipynb"))
    stored = {"results": str(release / "build" / "results")} if old.reads_results else {}
    notes = notes_of(execute(old, old.quick | stored))
    assert any("figure" in note for note in notes)
    if name == "scorecard":
        (card,) = (note["scorecard"] for note in notes if "scorecard" in note)
        assert card == (release / "build" / "results" / "scorecard.csv").read_text()


@pytest.mark.parametrize("name", ["index", "scorecard"])
def test_todays_reports_open_a_released_builds_results(release, name):
    notebook = notebooks()[name]
    executed = execute(notebook, notebook.quick | {"results": str(release / "build" / "results")})
    assert "197 of" in nbformat.writes(executed)


def test_a_released_builds_notebooks_and_results_are_collected(release):
    filed = pd.read_csv(release / "build" / "results" / "decomposition.csv")
    from_notebook = pl.read_results(release / "build").query("exhibit == 'decomposition'")
    from_results = pl.read_results(release / "build" / "results").query("exhibit == 'decomposition'")
    for found in (from_notebook, from_results):
        np.testing.assert_allclose(found[["value", "se"]], filed[["value", "se"]])
    assert from_notebook[["designs", "n_moves"]].drop_duplicates().to_numpy().tolist() == [[12, 10]]


def test_a_students_id_and_seed_give_the_released_market(release):
    key = pl.read_results(release / "build" / "results").query("exhibit == 'classroom_key'")
    estimates = key[key.quantity == "estimate"].set_index("row").value
    now = [
        pl.estimate(Course(2026).panel(who), "sieve", week_of_year=False).elasticity
        for who in estimates.index
    ]
    assert len(now) == 30
    np.testing.assert_allclose(now, estimates, rtol=1e-8)
