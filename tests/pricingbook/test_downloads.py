"""What the site offers as files: notebooks that run elsewhere, homework, tables, the wheel and the PDF."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from pypdf import PdfReader

import pricinglib as pl
from pricingbook.edition import read_edition
from pricingbook.site import executed, pdf
from pricingbook.site.addresses import Addresses
from pricingbook.site.downloads import chapter_links, start_page
from pricingbook.site.portable_notebooks import homework, runnable, tags_of
from pricingbook.site.wheel import WHEEL
from pricinglib.book.contents import declared_in, notebooks
from pricinglib.book.market_and_methods import settle
from pricinglib.cli import main
from pricinglib.resources import SOURCES
from pricinglib.simulation.settings import REGIMES

EDITION = read_edition()


def unexecuted(addresses=Addresses()):  # noqa: B008
    sources = {name: nbformat.read(notebook.path, 4) for name, notebook in EDITION.notebooks.items()}
    return executed.ExecutedBook(EDITION, sources, None, "", addresses, False)


def test_a_copy_has_the_builds_settings_as_its_defaults_and_links_to_the_site():
    given = {
        "student_id": 'zoë\'s \\ "x"',
        "magnitude": [0.08, 0.12],
        "market": {"regime": "clean"},
        "seed": 7,
    }
    copy = runnable(EDITION, "classroom", given, Addresses("https://example.org/b"), "teacher")
    nbformat.validate(copy)
    defaults = {name: line.default for name, line in declared_in(copy).items()}
    as_written = {name: line.default for name, line in notebooks()["classroom"].declared.items()}
    assert defaults == as_written | given | {"magnitude": (0.08, 0.12)}
    text = nbformat.writes(copy)
    assert "(https://example.org/b/docs/lesson.html)" in text and "papermill teacher.ipynb" in text
    assert "lesson.md" not in nbformat.writes(runnable(EDITION, "classroom", {}, Addresses()))


def test_what_jupyter_folds_is_folded_on_colab():
    cells = runnable(EDITION, "decomposition", {}, Addresses()).cells
    folded = [cell.metadata.get("cellView") == "form" for cell in cells if cell.cell_type == "code"]
    assert folded[:4] == [True, False, True, False]  # the installer, the parameters, the set-up, and code
    assert folded == ["jupyter" in cell.metadata for cell in cells if cell.cell_type == "code"]


def test_a_regime_does_not_undo_the_moves_that_a_copy_has_as_its_default():
    given = {"market": {"regime": "weak"}, "n_moves": 4}
    declared = declared_in(runnable(EDITION, "generator", given, Addresses()))
    unit = settle({name: line.default for name, line in declared.items()}, declared, {}).scenario.unit
    assert (unit.n_moves, unit.magnitude) == (4, REGIMES["weak"]["magnitude"])


def undefined_names(notebook):
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "-q", "-"]
    return subprocess.run(command, input=code, capture_output=True, text=True, check=False).stdout


@pytest.mark.parametrize("name", notebooks())
def test_homework_keeps_the_questions_and_needs_no_solution(name):
    whole = runnable(EDITION, name, {}, Addresses())
    solutions = [cell.source for cell in whole.cells if "solution" in tags_of(cell)]
    exercises = homework(whole)
    if not solutions:
        assert exercises is None
        return
    nbformat.validate(exercises)
    kept = [cell.source for cell in exercises.cells]
    answers = [cell.source for cell in exercises.cells if "answer" in tags_of(cell)]
    assert not set(solutions) & set(kept) and 0 < len(answers) <= len(solutions)
    assert all(answer.startswith("# Start from") for answer in answers)
    assert {c.source for c in whole.cells if not {"solution", "answer-key"} & set(tags_of(c))} <= set(kept)
    assert undefined_names(exercises) == ""


@pytest.mark.parametrize(
    ("repository", "launches"),
    [("", False), ("https://git.example.org/a/b", False), ("https://github.com/a/b.git/", True)],
)
def test_a_launch_button_needs_a_repository_that_binder_can_build(repository, launches):
    book = unexecuted(Addresses.given("https://example.org/book/", repository))
    links = chapter_links(book, notebooks()["frontier"])
    assert ("Binder" in links) == launches
    assert ("mybinder.org/v2/gh/a/b/HEAD?labpath=chapters%2Ffrontier.ipynb" in links) == launches
    page = start_page(book, (SOURCES / "docs" / "start.md").read_text(encoding="utf-8"))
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
    monkeypatch.setattr(executed, "execute_all", lambda *arguments: pytest.fail("the build began"))
    assert main(["build", *flags, "--out", str(tmp_path / "out")]) == 2
    assert flags[0] in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_pdf_has_every_page_with_true_contents_figures_and_links(chromium, site, tmp_path):
    html = site / "html"
    if not (html / "book.pdf").exists():  # a build without --pdf
        html = shutil.copytree(html, tmp_path / "html")
        pdf.write_pdf(unexecuted(), html, chromium)
    book = PdfReader(html / "book.pdf")
    texts = [" ".join(page.extract_text().split()) for page in book.pages]
    squeezed = ["".join(text.split()) for text in texts]
    starts = {
        name.lstrip("/"): book.get_destination_page_number(to) for name, to in book.named_destinations.items()
    }
    for chapter in notebooks().values():
        start, title = starts[f"{chapter.page.replace('/', '-')}--"], "".join(chapter.title.split())
        title = "".join(EDITION.title.split()) if chapter.name == "index" else title
        title = title.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}")
        assert title in squeezed[start][: len(title) + 8]
        assert f"{title}{start + 1}" in "".join(squeezed[1 : starts["index--"]])
    assert [text for text in texts if r"\(" in text or r"\[" in text] == []
    assert sum(len(page.images) for page in book.pages) >= len(list((site / "figures").glob("*.pdf")))
    links = [note.get_object() for page in book.pages for note in page.get("/Annots", ())]
    inner = [link["/Dest"].lstrip("/") for link in links if "/Dest" in link]
    assert len(inner) > 100 and set(inner) <= starts.keys()
    assert {link["/A"]["/URI"].partition(":")[0] for link in links if "/A" in link} <= {"http", "https"}
    whole = "".join(squeezed)
    assert whole.count("=book.Chapter(") == len(notebooks()) - 1  # the front page shows no code
    assert 'chapter.say(f"' not in "".join(re.findall(r"Exercises(.*?)(?:Keyideas|book\.Chapter)", whole))
    assert len(book.outline) >= len(notebooks())


@pytest.mark.skipif(os.name != "posix", reason="the stand-in browsers are shell scripts")
def test_a_browser_that_cannot_start_is_passed_over_and_one_that_never_exits_will_do(tmp_path, monkeypatch):
    scripts = {
        "chromium": "echo No usable sandbox >&2; exit 1",
        "google-chrome": 'for a; do case $a in --print-to-pdf=*) echo %%EOF > "${a#*=}";; esac; done\n'
        "exec /bin/sleep 600",
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("PRICINGLIB_BROWSER", raising=False)
    assert pdf.find_browser() == str(tmp_path / "google-chrome")
    monkeypatch.setenv("PRICINGLIB_BROWSER", "chromium")
    with pytest.raises(pl.InputError, match="No usable sandbox"):
        pdf.find_browser()
