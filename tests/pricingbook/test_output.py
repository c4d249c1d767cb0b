"""An output folder may hold a user's own files, and a command may stop at any moment."""

import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pytest

import pricinglib as pl
from pricingbook import run
from pricinglib import output
from pricinglib.book.contents import notebooks
from pricinglib.cli import main
from pricinglib.output import publishing

NAMES = ["page.html", "results/a.csv", "results/b.csv"]


def publish(out, text, names=NAMES, job="build"):
    with publishing(out, job) as ready:
        for name in names:
            (ready / name).parent.mkdir(exist_ok=True)
            (ready / name).write_text(text)


def held(out):
    files = [path.relative_to(out) for path in out.rglob("*") if path.is_file()]
    return {name.as_posix(): (out / name).read_text() for name in files if name.parts[0][0] != "."}


def test_only_a_jobs_own_stale_files_go_and_the_users_folders_stay_as_they_are(tmp_path):
    publish(tmp_path, "old")
    publish(tmp_path, "swept", ["results/sweep.csv"], "sweep")
    (results := tmp_path / "results").chmod(0o750)
    (results / "empty").mkdir()
    (results / "mine.txt").write_text("mine")
    (results / "link.txt").symlink_to("mine.txt")
    (results / "b.csv").write_text("edited")
    before = results.stat()
    publish(tmp_path, "new", ["page.html"])
    assert held(results) == {"b.csv": "edited", "link.txt": "mine", "mine.txt": "mine", "sweep.csv": "swept"}
    assert (results.stat().st_ino, results.stat().st_mode) == (before.st_ino, before.st_mode)
    assert (results / "empty").is_dir() and (results / "link.txt").is_symlink()


@pytest.mark.parametrize("kind", ["her own", "edited", "a link", "a folder"])
def test_a_file_that_we_did_not_write_stops_the_whole_output(tmp_path, kind):
    publish(tmp_path, "old", NAMES if kind == "edited" else NAMES[:2])
    path = tmp_path / NAMES[2]
    if kind == "a link":
        path.symlink_to("a.csv")
    elif kind == "a folder":
        path.mkdir()
    else:
        path.write_text("hers")
    before = held(tmp_path)
    with pytest.raises(pl.InputError, match="b.csv would be replaced"):
        publish(tmp_path, "new")
    assert held(tmp_path) == before


def test_a_full_disk_leaves_the_old_output(tmp_path):
    publish(tmp_path, "old")
    with pytest.raises(pl.InputError, match="No space left"), publishing(tmp_path, "build") as ready:
        (ready / "page.html").write_text("new")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert held(tmp_path) == dict.fromkeys(NAMES, "old") and not (tmp_path / output.DRAFTS).exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_disk_that_fills_as_a_run_writes_its_page_leaves_the_last_run(tmp_path, monkeypatch, capsys):
    cell = nbformat.v4.new_code_cell("size = 1", metadata={"tags": ["parameters"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), path := tmp_path / "mine.ipynb")
    command = ["run", str(path), "--out", str(tmp_path / "out")]
    assert main(command) == 0
    before = held(tmp_path / "out")
    monkeypatch.setattr(run, "render_page", lambda *arguments: Path("/dev/full").write_text("page"))
    assert main([*command, "-p", "size", "2"]) == 2
    assert "No space left" in capsys.readouterr().err and held(tmp_path / "out") == before


@pytest.mark.skipif(os.name != "posix", reason="forks")
@pytest.mark.parametrize("steps", range(8))
def test_a_kill_at_any_step_mixes_nothing_and_the_next_command_recovers(tmp_path, steps):
    publish(tmp_path, "old")
    if not (child := os.fork()):
        left = iter(range(steps))

        def die_in_time(event, arguments):
            if (
                event in ("os.remove", "os.rename")
                and os.path.exists(arguments[0])
                and next(left, None) is None
            ):
                os._exit(9)

        sys.addaudithook(die_in_time)
        publish(tmp_path, "new")
        os._exit(0)
    was_killed = os.waitpid(child, 0)[1] != 0
    assert (was_killed or steps == 7) and len(set(held(tmp_path).values())) <= 1
    publish(tmp_path, "newer")
    assert held(tmp_path) == dict.fromkeys(NAMES, "newer") and not (tmp_path / output.DRAFTS).exists()


def test_commands_that_share_a_folder_take_turns(tmp_path):
    def add(number):
        with publishing(tmp_path, f"run {number}") as ready:
            earlier = json.loads(file.read_text()) if (file := tmp_path / "all.json").exists() else []
            (ready / "all.json").write_text(json.dumps([*earlier, number]))

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(add, range(8)))
    assert sorted(json.loads((tmp_path / "all.json").read_text())) == list(range(8))


