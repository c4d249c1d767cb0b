"""Putting finished files into a user's folder.

A record in the folder says which files are ours, by their digests. Only those are ever replaced or removed,
and no folder is moved. The old files go before the new ones come, so a kill never leaves the two mixed.
"""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock

from pricingbook.results import EVERYTHING, PARAMETERS, notes_of
from pricinglib.atomic import write_atomically
from pricinglib.book.contents import open_notebook
from pricinglib.errors import InputError

RECORD = ".pricinglib.json"  # {file: {"job": ..., "digests": [...]}}
DRAFTS = ".pricinglib-drafts"
EARLIER_RECORDS = {".built.json": "build", ".swept.json": "sweep"}  # lists of files, from earlier releases


def check_output(out: Path, names: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot be written to, or in which one of these names is a file of the user's."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Choose another folder with --out."
        ) from None
    _check_free(out, names, _our_files(out))


@contextlib.contextmanager
def publishing(out: Path, job: str) -> Iterator[Path]:
    """An empty folder to write to. Its files then replace those that the same `job` last wrote in `out`."""
    place = hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:16]
    with FileLock(Path(tempfile.gettempdir(), f"pricinglib-{place}.lock")):
        drafts = out / DRAFTS
        shutil.rmtree(drafts, ignore_errors=True)  # left by a command that was killed
        try:
            drafts.mkdir(parents=True)
            yield drafts
            _put_in_place(drafts, out, job)
        except OSError as error:
            raise InputError(
                f"Cannot write to {out}: {error.strerror or 'a file could not be copied'}. "
                "Make room, close its files in other programs, or choose another folder with --out."
            ) from None
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def _put_in_place(drafts: Path, out: Path, job: str) -> None:
    new = {path.relative_to(drafts).as_posix(): _digest(path) for path in drafts.rglob("*") if path.is_file()}
    ours = _our_files(out)
    _check_free(out, new, ours)
    old = [name for name in ours if name in new or ours[name]["job"] == job]
    for name, digest in new.items():  # until the end, either version is ours
        ours[name] = {"job": job, "digests": [digest, *ours.get(name, {}).get("digests", ())]}
        (out / name).parent.mkdir(parents=True, exist_ok=True)
    write_atomically({out / RECORD: json.dumps(ours).encode()})
    for name in [*old, *EARLIER_RECORDS]:
        (out / name).unlink(missing_ok=True)
    for name in new:
        shutil.move(drafts / name, out / name)


def _check_free(out: Path, names: Iterable[str], ours: dict[str, Any]) -> None:
    for name in names:
        if os.path.lexists(out / name) and name not in ours:
            raise InputError(
                f"{out / name} would be replaced, and pricinglib did not write it, or it has been edited "
                "since. Move it, or choose another folder with --out."
            )


def _our_files(out: Path) -> dict[str, Any]:
    """The files that are as we wrote them."""
    if (out / RECORD).exists():
        record = _loaded(out / RECORD)
    else:
        record = {name: {"job": job} for job, names in _from_earlier_releases(out) for name in names}
    ours = {}
    for name, entry in record.items():
        path = out / name
        if (
            ".." not in Path(name).parts
            and not Path(name).anchor
            and path.is_file()
            and not path.is_symlink()
        ):
            digest = _digest(path)
            if digest in entry.get("digests", [digest]):
                ours[name] = {"job": entry["job"], "digests": [digest]}
    return ours


def _from_earlier_releases(out: Path) -> Iterator[tuple[str, list[str]]]:
    """These kept no digests, and a run kept no record: it is known by its notebook beside its page."""
    for record, job in EARLIER_RECORDS.items():
        if (out / record).exists():
            yield job, list(_loaded(out / record))
    for page in out.glob("*.html"):
        path = page.with_suffix(".ipynb")
        if not path.is_file() or path.stat().st_mtime > page.stat().st_mtime + 60:  # or it was edited later
            continue
        with contextlib.suppress(InputError):
            notebook = open_notebook(path)
            if notebook.metadata.get("papermill", {}).get("output_path", "never executed") is None:
                yield f"run {path.stem}", [path.name, page.name, *_files_of_a_run(notebook)]


def _files_of_a_run(notebook: Any) -> Iterator[str]:
    yield from (f"results/{EVERYTHING}", f"results/{PARAMETERS}")
    for note in notes_of(notebook):
        for result in note.get("results", [])[:1]:
            yield from (f"results/{result['exhibit']}.csv", f"tables/{result['exhibit']}.tex")
        if "figure" in note:
            yield f"figures/{note['figure']}.pdf"
        if "scorecard" in note:
            yield "results/scorecard.csv"
        if "students" in note:
            yield "students.html"


def _loaded(record: Path) -> Any:
    try:
        return json.loads(record.read_bytes())
    except ValueError:
        raise InputError(f"{record} is damaged. Choose another folder with --out.") from None


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
