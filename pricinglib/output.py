"""Putting finished files into a user's folder, as every command does.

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

from pricinglib.atomic import write_atomically
from pricinglib.errors import InputError

RECORD = ".pricinglib.json"  # {file: {"job": ..., "digests": [...]}}
DRAFTS = ".pricinglib-drafts"


def check_output(out: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be written to, or in which one of these names is a file of the user's."""
    with _writing_to(out):
        nearest = next(path for path in (out, *out.absolute().parents) if os.path.exists(path))
        tempfile.TemporaryFile(dir=nearest).close()
    _check_free(out, names, _our_files(out))


@contextlib.contextmanager
def publishing(out: Path, job: str) -> Iterator[Path]:
    """An empty folder to write to. Its files then replace those that the same `job` last wrote in `out`."""
    place = hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:16]
    with FileLock(Path(tempfile.gettempdir(), f"pricinglib-{place}.lock")), _writing_to(out):
        drafts = out / DRAFTS
        shutil.rmtree(drafts, ignore_errors=True)  # left by a command that was killed
        try:
            (drafts / "new").mkdir(parents=True)
            yield drafts / "new"
            _put_in_place(drafts / "new", out, job)
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


@contextlib.contextmanager
def _writing_to(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error}. "
            "Make room, close its files in other programs, or choose another folder with --out."
        ) from None


def _put_in_place(ready: Path, out: Path, job: str) -> None:
    """The old files are set aside, and come back if any file cannot be moved."""
    new = {path.relative_to(ready).as_posix(): _digest(path) for path in ready.rglob("*") if path.is_file()}
    ours = _our_files(out)
    _check_free(out, new, ours)
    old = [out / name for name in ours if name in new or ours[name]["job"] == job]
    for name, digest in new.items():  # until the end, either version is ours
        ours[name] = {"job": job, "digests": [digest, *ours.get(name, {}).get("digests", ())]}
        (out / name).parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out / RECORD, json.dumps(ours).encode())
    moves = [(path, ready.with_name(str(number))) for number, path in enumerate(old)]
    with contextlib.ExitStack() as undo:
        for source, target in [*moves, *((ready / name, out / name) for name in new)]:
            shutil.move(source, target)
            undo.callback(shutil.move, target, source)
        undo.pop_all()


def _check_free(out: Path, names: Iterable[str], ours: dict[str, Any]) -> None:
    if hers := [str(out / name) for name in names if os.path.lexists(out / name) and name not in ours]:
        more = f" and {len(hers) - 5:,} more" if len(hers) > 5 else ""
        raise InputError(
            f"{', '.join(hers[:5])}{more} would be replaced, and pricinglib has no record of writing that, "
            "or it has been edited since. Move it, or choose another folder with --out."
        )


def _our_files(out: Path) -> dict[str, Any]:
    """The files that are as we wrote them."""
    ours = {}
    try:
        record = json.loads((out / RECORD).read_bytes()) if (out / RECORD).is_file() else {}
        for name, entry in record.items():
            path, is_inside = out / name, ".." not in Path(name).parts and not Path(name).anchor
            digest = _digest(path) if is_inside and path.is_file() and not path.is_symlink() else ""
            if digest in entry["digests"]:
                ours[name] = {"job": entry["job"], "digests": [digest]}
    except (ValueError, AttributeError, KeyError, TypeError):
        raise InputError(f"{out / RECORD} is damaged. Choose another folder with --out.") from None
    return ours


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