@pytest.mark.parametrize("locked", NAMES)
def test_a_file_that_another_program_holds_open_leaves_the_whole_old_output(tmp_path, monkeypatch, locked):
    def as_on_windows(action):
        def refusing(path, *others, **options):
            if tmp_path / locked in map(Path, (path, *others)):
                raise PermissionError(errno.EACCES, "used by another process", os.fspath(path))
            return action(path, *others, **options)

        return refusing

    publish(tmp_path, "old")
    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(os, name, as_on_windows(getattr(os, name)))
        with pytest.raises(pl.InputError, match=f"{locked}.*close its files"):
            publish(tmp_path, "new")
    assert held(tmp_path) == dict.fromkeys(NAMES, "old")
    publish(tmp_path, "newer")
    assert held(tmp_path) == dict.fromkeys(NAMES, "newer")


def test_without_its_record_a_copied_folder_is_the_users(tmp_path):
    publish(first := tmp_path / "first", "old")
    copy = shutil.copytree(first, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    (copy / "page.html").write_text("edited")
    before = held(copy)
    with pytest.raises(pl.InputError, match="page.html.* would be replaced"):
        publish(copy, "new")
    assert held(copy) == before


def test_a_record_reaches_no_file_outside_its_folder(tmp_path):
    publish(out := tmp_path / "out", "old", ["page.html"])
    (outside := tmp_path / "outside.html").write_text("old")
    record = json.loads((out / output.RECORD).read_text())
    names = ["../outside.html", str(outside)]
    (out / output.RECORD).write_text(json.dumps(record | dict.fromkeys(names, record["page.html"])))
    publish(out, "new", ["page.html"])
    assert held(out) == {"page.html": "new"} and outside.exists()


@pytest.mark.parametrize("command", ["run decomposition", "sweep decomposition -g n_moves 2 4", "build"])
def test_an_output_that_cannot_be_written_is_refused_before_any_work(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("papermill.execute_notebook", lambda *a, **k: pytest.fail("a chapter started"))
    Path("file").touch()
    assert main([*command.split(), "--out", "file/out"]) == 2
    assert "Cannot write to" in capsys.readouterr().err

    Path("notebooks").mkdir()
    for name in ("decomposition.ipynb", "notebooks/decomposition.ipynb", "notebooks/decomposition-001.ipynb"):
        shutil.copy(notebooks()["decomposition"].path, name)
    before = held(tmp_path)
    assert main([*command.split(), "--out", "."]) == 2
    assert ".ipynb would be replaced" in capsys.readouterr().err and held(tmp_path) == before


@pytest.mark.slow
def test_a_sweep_into_the_parent_of_her_notebooks_leaves_her_in_her_folder(tmp_path):
    (hers := tmp_path / "notebooks").mkdir()
    shutil.copy(notebooks()["generator"].path, hers / "mine.ipynb")
    before = hers.stat().st_ino
    words = "-m pricinglib sweep mine.ipynb -g n_moves 4 -p replications 2 --jobs 1 --out .."
    subprocess.run([sys.executable, *words.split()], cwd=hers, check=True)
    assert hers.stat().st_ino == before
    assert sorted(path.name for path in hers.iterdir()) == ["mine-001.ipynb", "mine.ipynb"]
