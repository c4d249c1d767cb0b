"""students.html: the students' half of the classroom chapter, for a class that installs nothing."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from IPython.display import display

from pricinglib.book.assets import price_steps
from pricinglib.book.wording import percent
from pricinglib.errors import InputError

ENDS = ["estimate", "lower", "upper"]


def file_students(panels: Mapping[str, pd.DataFrame], analyses: pd.DataFrame, level: float) -> None:
    """Leave in the notebook what each student may see, from which `run` makes the page.

    `analyses` has the columns student, shock, analysis, estimate, lower, upper and se. Shock 0 is the
    student's own panel, under each analysis; the others are its replays.
    """
    if len(failed := analyses[analyses["failure"] != ""]):
        student, reason = failed[["student", "failure"]].iloc[0]
        raise InputError(f"The page of {student} cannot be made ({reason}). Try another seed.")
    by_student = analyses.groupby("student")
    students = [_student(name, panel, by_student.get_group(name)) for name, panel in sorted(panels.items())]
    note = {"students": {"level": percent(level), "students": students}}
    display({"text/markdown": ""}, metadata={"pricinglib": note}, raw=True)


def _student(name: str, panel: pd.DataFrame, analyses: pd.DataFrame) -> dict[str, Any]:
    """The numbers to copy are rounded here, as the answer key's are, and not again in the browser."""
    own, replays = analyses[analyses["shock"] == 0], analyses[analyses["shock"] > 0]
    prices = price_steps(panel, digits=1)
    first, centre = own.iloc[0], replays["estimate"].mean()
    numbers = {**first[[*ENDS, "se"]], "average": centre, "spread": replays["estimate"].std()}
    return {
        "id": name,
        "weeks": prices["weeks"],
        "paths": prices["steps"],
        "replays": replays[ENDS].round(3).to_numpy().tolist(),
        "checks": [[row["analysis"], *(f"{row[end]:.2f}" for end in ENDS)] for _, row in own.iterrows()],
        "shown": {key: f"{value:.2f}" for key, value in numbers.items()}
        | {
            "rows": f"{len(panel):,}",
            "moves": sum(len(path) - 1 for path in prices["steps"]),
            "agreeing": int(((replays["lower"] <= centre) & (centre <= replays["upper"])).sum()),
        },
    }
