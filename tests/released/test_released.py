"""Users' copies of released chapters still run, and what a released build stored still opens."""

import ast
import inspect
import json
import shutil
import zipfile
from importlib import import_module
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from running import fewest

import pricinglib as pl
from pricingbook.execute import execute
from pricingbook.results import load_results, notes_of
from pricinglib import book
from pricinglib.book.contents import find_notebook, notebooks
from pricinglib.cli import main
from pricinglib.moved import MOVED
from pricinglib.teaching.course import Course

ARCHIVES = {path.stem: zipfile.ZipFile(path) for path in sorted(Path(__file__).parent.glob("*.zip"))}
CHAPTERS = [
    (commit, Path(name).stem)
    for commit, archive in ARCHIVES.items()
    for name in archive.namelist()
    if name.startswith("chapters/")
]
# The speed tricks and the machinery for copying functions, which no page or chapter named.
REMOVED = {"book.figure_files", "frames", "memory"} | {
    f"montecarlo.{n}" for n in ("inspection", "packing", "parcel")
}


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    folders = {commit: tmp_path_factory.mktemp(commit) for commit in ARCHIVES}
    for commit, folder in folders.items():
        ARCHIVES[commit].extractall(folder)
    return folders


def broken_uses(source):
    """Names of the library that the code reads, in any branch, which are gone or take other arguments."""
    tree, names, broken = ast.parse(source), {}, []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom) and "pricinglib" in ast.unparse(node):
            exec(ast.unparse(node), names)
    names["chapter"] = book.Chapter.__new__(book.Chapter)
    for attribute in ("comparable", "intervals", "learners", "percent", "scenario", "z"):  # set as it is made
        setattr(names["chapter"], attribute, None)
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


def test_every_released_import_path_works(releases):
    paths = set((releases["907fa3b"] / "modules.txt").read_text().split())
    for path in paths - {f"pricinglib.{name}" for name in REMOVED}:
        import_module(path)
    assert {f"pricinglib.{name}" for name in MOVED} <= paths
    assert import_module("pricinglib.estimation.drift.fit") is import_module("pricinglib.drift.fit")
    assert import_module("pricinglib.analyst.audit").audit is pl.audit
    assert import_module("pricinglib.book.results").read_results is load_results
    with pytest.raises(ModuleNotFoundError):
        import_module("pricinglib.analyst.absent")


@pytest.mark.parametrize(("commit", "name"), CHAPTERS)
def test_every_name_and_parameter_of_a_released_chapter_is_kept(releases, commit, name):
    release = releases[commit]
    old = find_notebook(str(release / "chapters" / f"{name}.ipynb"))
    code = "\n".join(cell.source for cell in nbformat.read(old.path, 4).cells if cell.cell_type == "code")
    assert broken_uses(code) == []
    assert old.declared.keys() <= notebooks()[name].declared.keys()


@pytest.mark.slow
@pytest.mark.parametrize(("commit", "name"), CHAPTERS)
def test_a_released_chapter_runs_to_its_end(releases, commit, name):
    release = releases[commit]
    old = find_notebook(str(release / "chapters" / f"{name}.ipynb"))
    stored = {"results": str(release / "build" / "results")} if old.reads_results else {}
    notes = notes_of(execute(old, fewest(old) | {"jobs": 1} | stored))
    assert any("figure" in note for note in notes)
    if name == "scorecard":
        (card,) = (note["scorecard"] for note in notes if "scorecard" in note)
        assert card == (release / "build" / "results" / "scorecard.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("commit", ARCHIVES)
@pytest.mark.parametrize("name", ["index", "scorecard"])
def test_todays_reports_open_a_released_builds_results(releases, commit, name):
    release, notebook = releases[commit], notebooks()[name]
    executed = execute(notebook, notebook.quick | {"results": str(release / "build" / "results")})
    assert "197 of" in nbformat.writes(executed)


def test_a_released_builds_notebooks_and_results_are_collected(releases):
    release = releases["d7237fd"]
    filed = pd.read_csv(release / "build" / "results" / "decomposition.csv")
    from_notebook = pl.read_results(release / "build").query("exhibit == 'decomposition'")
    from_results = pl.read_results(release / "build" / "results").query("exhibit == 'decomposition'")
    for found in (from_notebook, from_results):
        np.testing.assert_allclose(found[["value", "se"]], filed[["value", "se"]])
    assert from_notebook[["designs", "n_moves"]].drop_duplicates().to_numpy().tolist() == [[12, 10]]


@pytest.mark.parametrize("commit", ARCHIVES)
def test_a_students_id_and_seed_give_the_released_market(releases, commit):
    release = releases[commit]
    key = pl.read_results(release / "build" / "results").query("exhibit == 'classroom_key'")
    estimates = key[key.quantity == "estimate"].set_index("row").value
    now = [
        pl.estimate(Course(2026).panel(who), "sieve", week_of_year=False).elasticity
        for who in estimates.index
    ]
    assert len(now) == 30
    np.testing.assert_allclose(now, estimates, rtol=1e-8)


def test_a_released_sweep_opens_as_its_own_table(releases):
    sweep = releases["907fa3b"] / "sweep"
    pd.testing.assert_frame_equal(pl.read_results(sweep), pd.read_csv(sweep / "sweep.csv"))


@pytest.mark.slow
def test_a_released_sweeps_folder_can_be_swept_into_again(releases, tmp_path):
    out = shutil.copytree(releases["907fa3b"] / "sweep", tmp_path / "sweep")
    words = ["-f", str(releases["907fa3b"] / "firm.yml"), "-g", "shock_sd", "0.1", "--out", str(out)]
    assert main(["sweep", "decomposition", *words]) == 0
    assert set(pl.read_results(out).shock_sd) == {0.1}


def test_a_released_settings_file_gives_the_released_run_in_its_folder(releases, tmp_path):
    release = releases["907fa3b"]
    out = shutil.copytree(release / "run", tmp_path / "run")
    (out / "decomposition.html").write_text("The release's page, which the archive leaves out.")
    assert (
        main(["run", "decomposition", "-f", str(release / "firm.yml"), "--jobs", "1", "--out", str(out)]) == 0
    )
    stored = pl.read_results(release / "run")
    for again in (out, out / "results"):
        found = pl.read_results(again)[list(stored)].merge(stored[["exhibit", "row", "quantity"]])
        pd.testing.assert_frame_equal(found, stored, rtol=1e-9)
    name = "results/parameters.json"
    now, then = (
        json.loads((folder / name).read_text())["decomposition"] for folder in (out, release / "run")
    )
    assert now == then | {"generator": ""}


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("audit before.csv", "audit/elasticities.csv"),
        ("plan before.csv --test-regions 8 --test-weeks 32 --horizon 8", "plan/schedule.csv"),
        ("readout after.csv --schedule plan/schedule.csv", "readout/elasticities.csv"),
    ],
)
def test_a_released_price_test_is_planned_and_read_as_it_was(releases, tmp_path, monkeypatch, command, file):
    monkeypatch.chdir(releases["907fa3b"] / "test")
    assert main([*command.split(), "--out", str(tmp_path)]) == 0
    stored, found = pd.read_csv(file), pd.read_csv(tmp_path / Path(file).name)
    numbers = stored.select_dtypes("number").columns
    assert "horizon" in numbers
    pd.testing.assert_frame_equal(found[numbers], stored[numbers], rtol=1e-4)
