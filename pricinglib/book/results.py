"""The results that executed chapters carry in their outputs, as files."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pricinglib.errors import InputError

EXHIBIT_COLUMNS = ["exhibit", "row", "quantity", "value", "se"]
EVERYTHING = "run.json"  # also holds the draws behind each value, and what each experiment took


@dataclass(frozen=True)
class Results:
    values: pd.DataFrame  # indexed by exhibit, row and quantity
    costs: pd.DataFrame


def write_results(notebooks: Iterable[Any], folder: Path) -> None:
    """Write EXHIBIT.csv for each exhibit, scorecard.csv if there is a scorecard, and `EVERYTHING`."""
    notes = [
        output.get("metadata", {}).get("pricinglib", {})
        for notebook in notebooks
        for cell in notebook.cells
        for output in cell.get("outputs", ())
    ]
    values = [result for note in notes for result in note.get("results", ())]
    costs = [note["cost"] for note in notes if "cost" in note]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / EVERYTHING).write_text(json.dumps({"values": values, "costs": costs}), encoding="utf-8")
    table = pd.DataFrame(values, columns=EXHIBIT_COLUMNS).drop_duplicates(EXHIBIT_COLUMNS[:3], keep="last")
    table["row"] = [f"'{row}" if _looks_like_a_formula(row) else row for row in table["row"]]
    for exhibit, rows in table.groupby("exhibit"):
        rows.to_csv(folder / f"{exhibit}.csv", index=False)
    for note in notes:
        if "scorecard" in note:
            (folder / "scorecard.csv").write_text(note["scorecard"], encoding="utf-8")


def read_results(folder: str | Path) -> Results:
    try:
        everything = json.loads((Path(folder) / EVERYTHING).read_text(encoding="utf-8"))
        columns = [*EXHIBIT_COLUMNS, "draws", "chapter", "comparable"]
        values = pd.DataFrame(everything["values"], columns=columns)
        costs = pd.DataFrame(everything["costs"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"results names {folder}, which holds no readable {EVERYTHING}. "
            "Give the results folder of a build, or leave it empty to compute them."
        ) from None
    values = values.astype({"value": float, "se": float, "draws": float})
    return Results(values.drop_duplicates(columns[:3], keep="last").set_index(columns[:3]), costs)


def _looks_like_a_formula(row: str) -> bool:
    """A row may be a product's name from a user's file, which a spreadsheet must not evaluate."""
    return row.startswith(("=", "+", "-", "@", "\t", "\r")) and not row[1:].replace(".", "").isdigit()
