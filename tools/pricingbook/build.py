"""`pricinglib build`. Output appears only once all of it is ready."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from pricingbook.execute import execute_all, in_profile
from pricingbook.rehearsal import check_parameters
from pricingbook.results import load_results, write_results, write_tables
from pricingbook.settings import check_shared, departures
from pricingbook.site.addresses import Addresses
from pricingbook.site.downloads import Edition
from pricingbook.site.pdf import find_browser, write_pdf
from pricingbook.site.render import render_site
from pricinglib.book.contents import check_names, notebooks
from pricinglib.errors import InputError

QUICK_NOTICE = "Quick profile: this copy was built on few replications, so its numbers are noisy."
SETTINGS_NOTICE = "This copy was built on settings of its own, which the front page lists."
MANIFESTS = {
    "build": ".built.json",
    "sweep": ".swept.json",
}  # the last one's files, which the next may remove


def build_book(
    out: Path,
    profile: str,
    settings: Mapping[str, Any],
    site_url: str = "",
    repository: str = "",
    pdf: bool = False,
) -> Path:
    """Write html/, notebooks/, results/, tables/ and figures/ under `out`, and return the front page."""
    everything = notebooks().values()
    addresses = Addresses.given(site_url, repository)
    browser = find_browser() if pdf else ""
    _check_build(profile, settings)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        ready = Path(scratch) / "ready"
        results, figures = ready / "results", ready / "figures"
        executed = execute_all([n for n in everything if not n.reads_results], profile, settings, figures)
        write_results(executed.values(), results)
        reporting = {**settings, "results": str(results)}
        executed |= execute_all([n for n in everything if n.reads_results], profile, reporting, figures)
        write_results(executed.values(), results)
        write_tables(executed.values(), ready / "tables")

        notices = {
            QUICK_NOTICE: profile == "quick",
            SETTINGS_NOTICE: departures(load_results(results).parameters),
        }
        notice = " ".join(text for text, applies in notices.items() if applies)
        edition = Edition(notice, addresses, pdf)
        render_site(executed, Path(scratch) / "book", edition).rename(ready / "html")
        if pdf:
            write_pdf(ready / "html", edition, browser)
        (ready / "notebooks").mkdir()
        for name, notebook in executed.items():
            if notice:
                notebook.cells.insert(1, nbformat.v4.new_markdown_cell(f"> **{notice}**", id="notice"))
            nbformat.write(notebook, ready / "notebooks" / f"{name}.ipynb")
        publish(ready, out)
    return out / "html" / "index.html"


def _check_build(profile: str, settings: Mapping[str, Any]) -> None:
    """So that no chapter refuses its parameters after the others have run."""
    check_names(settings, ())
    check_shared(settings)
    if own := {"results", "profile"} & settings.keys():
        raise InputError(f"A build sets {min(own)} itself. Leave it out; --profile and --out choose these.")
    check_parameters({n.name: (n, in_profile(n, profile, settings)) for n in notebooks().values()}, settings)


def publish(ready: Path, out: Path, command: str = "build") -> None:
    """Swap each finished folder in by renaming. Files that `command` did not put there are carried over."""
    manifest = out / MANIFESTS[command]
    try:
        ours = set(json.loads(manifest.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        ours = set()
    built = [path.relative_to(ready).as_posix() for path in ready.rglob("*") if path.is_file()]
    ours.update(built)
    with tempfile.TemporaryDirectory(dir=out, prefix=".publish-") as scratch:
        for folder in [path.name for path in ready.iterdir()]:
            new = Path(shutil.move(ready / folder, scratch))
            for path in (out / folder).rglob("*"):
                if (path.is_file() or path.is_symlink()) and path.relative_to(out).as_posix() not in ours:
                    kept = Path(scratch) / path.relative_to(out)
                    kept.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(path, kept, follow_symlinks=False)
            if (out / folder).exists():
                (out / folder).rename(f"{new}.old")
            new.rename(out / folder)
    manifest.write_text(json.dumps(built), encoding="utf-8")
