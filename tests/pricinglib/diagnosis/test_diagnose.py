"""One call that says whose interval covers on a panel."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.oneway import anova_oneway

import pricinglib as pl
from pricinglib.montecarlo.workers import DEFAULTS

PANEL = pl.simulate(1, 2, n_weeks=60)
FEW = {"designs": 8, "shocks": 3}


@pytest.fixture(scope="module", autouse=True)
def one_core():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DEFAULTS, "jobs", 1)
        yield


def overconfident(frame):
    return pl.estimate(frame, "two_way").elasticity, 1e-4


@pytest.fixture(scope="module")
def report(one_core):
    return pl.diagnose(PANEL, ["drift", "two_way", "two_way/cluster_region", overconfident], **FEW)


def test_the_real_columns_are_what_estimate_gives(report):
    assert list(report.table.index) == ["drift", "two_way", "two_way/cluster_region", "overconfident"]
    assert list(report.table) == [
        *("elasticity", "lower", "upper", "width", "bias", "sigma_w", "sigma_b", "between_share"),
        *("coverage", "replay_width", "placebo_coverage"),
    ]
    for name in report.table.index[:3]:
        method, _, interval = name.partition("/")
        own = pl.estimate(PANEL, method).summary(interval or None).iloc[0]
        ends = ["elasticity", "lower", "upper"]
        assert list(report.table.loc[name, ends]) == list(own[ends])


def test_the_spreads_are_those_of_an_analysis_of_variance(report):
    drawn = report.runs.query("method == 'two_way' and panel == 'drawn'")
    ratio = anova_oneway(drawn.error, drawn.replication, use_var="equal").statistic
    row = report.table.loc["two_way"]
    assert ratio > 1 and row.between_share == pytest.approx((ratio - 1) / (ratio - 1 + 3))
    assert row.between_share == pytest.approx(row.sigma_b**2 / (row.sigma_b**2 + row.sigma_w**2))
    assert row.coverage == ((drawn.lower <= report.truth) & (report.truth <= drawn.upper)).mean()


def test_an_interval_that_is_too_narrow_is_found_out(report):
    row = report.table.loc["overconfident"]
    assert row.coverage == row.placebo_coverage == 0 and row.bias == report.table.bias["two_way"]
    assert "too seldom with" in report.verdict and "overconfident (0%)" in report.verdict
    assert "overconfident" not in report.verdict.partition("too seldom")[0]


def test_the_verdict_names_the_narrowest_that_covers_and_any_contradiction(report):
    table = report.table.assign(coverage=[1, 1, 1, 0], placebo_coverage=[1, 1, 0.5, 1], width=[3, 2, 1, 0])
    agreeing = replace(report, table=table.assign(lower=-2, upper=-1)).verdict
    assert "with drift and two_way." in agreeing and "that of two_way, at 2.00" in agreeing
    apart = replace(report, table=table.assign(lower=[-2, -4, 0, 0], upper=[-1, -3, 1, 1])).verdict
    assert "two_way and drift do not overlap" in apart and "overlap" not in agreeing
    assert (
        "seldom"
        not in replace(report, designs=40, table=table.assign(coverage=1, placebo_coverage=0.875)).verdict
    )
    assert replace(report, table=table.assign(coverage=0)).verdict.startswith("No 95% interval passes")


def test_placebos_find_demand_that_is_noisy_when_the_price_moves():
    rng = np.random.default_rng(0)
    deal = np.arange(150) % 10 == 5
    log_price = -0.3 * deal * rng.uniform(0.5, 1.5, 150)
    noise = rng.normal(0, np.where(deal, 0.5, 0.02))
    rows = pd.DataFrame({"week": range(150), "price": 5 * np.exp(log_price)})
    rows["quantity"] = 900 * np.exp(noise - 2 * log_price)
    row = pl.diagnose(rows, ["drift/drift"], designs=40, shocks=1).table.iloc[0]
    assert row.placebo_coverage < 0.7 and row.coverage > 0.85


def broken(frame):
    return frame.revenue


def needs_a_column_that_replays_lack(frame):
    return -frame.log_income.mean(), 1.0


@pytest.mark.parametrize("function", [broken, needs_a_column_that_replays_lack])
def test_a_function_that_fails_is_named_once_and_changes_no_other_row(function, report):
    with pytest.warns(pl.PricingWarning, match=function.__name__) as said:
        found = pl.diagnose(PANEL, [function, "two_way"], **FEW)
    assert len(said) == 1 and found.table.iloc[0, 4:].isna().all()
    assert found.table.loc["two_way"].equals(report.table.loc["two_way"])
    assert all("AttributeError" in shown for shown in (repr(found), found._repr_html_(), found.to_latex()))


def test_a_method_that_cannot_answer_shows_why():
    found = pl.diagnose(pl.simulate(1, 2, n_weeks=60, shared_path=True), "two_way", **FEW)
    assert found.table.isna().all(axis=None)
    assert "n/a" in found._repr_html_() and "All regions move together" in found._repr_html_()
    with pytest.raises(pl.NotIdentifiedError, match="nothing to draw.*move together"):
        found.plot()


def test_refusals_are_counted():
    def choosy(frame):
        if frame.price.iloc[0] > 1.001 * PANEL.price.iloc[0]:
            raise pl.NotIdentifiedError("Too dear.")
        return -1.0, 9.0

    found = pl.diagnose(PANEL, [choosy], **FEW)
    refused = (found.runs.failure != "").sum()
    assert 0 < refused < 32 and re.search(f"{refused} of 32 drawn panels.*Too dear", found.notes["choosy"])


def test_the_cache_tells_panels_levels_and_seeds_apart(report):
    def widths(frame=PANEL, **options):
        return pl.diagnose(frame, ["two_way"], **FEW, **options).table.replay_width.item()

    first, noisier = report.table.replay_width["two_way"], PANEL.assign(quantity=PANEL.quantity**2)
    assert widths() == first and widths(level=0.5) < first / 2 and widths(seed=1) != first
    assert widths(noisier) == pytest.approx(2 * first, rel=0.01)


def test_the_plot_draws_every_interval_against_the_truth(report):
    axes = report.plot().axes
    assert [len(ax.collections[0].get_segments()) for ax in axes] == [24] * 4
    assert axes[0].lines[0].get_ydata()[0] == report.truth


def test_a_name_stays_text_and_the_table_fits_a_page(tmp_path):
    names = ["<b>R&D_$5%", "WIDE_MEMORY_MODEL_WITH_A_VERY_LONG_NAME", *"abcdefghi"]
    found = pl.diagnose(PANEL, dict.fromkeys(names, "two_way"), designs=2, shocks=2)
    assert "<b>" not in found._repr_html_()
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    document = rf"\documentclass{{article}}\begin{{document}}{found.to_latex()}\end{{document}}"
    (tmp_path / "t.tex").write_text(document, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (PANEL, {"methods": ["drfit"]}, "Did you mean 'drift'"),
        (PANEL, {"methods": ["two_way/clustered"]}, "Unknown interval 'clustered'"),
        (PANEL, {"methods": []}, "at least one"),
        (PANEL, {"methods": [lambda frame: 1, lambda frame: 2]}, "Pass a dict"),
        (PANEL, {"designs": 1}, "designs must be"),
        (PANEL, {"level": 95}, "level must be"),
        (pl.simulate(1, 2, units=2), {}, "holds 2 units"),
        (PANEL[PANEL.week < "2023-03"], {}, "supply at least 24"),
    ],
)
def test_bad_input_is_refused_before_any_work(frame, options, message):
    with pytest.raises(pl.InputError, match=message):
        pl.diagnose(frame, **options)
