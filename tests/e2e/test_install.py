"""The wheel, a git URL and a downloaded notebook each install the library outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path
from urllib.request import urlretrieve

import nbformat
import pandas as pd
import pytest
from browsing import serve

import pricinglib as pl
from pricingbook.edition import read_edition
from pricingbook.site.addresses import Addresses
from pricingbook.site.downloads import write_downloads
from pricingbook.site.executed import ExecutedBook
from pricingbook.site.portable_notebooks import runnable
from pricingbook.site.wheel import WHEEL, write_wheel
from pricinglib.resources import SOURCES


def run(*command, cwd, **variables):
    """With no index for pip, and nothing of ours on the path unless `variables` puts it there."""
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment = inherited | {"PIP_NO_INDEX": "1", "no_proxy": "127.0.0.1"} | variables
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture
def bare_python(tmp_path):
    """An environment that has every library of this one, except pricinglib."""
    venv.create(tmp_path / "bare", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "bare"}))
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if "pricinglib" not in package.name and package.name != "__pycache__":
            (packages / package.name).symlink_to(package)
    python = tmp_path / "bare" / "bin" / "python"
    assert "No module named 'pricinglib'" in run(python, "-c", "import pricinglib", cwd=tmp_path).stderr
    return python


def test_a_downloaded_chapter_installs_the_library_from_its_site_and_repeats_the_page(
    site, bare_python, tmp_path
):
    built = site / "notebooks" / "generator.ipynb"
    (served := tmp_path / "served" / "book").mkdir(parents=True)
    with serve(served.parent) as address:
        chapters = {"generator": nbformat.read(built, 4)}
        write_downloads(
            ExecutedBook(read_edition(), chapters, None, "", Addresses(f"{address}/book"), False), served
        )
        urlretrieve(f"{address}/book/notebooks/generator.ipynb", tmp_path / "generator.ipynb")
        command = ["-m", "papermill", "generator.ipynb", "out.ipynb", "-p", "jobs", "1"]
        done = run(bare_python, *command, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    where = run(bare_python, "-c", "import pricinglib; print(pricinglib.__file__)", cwd=tmp_path).stdout
    assert where.startswith(str(tmp_path / "bare"))
    pd.testing.assert_frame_equal(pl.read_results(tmp_path / "out.ipynb"), pl.read_results(built))


def installer():
    cells = runnable(read_edition(), "generator", {}, Addresses()).cells
    return next(cell.source for cell in cells if cell.id == "install")


def test_the_install_cell_replaces_no_package_unasked_and_names_a_missing_pip(bare_python, tmp_path):
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "bare"}))
    (record,) = packages.glob("tqdm-*.dist-info")
    record.unlink()
    (old := packages / "tqdm-1.0.dist-info").mkdir()
    (old / "METADATA").write_text("Metadata-Version: 2.1\nName: tqdm\nVersion: 1.0\n")
    write_wheel(tmp_path)
    said = run(bare_python, "-c", installer(), cwd=tmp_path).stderr
    assert "replace=True" in said and "tqdm==1.0" in said and old.exists()
    assert not list(packages.glob("pricinglib*"))
    (packages / "pip").unlink()
    assert "has no pip" in run(bare_python, "-c", installer(), cwd=tmp_path).stderr


def test_without_an_address_a_notebook_asks_for_the_wheel_and_then_uses_it(bare_python, tmp_path):
    (tmp_path / "pricinglib").mkdir()  # a folder of that name is not the library
    code = installer()
    assert f"Save {WHEEL}, from the book's page" in run(bare_python, "-c", code, cwd=tmp_path).stderr
    write_wheel(tmp_path)
    done = run(bare_python, "-c", f"{code}\nimport pricinglib; pricinglib.simulate(1, 2)", cwd=tmp_path)
    assert done.returncode == 0 and "Installing" in done.stdout, done.stderr
    again = run(bare_python, "-c", code, cwd=tmp_path)
    assert (again.returncode, again.stdout) == (0, "")


def test_the_wheel_holds_the_project_and_an_installed_copy_makes_the_same_without_users_files(tmp_path):
    write_wheel(tmp_path)
    with zipfile.ZipFile(tmp_path / WHEEL) as wheel:
        wheel.extractall(tmp_path / "installed")
        carried = {name.removeprefix("pricinglib/_sources/") for name in wheel.namelist()}
    if (SOURCES / ".git").exists():
        tracked = run(
            "git", "ls-files", "pricinglib", "tools", "chapters", "data", "docs", "_static", cwd=SOURCES
        )
        assert {name.removeprefix("tools/") for name in tracked.stdout.splitlines()} - carried == set()
    for private in ("data/sales.csv", "chapters/out.ipynb"):
        (tmp_path / "installed" / "pricinglib" / "_sources" / private).write_text("private")
    code = "from pricingbook.site.wheel import Path, write_wheel; write_wheel(Path('again'))"
    done = run(sys.executable, "-c", code, cwd=tmp_path, PYTHONPATH=str(tmp_path / "installed"))
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "again" / WHEEL).read_bytes() == (tmp_path / WHEEL).read_bytes()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_a_chapter_and_audits_a_file(source, bare_python, tmp_path):
    write_wheel(tmp_path)
    target = str(tmp_path / WHEEL)
    if source == "git":
        if not (SOURCES / ".git").exists() or not shutil.which("git"):
            pytest.skip("needs a clone")
        target = f"git+{SOURCES.as_uri()}"
    done = run(bare_python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", target, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    pl.simulate(1, 2)[["region", "week", "price", "quantity"]].to_csv(tmp_path / "sales.csv", index=False)
    for command in ("run generator -p replications 5 --jobs 1", "audit sales.csv"):
        done = run(bare_python.with_name("pricinglib"), *command.split(), "--out", "out", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert list(pd.read_csv(tmp_path / "out" / "results" / "moments.csv"))[-2:] == ["value", "se"]
    assert pd.read_csv(tmp_path / "out" / "elasticities.csv").elasticity.between(-2, 0).all()
    assert (tmp_path / "out" / "generator.html").is_file() and (tmp_path / "out" / "report.html").is_file()
