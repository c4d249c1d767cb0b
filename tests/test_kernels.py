"""How kernels start and stop, and the figures that they leave to their parent."""

import contextlib

import matplotlib
import nbformat
import psutil
import pytest
from matplotlib.figure import Figure
from test_workers import wait_until

from pricinglib import style
from pricinglib.book.contents import find_notebook
from pricinglib.book.execute import execute, execute_in
from pricinglib.book.figure_files import finish_drafts, write_figure
from pricinglib.book.kernels import Kernel, head_start
from pricinglib.cli import main


def notebook_of(folder, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), folder / "own.ipynb")
    return find_notebook(str(folder / "own.ipynb"))


def gone(processes):
    return not any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in processes)


def test_a_users_notebook_is_let_finish_what_it_left_for_the_exit(tmp_path):
    saved = tmp_path / "saved"
    execute(notebook_of(tmp_path, f"import atexit\natexit.register(open, {str(saved)!r}, 'w')"), {})
    assert saved.exists()


def test_a_kernel_of_ours_shares_the_work_and_leaves_no_process(tmp_path):
    source = (
        "import os, pricinglib as pl\n"
        "pids = set(pl.replicate(lambda seed: {'pid': os.getpid()}, 4, jobs=2).pid)\n"
        "assert len(pids) == 2 and os.getpid() in pids"
    )
    with contextlib.closing(Kernel({"PRICINGLIB_CACHE": str(tmp_path / "cache")}, True)) as kernel:
        execute_in(kernel, notebook_of(tmp_path, source), {})
        process = psutil.Process(kernel.provisioner.pid)
        family = [process, *process.children(recursive=True)]
    assert len(family) > 1
    wait_until(lambda: gone(family))


def test_a_refused_run_stops_the_kernel_that_had_a_head_start(tmp_path, capsys):
    before = set(psutil.Process().children())
    assert main(["run", "decomposition", "-p", "desings", "3", "--out", str(tmp_path)]) == 2
    assert "designs" in capsys.readouterr().err
    assert gone(set(psutil.Process().children()) - before)


@pytest.mark.parametrize("name", ["decomposition.ipynb", "chapters/decomposition", "nothing"])
def test_only_a_chapters_name_gets_a_head_start(name):
    with head_start(name) as kernel:
        assert kernel is None


@pytest.mark.parametrize("formatter", ["{x:.0%}", lambda x, place: f"{x} per cent"])
def test_a_drafted_figure_is_the_same_file(formatter, tmp_path):
    for name in ("direct", "drafted"):
        with matplotlib.rc_context({**style.RC, "mathtext.fontset": "cm", "pdf.compression": 0}):
            figure = Figure()
            ax = figure.subplots()
            ax.plot([0, 1], [2, 3])
            ax.set_title(r"$\sigma_b$")
            ax.xaxis.set_major_formatter(formatter)
            write_figure(figure, tmp_path / f"{name}.pdf", as_draft=name == "drafted")
    assert (tmp_path / "drafted.pdf").exists() == callable(formatter)
    finish_drafts(tmp_path)
    assert (tmp_path / "drafted.pdf").read_bytes() == (tmp_path / "direct.pdf").read_bytes()
    assert len(list(tmp_path.iterdir())) == 2
