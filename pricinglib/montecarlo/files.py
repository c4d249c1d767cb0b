"""A value that names a file or a folder stands for what that holds, too."""

import functools
import glob
import hashlib
import os
import re
from collections.abc import Iterator
from itertools import islice

from pricinglib.montecarlo.cache import cache_root

MOST_FILES, MOST_BYTES = 5_000, 2 * 10**9  # in one folder
TOO_LARGE = "too large"


def content_of(name: str) -> str:
    """A digest of the files that `name` stands for; "" if there are none."""
    path = os.path.expandvars(os.path.expanduser(name)) if "\0" not in name else ""
    if os.path.isfile(path):
        return file_digest(path)
    files = sorted(islice(_files_of(path), MOST_FILES + 1))
    if len(files) > MOST_FILES or sum(map(os.path.getsize, files)) > MOST_BYTES:
        return TOO_LARGE
    listing = [(file.replace(os.sep, "/"), file_digest(file)) for file in files]
    return hashlib.sha256(ascii(listing).encode()).hexdigest() if files else ""


def _files_of(path: str) -> Iterator[str]:
    """Those in a folder, those that match "*.csv", or those that the start of f"data/part_{n}" leads to."""
    if os.path.isdir(path):
        cache = str(cache_root())
        for folder, inner, names in os.walk(path, followlinks=True):
            inner[:] = [
                name
                for name in inner
                if not name.startswith((".", "__pycache__"))
                and os.path.realpath(os.path.join(folder, name)) != cache
            ]
            yield from filter(os.path.isfile, (os.path.join(folder, n) for n in names if n[0] != "."))
    elif re.search(r"[*{].*\.\w+$|\w[/\\].*[*{]", path):
        yield from filter(os.path.isfile, glob.iglob(re.sub(r"\{[^{}]*\}", "*", path)))
    elif re.search(r"\w[/\\]", path):
        yield from filter(os.path.isfile, glob.iglob(glob.escape(path) + "*"))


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
