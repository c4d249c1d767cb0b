"""Check and execute every notebook of an edition."""

import copy
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from pricingbook.build import Options
from pricingbook.edition import Edition
from pricingbook.lanes import execute_all
from pricingbook.rehearsal import check_parameters
from pricingbook.results import Results, load_results, notes_of, write_results, write_tables
from pricingbook.settings import check_shared, departures, in_profile
from pricingbook.site.addresses import Addresses
from pricinglib.book.contents import check_names
from pricinglib.errors import InputError

QUICK_NOTICE = "Quick profile: this copy was built on few replications, so its numbers are noisy."
SETTINGS_NOTICE = "This copy was built on settings of its own, which the front page lists."


@dataclass(frozen=True)
class ExecutedBook:
    """The note of each table in `notebooks` has gained a `stem`, which names its files and its anchor."""

    edition: Edition
    notebooks: dict[str, Any]  # by name
    results: Results
    notice: str  # for every page
    addresses: Addresses
    has_pdf: bool


def check_build(edition: Edition, options: Options) -> None:
    """So that no chapter refuses its parameters after the others have run."""
    Addresses.given(options.site_url, options.repository)
    settings, notebooks = options.settings, edition.notebooks.values()
    check_names(settings, {name: None for notebook in notebooks for name in notebook.declared})
    check_shared(settings)
    if own := {"results", "profile"} & settings.keys():
        raise InputError(f"A build sets {min(own)} itself. Leave it out; --profile and --out choose these.")
    check_parameters({n.name: (n, in_profile(n, options.profile, settings)) for n in notebooks}, settings)
    if "classroom" not in edition.notebooks and "docs/lesson" in edition.pages:
        print(
            "The lesson's kit needs the chapter classroom, so this edition will have none.", file=sys.stderr
        )


def execute_book(edition: Edition, options: Options, out: Path) -> ExecutedBook:
    """Write notebooks/, results/, tables/ and figures/ under `out`."""
    results, figures = out / "results", out / "figures"
    everything, profile = edition.notebooks.values(), options.profile
    executed = execute_all([n for n in everything if not n.reads_results], profile, options.settings, figures)
    _check_exhibits(executed)
    write_results(executed.values(), results, edition.notebooks)
    reporting = {**options.settings, "results": str(results)}
    executed |= execute_all([n for n in everything if n.reads_results], profile, reporting, figures)
    write_results(executed.values(), results, edition.notebooks)
    write_tables(executed.values(), out / "tables")

    found = load_results(results)
    notices = {QUICK_NOTICE: profile == "quick", SETTINGS_NOTICE: departures(found.parameters)}
    notice = " ".join(text for text, applies in notices.items() if applies)
    (out / "notebooks").mkdir()
    for name, notebook in executed.items():
        edition.retitle(notebook)
        saved = copy.deepcopy(notebook)
        if notice:
            saved.cells.insert(1, nbformat.v4.new_markdown_cell(f"> **{notice}**", id="notice"))
        nbformat.write(saved, out / "notebooks" / f"{name}.ipynb")
    name_tables(executed)
    addresses = Addresses.given(options.site_url, options.repository)
    return ExecutedBook(edition, executed, found, notice, addresses, options.pdf)


def _check_exhibits(notebooks: dict[str, Any]) -> None:
    """One chapter's value would replace another's."""
    owners: dict[tuple[str, ...], str] = {}
    for name, notebook in notebooks.items():
        for note in notes_of(notebook):
            for one in note.get("results", ()):
                if (owner := owners.setdefault((one["exhibit"], one["row"], one["quantity"]), name)) != name:
                    raise InputError(
                        f"{owner} and {name} both file the exhibit {one['exhibit']}. Rename one."
                    )


def name_tables(notebooks: dict[str, Any]) -> None:
    """An exhibit's tables are EXHIBIT, EXHIBIT-2 and so on. One with no name is CHAPTER-N, by its place."""
    taken: Counter[str] = Counter()
    for name, notebook in notebooks.items():
        for place, note in enumerate((note for note in notes_of(notebook) if "table" in note), 1):
            stem = (
                note["results"][0]["exhibit"] if "results" in note else note.get("name") or f"{name}-{place}"
            )
            taken[stem] += 1
            while taken[stem] > 1:  # an exhibit may be named as its chapter is
                stem = f"{stem}-{taken[stem]}"
                taken[stem] += 1
            note["stem"] = stem
