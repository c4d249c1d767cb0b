"""What the site offers as files: notebooks that run elsewhere, homework, tables, the wheel and the PDF."""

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
from pypdf import PdfReader

import pricinglib as pl
from pricinglib.book import build, pdf
from pricinglib.book.addresses import Addresses
from pricinglib.book.contents import declared_in, notebooks
from pricinglib.book.copies import homework, runnable, tags_of
from pricinglib.book.downloads import Edition, chapter_links, start_page, write_downloads
from pricinglib.book.latex import latex_frame
from pricinglib.book.study import settle
from pricinglib.book.tables import frame_table
from pricinglib.book.wheel import WHEEL, write_wheel
from pricinglib.cli import main
from pricinglib.resources import SOURCES
from pricinglib.simulation.settings import REGIMES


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
        write_downloads({"generator": nbformat.read(built, 4)}, served, Addresses(f"{address}/book"))
        urlretrieve(f"{address}/book/notebooks/generator.ipynb", tmp_path / "generator.ipynb")
        command = ["-m", "papermill", "generator.ipynb", "out.ipynb", "-p", "jobs", "1"]
        done = run(bare_python, *command, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    where = run(bare_python, "-c", "import pricinglib; print(pricinglib.__file__)", cwd=tmp_path).stdout
    assert where.startswith(str(tmp_path / "bare"))
    pd.testing.assert_frame_equal(pl.read_results(tmp_path / "out.ipynb"), pl.read_results(built))


def test_without_an_address_a_notebook_asks_for_the_wheel_and_then_uses_it(bare_python, tmp_path):
    (tmp_path / "pricinglib").mkdir()  # a folder of that name is not the library
    cells = runnable(notebooks()["generator"], {}, Addresses()).cells
    code = next(cell.source for cell in cells if cell.id == "install")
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
        tracked = run("git", "ls-files", "pricinglib", "chapters", "data", "docs", "_static", cwd=SOURCES)
        assert set(tracked.stdout.splitlines()) - carried == set()
    for private in ("data/sales.csv", "chapters/out.ipynb"):
        (tmp_path / "installed" / "pricinglib" / "_sources" / private).write_text("private")
    code = "from pricinglib.book.wheel import Path, write_wheel; write_wheel(Path('again'))"
    done = run(sys.executable, "-c", code, cwd=tmp_path, PYTHONPATH=str(tmp_path / "installed"))
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "again" / WHEEL).read_bytes() == (tmp_path / WHEEL).read_bytes()


def test_a_copy_has_the_builds_settings_as_its_defaults_and_links_to_the_site():
    given = {
        "student_id": 'zoë\'s \\ "x"',
        "magnitude": [0.08, 0.12],
        "market": {"regime": "clean"},
        "seed": 7,
    }
    copy = runnable(notebooks()["classroom"], given, Addresses("https://example.org/b"), "teacher")
    nbformat.validate(copy)
    defaults = {name: line.default for name, line in declared_in(copy).items()}
    as_written = {name: line.default for name, line in notebooks()["classroom"].declared.items()}
    assert defaults == as_written | given | {"magnitude": (0.08, 0.12)}
    text = nbformat.writes(copy)
    assert "(https://example.org/b/docs/lesson.html)" in text and "papermill teacher.ipynb" in text
    assert "lesson.md" not in nbformat.writes(runnable(notebooks()["classroom"], {}, Addresses()))


def test_a_regime_does_not_undo_the_moves_that_a_copy_has_as_its_default():
    given = {"market": {"regime": "weak"}, "n_moves": 4}
    declared = declared_in(runnable(notebooks()["generator"], given, Addresses()))
    unit = settle({name: line.default for name, line in declared.items()}, declared, {}).scenario.unit
    assert (unit.n_moves, unit.magnitude) == (4, REGIMES["weak"]["magnitude"])


def undefined_names(notebook):
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "-q", "-"]
    return subprocess.run(command, input=code, capture_output=True, text=True, check=False).stdout


