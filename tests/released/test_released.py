"""What each release stored still opens, and the last one's template chapter still runs."""

import json
import shutil
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricingbook.execute import execute
from pricingbook.results import load_results
from pricinglib.book import score
from pricinglib.book.contents import notebooks
from pricinglib.cli import main
from pricinglib.teaching import Course, read_slips

ARCHIVES = {path.stem: zipfile.ZipFile(path) for path in sorted(Path(__file__).parent.glob("*.zip"))}
WITH_SETTINGS = ["907fa3b", "07d707d"]


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    folders = {commit: tmp_path_factory.mktemp(commit) for commit in ARCHIVES}
    for commit, folder in folders.items():
        ARCHIVES[commit].extractall(folder)
    return folders


@pytest.mark.parametrize("commit", ARCHIVES)
def test_a_released_builds_results_give_its_scorecard(releases, commit):
    folder = releases[commit] / "build" / "results"
    card = score(load_results(folder).values)
    assert card.to_csv(lineterminator="\n") == (folder / "scorecard.csv").read_text()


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


def test_a_released_classs_slips_give_its_answer_key(releases):
    release = releases["07d707d"]
    key = pd.read_csv(release / "class" / "results" / "classroom_key.csv").query("quantity == 'estimate'")
    students = list(read_slips(release / "slips.csv").estimates)
    now = [pl.estimate(Course(7).panel(who), "sieve", week_of_year=False).elasticity for who in students]
    assert students == key.row.tolist() and now == pytest.approx(key.value.tolist(), rel=1e-8)


@pytest.mark.parametrize("commit", WITH_SETTINGS)
def test_a_released_sweep_opens_as_its_own_table(releases, commit):
    sweep = releases[commit] / "sweep"
    stored = pd.read_csv(sweep / "sweep.csv", dtype={"generator": str}).fillna({"generator": ""})
    pd.testing.assert_frame_equal(pl.read_results(sweep), stored)


@pytest.mark.slow
@pytest.mark.parametrize(("commit", "has_digests"), [("907fa3b", False), ("07d707d", True)])
def test_a_released_sweep_is_replaced_only_if_known_to_be_unedited(releases, tmp_path, commit, has_digests):
    out = shutil.copytree(releases[commit] / "sweep", tmp_path / "sweep")
    words = ["-f", str(releases[commit] / "firm.yml"), "-g", "shock_sd", "0.1", "--out", str(out)]
    assert main(["sweep", "decomposition", *words]) == (0 if has_digests else 2)
    if has_digests:
        assert set(pl.read_results(out).shock_sd) == {0.1}
    else:
        pd.testing.assert_frame_equal(pl.read_results(out), pl.read_results(releases[commit] / "sweep"))


@pytest.mark.parametrize(("commit", "learners"), [("907fa3b", "sieve"), ("07d707d", "sieve,drift")])
def test_a_released_settings_file_gives_the_released_run(releases, tmp_path, commit, learners):
    release, out = releases[commit], tmp_path / "run"
    if (release / "run" / ".pricinglib.json").exists():  # and so in its own folder
        shutil.copytree(release / "run", out)
    words = ["-f", str(release / "firm.yml"), "-p", "learners", learners, "--jobs", "1", "--out", str(out)]
    assert main(["run", "decomposition", *words]) == 0
    # The paper's second run has moved to a chapter of its own, under the same names.
    few = ["-p", "paired_designs", "3", "-p", "panels", "3", "-p", "portfolios", "2", "-p", "n_units", "3"]
    few += ["-p", "replications", "4", "-p", "move_counts", "2,4", "-p", "move_sizes", "[[0.03, 0.075]]"]
    assert main(["run", "replication", *words, *few]) == 0
    stored = pl.read_results(release / "run")[["n_regions", "exhibit", "row", "quantity", "value", "se"]]
    for again in (out, out / "results"):
        found = stored[["exhibit", "row", "quantity"]].merge(pl.read_results(again))[list(stored)]
        # The drift model's usual interval is now the calibrated one, which is never narrower.
        wider = (stored.row == "drift") & stored.quantity.isin(["coverage", "bootstrap_se"])
        assert (found.value[wider] >= stored.value[wider] - 1e-9).all()
        pd.testing.assert_frame_equal(found[~wider], stored[~wider], rtol=1e-6)
    name = "results/parameters.json"
    now, then = (
        json.loads((folder / name).read_text())["decomposition"] for folder in (out, release / "run")
    )
    assert now == then | {"generator": ""}


def test_the_released_template_runs(releases, tmp_path):
    template = releases["07d707d"] / "docs" / "template.ipynb"
    words = ["-p", "replications", "3", "-p", "shock_sizes", "0.1,0.3", "--jobs", "1", "--out", str(tmp_path)]
    assert main(["run", str(template), *words]) == 0
    assert set(pl.read_results(tmp_path).row) == {"0.1", "0.3"}


PLAN = "plan before.csv --test-regions 8 --test-weeks 32 --horizon 8"
BOTH = "--schedule plan/schedule-1.csv --schedule plan/schedule-2.csv"


@pytest.mark.parametrize(
    ("commit", "command", "file"),
    [
        ("907fa3b", "audit before.csv", "audit/elasticities.csv"),
        ("907fa3b", PLAN, "plan/schedule.csv"),
        ("907fa3b", "readout after.csv --schedule plan/schedule.csv", "readout/elasticities.csv"),
        ("07d707d", "audit before.csv", "audit/elasticities.csv"),
        ("07d707d", f"{PLAN} --product Tea", "plan/schedule.csv"),
        ("07d707d", f"readout after.csv {BOTH}", "readout/elasticities.csv"),
    ],
)
def test_a_released_price_test_is_planned_and_read_as_it_was(
    releases, tmp_path, monkeypatch, commit, command, file
):
    monkeypatch.chdir(releases[commit] / "test")
    assert main([*command.split(), "--out", str(tmp_path)]) == 0
    stored, found = pd.read_csv(file), pd.read_csv(tmp_path / Path(file).name)
    numbers = stored.select_dtypes("number").columns
    assert "horizon" in numbers
    if command.startswith(
        "audit"
    ):  # each of the eight regions has its own path, which the releases miscounted
        assert (found["price_paths"] == 8).all() and found["regular_moves"].between(9, 12).all()
        numbers = numbers[~numbers.str.endswith(("_moves", "_paths"))]
    pd.testing.assert_frame_equal(found[numbers], stored[numbers], rtol=1e-4)
