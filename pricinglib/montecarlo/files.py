"""A value that names a file or a folder stands for what that holds, too."""

import functools
import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from pricinglib.montecarlo.cache import cache_root

MOST_FILES, MOST_BYTES = 5_000, 2 * 10**9  # in one folder
# In place of a digest, why there is none.
TOO_LARGE = "the name of a folder that is too large to check for changes"
INCOMPLETE = "which may stand for files without naming any"


def content_of(name: str) -> str:
    """A digest of the file or folder that `name` stands for; "" if there is none."""
    path = os.path.expandvars(os.path.expanduser(name)) if "\0" not in name else ""
    if os.path.isfile(path):
        return file_digest(path)
    if not os.path.isdir(path):
        return INCOMPLETE if _is_part_of_a_name(path) else ""
    files = sorted(islice(_files_in(path), MOST_FILES + 1))
    if len(files) > MOST_FILES or sum(map(os.path.getsize, files)) > MOST_BYTES:
        return TOO_LARGE
    listing = [(file.replace(os.sep, "/"), file_digest(file)) for file in files]
    return hashlib.sha256(ascii(listing).encode()).hexdigest()


def changed_file(digests: Mapping[str, str]) -> str:
    """Why a result cannot be keyed on these files' digests, if one no longer holds."""
    for name, digest in digests.items():
        if content_of(name) not in (digest, "", INCOMPLETE):  # a worker that lacks the file has not read it
            return f"{name!r} changed during the run, or differs on a worker"
    return ""


def _is_part_of_a_name(path: str) -> bool:
    """Such as "*.csv", or the start of f"data/part_{n}.csv"."""
    folder, name = os.path.split(path)
    is_pattern = re.search(r"[*{]\S*\.[A-Za-z]\w*$", name)
    return bool(is_pattern or (re.search(r"\w", folder) and os.path.isdir(folder)))


def _files_in(top: str) -> Iterator[str]:
    """All but hidden files, Python's bytecode and our own cache."""
    cache = str(cache_root())
    for folder, inner, names in os.walk(top, followlinks=True):
        inner[:] = [
            name
            for name in inner
            if not name.startswith((".", "__pycache__"))
            and os.path.realpath(os.path.join(folder, name)) != cache
        ]
        paths = (os.path.join(folder, name) for name in names if not name.startswith("."))
        yield from filter(os.path.isfile, paths)


def file_digest(path: str | os.PathLike[str]) -> str:
    try:
        status = os.stat(path)
        return _hashed(os.path.abspath(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return "unreadable"


@functools.lru_cache(maxsize=4 * MOST_FILES)
def _hashed(path: str, *version: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
