"""The two commands, the files that they write, and the report in a browser."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pricinglib as pl
from pricinglib.cli import main

NAMES = {"Café crème": "<img src=x onerror=alert(1)> & {{ co }}", "Cola 2L": "=SUM(A1:A9)"}


def test_audit_prints_the_roles_and_writes_both_files(clean, save, tmp_path, capsys):
    source = save(clean.replace(NAMES).rename(columns={"units": "n"}))
    before = source.read_bytes()
    assert main(["audit", str(source), "--quantity", "n", "--out", str(tmp_path / "out")]) == 0
    assert "quantity: n" in capsys.readouterr().out and source.read_bytes() == before
    table = pd.read_csv(tmp_path / "out" / "elasticities.csv")
    assert list(table.columns[:6]) == ["unit", "elasticity", "lower", "upper", "verdict", "reason"]
    assert list(table["unit"]) == [NAMES["Café crème"], "'=SUM(A1:A9)"]
    assert table["same_period_elasticity"].between(-2.1, -1.9).all()
    assert "<img" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_plan_writes_a_schedule(clean, save, tmp_path):
    assert (
        main(["plan", str(save(clean)), "--test-regions", "2", "--test-weeks", "8", "--out", str(tmp_path)])
        == 0
    )
    schedule = pd.read_csv(tmp_path / "schedule.csv")
    assert len(schedule) == 2 * 2 * 8 and schedule["week"].min() == "2024-07-08"


def test_a_failed_run_leaves_the_earlier_report(clean, save, tmp_path, capsys, monkeypatch):
    result = pl.audit(clean, compare=False)
    earlier = {path: path.read_bytes() for path in result.write(tmp_path / "out")}
    assert main(["audit", str(save(clean.drop(columns="date"))), "--out", str(tmp_path / "out")]) == 2
    assert capsys.readouterr().err.count("\n") == 1

    def fill_the_disk(path, content, write=Path.write_bytes):
        if b"unit,elasticity" in content:
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(pl.InputError, match="No space"):
        pl.audit(clean, compare=False, width=0.01).write(tmp_path / "out")
    assert {path: path.read_bytes() for path in (tmp_path / "out").glob("[!.]*")} == earlier


def test_the_input_is_never_overwritten(clean, save, tmp_path, capsys):
    source = save(clean, "elasticities.csv")
    assert main(["audit", str(source), "--out", str(tmp_path)]) == 2
    assert "elasticities.csv would be replaced" in capsys.readouterr().err
    assert main(["audit", str(source), "--out", str(source / "below")]) == 2
    assert len(pd.read_csv(source)) == len(clean)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("audit", "report.html"),
        ("audit", "elasticities.csv"),
        ("plan", "designs.csv"),
        ("plan", "schedule.csv"),
        ("readout --schedule absent.csv", "report.html"),
    ],
)
def test_a_users_file_is_named_and_kept(clean, save, tmp_path, capsys, command, name):
    (hers := tmp_path / name).write_text("my own work")
    assert main([*command.split(), str(save(clean)), "--out", str(tmp_path)]) == 2
    assert f"{name} would be replaced" in capsys.readouterr().err and hers.read_text() == "my own work"


def test_a_report_replaces_its_own_last_one_until_that_is_edited(clean, tmp_path):
    result = pl.audit(clean, compare=False)
    result.write(tmp_path)
    _, table = result.write(tmp_path)
    table.write_text("with my remarks")
    with pytest.raises(pl.InputError, match="elasticities.csv would be replaced"):
        result.write(tmp_path)
    assert table.read_text() == "with my remarks"


def test_a_report_with_nothing_identified(clean, tmp_path):
    report, _ = pl.audit(clean.assign(price=2.0, brand="B", cost=1.0)).write(tmp_path)
    assert "2 not identified" in report.read_text(encoding="utf-8")


def test_help_imports_nothing_heavy():
    code = "import sys, pricinglib.cli as c; c._parser(); print({'numpy', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_report_in_a_browser(browser, clean, tmp_path):
    frame = clean.replace(NAMES).assign(brand="B", margin=0.3)
    report, _ = pl.audit(frame).write(tmp_path)
    with browser.new_page(viewport={"width": 375, "height": 700}) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert requests == [report.as_uri()]
        assert page.locator("h3").all_inner_texts() == list(NAMES.values())
        assert page.locator(".forest circle").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        page.set_viewport_size({"width": 672, "height": 1000})  # an A4 page within its margins
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") == 672
