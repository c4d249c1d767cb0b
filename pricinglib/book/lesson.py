"""The lesson's kit: slides and a handout made from the executed chapters, and the classroom notebook."""

import itertools
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from pricinglib.book.assets import fill
from pricinglib.book.contents import notebooks
from pricinglib.book.paper import paper_value
from pricinglib.book.results import read_results, write_results
from pricinglib.book.tables import format_number
from pricinglib.errors import InputError, check_choice


class Exhibits:
    """What a template may quote from the book. Asking for anything else stops the build."""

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
            self._values = read_results(scratch).values["value"].to_dict()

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


def write_lesson(executed: Mapping[str, Any], folder: Path, notice: str) -> None:
    """Each file stands alone, so that a teacher can carry it into a room with no network."""
    folder.mkdir()
    exhibits = Exhibits(executed)
    for name in ("slides.html", "handout.html"):
        page = fill(name, book=exhibits, paper=paper_value, notice=notice)
        (folder / name).write_text(page, encoding="utf-8")
    nbformat.write(nbformat.read(notebooks()["classroom"].path, 4), folder / "teacher.ipynb")
    nbformat.write(students_notebook(), folder / "student.ipynb")


def students_notebook() -> Any:
    """The classroom notebook up to the hand-in, with no id filled in."""
    notebook = nbformat.read(notebooks()["classroom"].path, 4)
    notebook.cells = list(
        itertools.takewhile(lambda cell: "teacher" not in cell.metadata.get("tags", ()), notebook.cells)
    )
    default = notebooks()["classroom"].parameters["student_id"]["default"]
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = cell.source.replace(default, '""')
    return notebook
