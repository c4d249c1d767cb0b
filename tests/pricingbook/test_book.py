"""The chapters as sources, the rules for their parameters, and what a build leaves behind."""

import io
import json
import re
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from running import run_here

import pricinglib as pl
from pricingbook.results import load_results
from pricinglib import book
from pricinglib.book import tables
from pricinglib.book.contents import notebooks
from pricinglib.book.market_and_methods import settle
from pricinglib.book.paper import paper_values
from pricinglib.book.parameters import flag
from pricinglib.book.scoring import score
from pricinglib.cli import main
from pricinglib.resources import SOURCES


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path / "cache"))


def papermill(*arguments):
    command = [sys.executable, "-m", "papermill", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_chapter_is_in_the_book():
    assert {path.stem for path in (SOURCES / "chapters").glob("*.ipynb")} <= notebooks().keys()


@pytest.mark.parametrize("name", notebooks())
def test_a_chapter_has_no_outputs_and_papermill_sees_every_parameter(name):
    notebook = notebooks()[name]
    code = [cell for cell in nbformat.read(notebook.path, 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code)
    assert "parameters" in code[0].metadata.tags
    declared = {}
    exec(code[0].source, {}, declared)
    names = {name for name in declared if not name.startswith("__")}
    assert names == set(notebook.parameters) >= set(notebook.quick)
    assert all(about["help"] for about in notebook.parameters.values())


def test_rules_convert_what_papermill_passes_as_text():
    namespace = {"flag": "false", "count": "12", "share": 1, "seed": 3}
    settle(namespace, {}, {"flag": flag, "count": book.whole(1), "share": book.number(0, 1)})
    assert namespace == {"flag": False, "count": 12, "share": 1.0, "seed": 3}
    for rule, value in [
        (flag, "maybe"),
        (book.whole(1), 2.5),
        (book.number(), "nan"),
        (book.file, "absent"),
    ]:
        with pytest.raises(pl.InputError, match="the_name"):
            rule("the_name", value)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("desings", 3, "Did you mean 'designs'"), ("n_moves", 500, "n_moves must be")],
)
def test_a_bad_parameter_stops_papermill_and_the_command(tmp_path, capsys, name, value, message):
    done = papermill(notebooks()["decomposition"].path, tmp_path / "out.ipynb", "-p", name, value)
    assert done.returncode != 0 and message in done.stderr
    assert main(["run", "decomposition", "-p", name, str(value), "--out", str(tmp_path / "run")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "cache").exists() and not (tmp_path / "run").exists()


def test_other_settings_withhold_the_papers_values():
    text = run_here("decomposition", n_moves=4).said
    assert "`n_moves` is 4, where the paper has 10" in text and 'class="paper"' not in text


def test_z_counts_the_noise_of_both_runs():
    values = pd.read_csv(
        io.StringIO(
            "exhibit,row,quantity,value,se,draws,comparable\n"
            "decomposition,gbr,bias,0.45,0.1,36,True\n"  # the paper: 0.150 from 12 draws
            "decomposition,gbr,sigma_b,0.9815,0.1,12,True\n"  # 0.4815
            "decomposition,sieve,bias,0.016,0.1,12,False\n"
        ),
        index_col=[0, 1, 2],
    )
    card = score(values)
    assert len(card) == 208
    assert card.z[values.index[:2]].tolist() == pytest.approx(
        [0.3 / np.sqrt(0.01 + 0.03), 0.5 / np.sqrt(0.02)]
    )
    assert card.verdict[values.index].tolist() == ["agrees", "differs", "not comparable"]


def test_users_text_stays_text_in_tables():
    from markdown_it import MarkdownIt

    table = tables.as_markdown(tables.frame_columns(pd.DataFrame({"name": ["<b>A|B</b> *x* $1"]}), 2, False))
    assert "&lt;b&gt;A|B&lt;/b&gt; *x* $1</td>" in MarkdownIt().enable("table").render(table)


def test_numbers_in_prose_get_true_minus_signs():
    assert [book.num(value) for value in (-1.5, -0.001, np.nan)] == ["−1.50", "0.00", "n/a"]


def test_a_build_computes_every_scored_value(site):
    card = pd.read_csv(site / "results" / "scorecard.csv")
    assert list(card) == ["exhibit", "row", "quantity", "paper", "ours", "se", "z", "verdict"]
    assert len(card) == 208 and card.ours.notna().all()
    filed = pd.concat(pd.read_csv(site / "results" / f"{name}.csv") for name in card.exhibit.unique())
    np.testing.assert_allclose(card.merge(filed, on=["exhibit", "row", "quantity"]).value, card.ours)


def test_the_paper_reproduces_at_its_own_counts(site):
    costs = load_results(site / "results").costs.set_index("experiment")
    if costs.replications["levels"] < paper_values().value["compute", "levels", "replications"]:
        pytest.skip("needs the paper's counts: run `make book` and set PRICINGLIB_SITE=_build")
    assert (pd.read_csv(site / "results" / "scorecard.csv").z.abs() <= 3).mean() >= 0.9


def test_a_flag_in_a_message_keeps_its_hyphens(site):
    pages = [path.read_text(encoding="utf-8") for path in (site / "html" / "chapters").glob("*.html")]
    assert pages and not [flag for page in pages for flag in re.findall(r" –[a-z][a-z-]+", page)]


def test_no_chapter_prints_a_warning(site):
    for name in notebooks():
        cells = json.loads((site / "notebooks" / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]
        assert [
            o["text"] for cell in cells for o in cell.get("outputs", ()) if o.get("name") == "stderr"
        ] == [], name