@pytest.mark.parametrize("name", notebooks())
def test_homework_keeps_the_questions_and_needs_no_solution(name):
    whole = runnable(notebooks()[name], {}, Addresses())
    solutions = [cell.source for cell in whole.cells if "solution" in tags_of(cell)]
    exercises = homework(whole)
    if not solutions:
        assert exercises is None
        return
    nbformat.validate(exercises)
    kept = [cell.source for cell in exercises.cells]
    assert not set(solutions) & set(kept) and 0 < kept.count("") <= len(solutions)
    assert {c.source for c in whole.cells if not {"solution", "answer-key"} & set(tags_of(c))} <= set(kept)
    assert undefined_names(exercises) == ""


@pytest.mark.parametrize(
    ("repository", "launches"),
    [("", False), ("https://git.example.org/a/b", False), ("https://github.com/a/b.git/", True)],
)
def test_a_launch_button_needs_a_repository_that_binder_can_build(repository, launches):
    chapter = notebooks()["frontier"]
    edition = Edition(addresses=Addresses.given("https://example.org/book/", repository))
    links = chapter_links(chapter, nbformat.read(chapter.path, 4), edition)
    assert ("Binder" in links) == launches
    assert ("mybinder.org/v2/gh/a/b/HEAD?labpath=chapters%2Ffrontier.ipynb" in links) == launches
    page = start_page((SOURCES / "docs" / "start.md").read_text(encoding="utf-8"), edition)
    assert f"pip install https://example.org/book/{WHEEL}" in page and ("Binder" in page) == launches


@pytest.mark.parametrize(
    "flags",
    [
        ["--site-url", "example.org/book"],
        ["--site-url", 'https://example.org/a"b'],
        ["--repository", "https://me:secret@example.org/a/b"],
        ["--pdf"],
    ],
)
def test_a_bad_address_or_a_missing_browser_stops_a_build_before_any_work(
    flags, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PRICINGLIB_BROWSER", str(tmp_path / "absent"))
    monkeypatch.setattr(build, "execute_all", lambda *arguments: pytest.fail("the build began"))
    assert main(["build", *flags, "--out", str(tmp_path / "out")]) == 2
    assert flags[0] in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_frame_becomes_latex_with_its_text_as_text():
    frame = pd.DataFrame({"Name & size": ["A|B 50%", "c"], "Why": ["word " * 20, ""], "Value": [-1.5, 2]})
    latex = latex_frame(frame_table(frame, 1, markdown=False), "A caption.")
    assert r"{tabular}{lp{" in latex and r"Name \& size" in latex
    assert r"A$|$B 50\% & word" in latex and r"& $-$1.5 \\" in latex


def test_the_pdf_has_every_page_with_true_contents_figures_and_links(chromium, site, tmp_path):
    html = site / "html"
    if not (html / "book.pdf").exists():  # a build without --pdf
        html = shutil.copytree(html, tmp_path / "html")
        pdf.write_pdf(html, Edition(), chromium)
    book = PdfReader(html / "book.pdf")
    texts = [" ".join(page.extract_text().split()) for page in book.pages]
    squeezed = ["".join(text.split()) for text in texts]
    starts = {
        name.lstrip("/"): book.get_destination_page_number(to) for name, to in book.named_destinations.items()
    }
    for chapter in notebooks().values():
        start, title = starts[f"{chapter.page.replace('/', '-')}--"], "".join(chapter.title.split())
        title = title.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}")
        assert title in squeezed[start][: len(title) + 8]
        assert f"{title}{start + 1}" in "".join(squeezed[1 : starts["index--"]])
    assert [text for text in texts if r"\(" in text or r"\[" in text] == []
    assert sum(len(page.images) for page in book.pages) >= len(list((site / "figures").glob("*.pdf")))
    links = [note.get_object() for page in book.pages for note in page.get("/Annots", ())]
    inner = [link["/Dest"].lstrip("/") for link in links if "/Dest" in link]
    assert len(inner) > 100 and set(inner) <= starts.keys()
    assert {link["/A"]["/URI"].partition(":")[0] for link in links if "/A" in link} <= {"http", "https"}
    assert len(book.outline) >= len(notebooks())
