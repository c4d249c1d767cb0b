"""The results that executed chapters carry in their outputs, as files."""

import contextlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pricingbook.latex import latex_table
from pricinglib.book import contents
from pricinglib.book.tables import from_note
from pricinglib.errors import InputError
from pricinglib.textfiles import csv_text

EXHIBIT_COLUMNS = ["exhibit", "row", "quantity", "value", "se"]
COST_COLUMNS = ["experiment", "chapter", "replications", "unit_panels", "failed", "seconds"]
EVERYTHING = "run.json"  # also holds the draws behind each value, and what each experiment took
PARAMETERS = "parameters.json"


@dataclass(frozen=True)
class Results:
    values: pd.DataFrame  # indexed by exhibit, row and quantity
    costs: pd.DataFrame
    parameters: dict[str, dict[str, Any]]  # by chapter; none in the results of the first release


def notes_of(*notebooks: Any) -> list[dict[str, Any]]:
    """What `Chapter` left in the metadata of each output."""
    outputs = (out for notebook in notebooks for cell in notebook.cells for out in cell.get("outputs", ()))
    return [output.get("metadata", {}).get("pricinglib", {}) for output in outputs]


def write_results(notebooks: Iterable[Any], folder: Path, edition: Iterable[str] = ()) -> None:
    """Write EXHIBIT.csv for each exhibit, scorecard.csv if there is one, `PARAMETERS` and `EVERYTHING`.

    What other chapters left in the folder stays. A build names all the notebooks of its `edition`.
    """
    notes = notes_of(*notebooks)
    parameters = {note["chapter"]: note["parameters"] for note in notes if "parameters" in note}
    everything = {
        "values": [result for note in notes for result in note.get("results", ())],
        "costs": [note["cost"] for note in notes if "cost" in note],
    }
    exhibits = {value["exhibit"] for value in everything["values"]}
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        earlier, others = _loaded(folder / EVERYTHING), _loaded(folder / PARAMETERS)
        for part, new in everything.items():
            new[:0] = [old for old in earlier[part] if old["chapter"] not in parameters]
        parameters = others | parameters

    folder.mkdir(parents=True, exist_ok=True)
    named = {"edition": list(edition)} if edition else {}
    (folder / EVERYTHING).write_text(json.dumps(everything | named), encoding="utf-8")
    listed = json.dumps(parameters, indent=2, ensure_ascii=False)
    (folder / PARAMETERS).write_text(listed + "\n", encoding="utf-8")
    table = pd.DataFrame(everything["values"], columns=EXHIBIT_COLUMNS)
    table = table[table["exhibit"].isin(exhibits)].drop_duplicates(EXHIBIT_COLUMNS[:3], keep="last")
    for exhibit, rows in table.groupby("exhibit"):
        (folder / f"{exhibit}.csv").write_bytes(csv_text(rows).encode())
    for note in notes:
        if "scorecard" in note:
            (folder / "scorecard.csv").write_text(note["scorecard"], encoding="utf-8")


def write_tables(notebooks: Iterable[Any], folder: Path) -> None:
    """Write EXHIBIT.tex for each exhibit. Its first table is `tab:EXHIBIT`, a second `tab:EXHIBIT-2`."""
    tables: dict[str, list[str]] = {}
    for note in notes_of(*notebooks):
        if "results" in note:
            earlier = tables.setdefault(exhibit := note["results"][0]["exhibit"], [])
            label = f"{exhibit}-{len(earlier) + 1}" if earlier else exhibit
            earlier.append(latex_table(from_note(note), note["caption"], label))
    for exhibit, parts in tables.items():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{exhibit}.tex").write_text("\n".join(parts), encoding="utf-8")


def load_results(folder: str | Path) -> Results:
    try:
        everything = _loaded(Path(folder) / EVERYTHING)
        columns = [*EXHIBIT_COLUMNS, "draws", "chapter", "comparable"]
        values = pd.DataFrame(everything["values"], columns=columns)
        values = values.astype({"value": float, "se": float, "draws": float, "comparable": bool})
        costs = pd.DataFrame(everything["costs"], columns=COST_COLUMNS)
        parameters = _loaded(listed) if (listed := Path(folder) / PARAMETERS).exists() else {}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} holds no readable results ({EVERYTHING} and {PARAMETERS}). "
            "Give the results folder of a build or a run."
        ) from None
    return Results(values.drop_duplicates(columns[:3], keep="last").set_index(columns[:3]), costs, parameters)


def chapters_of(folder: str) -> set[str]:
    """The names of the notebooks in the edition whose results are in `folder`; by default, all of ours."""
    everything = _loaded(Path(folder) / EVERYTHING) if folder else {}
    return set(everything.get("edition", contents.notebooks()))


def _loaded(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
