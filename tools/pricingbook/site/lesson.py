"""The lesson's kit: slides and a handout made from the executed chapters, and the classroom notebook."""

import itertools
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from pricingbook.assets import fill
from pricingbook.page import write_students_page
from pricingbook.results import load_results, write_results
from pricingbook.site.addresses import Addresses
from pricingbook.site.downloads import Edition
from pricingbook.site.portable_notebooks import runnable, tags_of
from pricinglib.book.contents import notebooks
from pricinglib.book.names import label
from pricinglib.book.paper import THRESHOLD, paper_value
from pricinglib.book.tables import format_number
from pricinglib.book.wording import counted, each, named, normal_quantile, percent
from pricinglib.errors import InputError, check_choice


class Exhibits:
    """What a template may quote from the book. Asking for anything else stops the build."""

    label = staticmethod(label)

    def __init__(self, executed: Mapping[str, Any]) -> None:
        outputs = [
            out for book in executed.values() for cell in book.cells for out in cell.get("outputs", ())
        ]
        notes = [(out.get("metadata", {}).get("pricinglib", {}), out.get("data")) for out in outputs]
        self._figures = {
            about["figure"]: {"alt": about["alt"], "source": f"data:image/png;base64,{data['image/png']}"}
            for about, data in notes
            if "figure" in about
        }
        self.explorer = next(data["text/html"] for about, data in notes if "explorer" in about)
        with tempfile.TemporaryDirectory() as scratch:
            write_results(executed.values(), Path(scratch))
            found = load_results(scratch)
        self._values = found.values["value"].to_dict()
        self.settings = found.parameters["classroom"]
        self.level, self.z = percent(self.settings["level"]), f"{normal_quantile(self.settings['level']):.2f}"
        self.miss = percent(1 - self.settings["level"])
        self.regions = counted(self.settings["n_regions"], "region")
        self.learners = {
            name: named(name).strip("`") for name in found.parameters["decomposition"]["learners"]
        }
        self.learner = "sieve" if "sieve" in self.learners else next(iter(self.learners))
        self.is_papers = bool(found.values["comparable"]["decomposition"].any())

    def best_coverage(self) -> str:
        """Of any interval, with each learner."""
        coverage = {
            key[1]: v for key, v in self._values.items() if key[::2] == ("eight_intervals", "coverage")
        }
        best = {
            name: max(v for row, v in coverage.items() if row.startswith(f"{name}/"))
            for name in self.learners
        }
        return each(best, ".0%").replace("`", "")

    def figure(self, name: str) -> dict[str, str]:
        return self._figures[check_choice("figure for the lesson", name, self._figures)]

    def value(self, *key: str) -> float:
        if key not in self._values:
            raise InputError(f"The lesson quotes {key}, which no chapter files. Mend its templates.")
        return float(self._values[key])

    def number(self, *key: str, digits: int = 2) -> str:
        return format_number(self.value(*key), digits)

    def percent(self, *key: str, digits: int = 0) -> str:
        return f"{self.value(*key):.{digits}%}"


def write_lesson(executed: Mapping[str, Any], folder: Path, edition: Edition) -> None:
    """Each file stands alone, so that a teacher can carry it into a room with no network."""
    folder.mkdir()
    exhibits, notice = Exhibits(executed), edition.notice
    for name in ("slides.html", "handout.html"):
        page = fill(name, book=exhibits, paper=paper_value, papers_threshold=THRESHOLD, notice=notice)
        (folder / name).write_text(page, encoding="utf-8")
    write_students_page(executed["classroom"], folder)
    nbformat.write(_classroom("teacher", exhibits.settings, edition.addresses), folder / "teacher.ipynb")
    nbformat.write(students_notebook(exhibits.settings, edition.addresses), folder / "student.ipynb")


def students_notebook(settings: Mapping[str, Any] | None = None, addresses: Addresses | None = None) -> Any:
    """The classroom notebook up to the hand-in, with no id filled in."""
    notebook = _classroom("student", settings or {}, addresses or Addresses(), student_id="")
    notebook.cells = list(itertools.takewhile(lambda cell: "teacher" not in tags_of(cell), notebook.cells))
    return notebook


def _classroom(name: str, settings: Mapping[str, Any], addresses: Addresses, **own: Any) -> Any:
    """The classroom notebook with the build's market as its defaults, but no class's seed or slips."""
    market = {key: value for key, value in settings.items() if key not in ("student_id", "seed", "hand_ins")}
    notebook = runnable(notebooks()["classroom"], market | own, addresses, name)
    for cell in notebook.cells:
        if {"hide-input", "remove-input"} & set(tags_of(cell)):
            cell.metadata["jupyter"] = {"source_hidden": True}  # so that results and errors are in view
    return notebook
