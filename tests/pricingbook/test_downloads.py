"""What the site offers as files: notebooks that run elsewhere, homework, tables, the wheel and the PDF."""

import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from pypdf import PdfReader

from pricingbook import build
from pricingbook.latex import latex_frame
from pricingbook.site import pdf
from pricingbook.site.addresses import Addresses
from pricingbook.site.downloads import Edition, chapter_links, start_page
from pricingbook.site.portable_notebooks import homework, runnable, tags_of
from pricingbook.site.wheel import WHEEL
from pricinglib.book.contents import declared_in, notebooks
from pricinglib.book.market_and_methods import settle
from pricinglib.book.tables import frame_table
from pricinglib.cli import main
from pricinglib.resources import SOURCES
from pricinglib.simulation.settings import REGIMES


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
