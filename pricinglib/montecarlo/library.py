"""Which code is running: digests and versions that identify this library and installed packages."""

import hashlib
import sys
import sysconfig
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from pricinglib.montecarlo.files import file_digest
from pricinglib.resources import DATA, PACKAGE

NUMERICAL_PACKAGES = ("numba", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels")
INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))
# Every result is keyed on the core. It is keyed on another part of the library only if it uses that.
CORE = (
    *("arrays", "errors", "panel", "periods"),
    *("diagnostics", "drift", "estimation", "inference", "montecarlo", "simulation"),
)
DATA_FILES = [f"{name}/{name}.parquet" for name in ("orange_juice", "cheese", "tuna")]  # that the code reads

_first_seen: dict[Path, str] = {}  # each file that a key has relied on, with its digest


def _digest(files: list[Path]) -> str:
    """The same on every system, whatever line endings its checkout has."""
    digest = hashlib.sha256()
    for file in files:
        _first_seen.setdefault(file, file_digest(file))
        digest.update(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()


def _code_in(folder: Path, *parts: str) -> list[Path]:
    """The modules of a package, or of some `parts` of it. An editor's stray copies cannot be imported."""
    names = sorted(path.relative_to(folder).with_suffix("").parts for path in folder.rglob("*.py"))
    return [
        folder.joinpath(*name).with_suffix(".py")
        for name in names
        if all(map(str.isidentifier, name)) and (not parts or name[0] in parts)
    ]


_versions = [sys.version_info[:2], *map(metadata.version, NUMERICAL_PACKAGES)]
LIBRARY = hashlib.sha256(repr([_digest(_code_in(PACKAGE, *CORE)), _versions]).encode()).hexdigest()


@cache
def _release_of_part(part: str) -> str:
    """A part of the library outside its core, or the analyst's tool."""
    files = _code_in(PACKAGE, part, "textfiles")
    if part == "pricingaudit":
        files += _code_in(Path(*sys.modules[part].__path__)) + _code_in(PACKAGE, "scanner")
    return LIBRARY + _digest([*files, *(DATA / name for name in DATA_FILES)])


def edited_since_import() -> bool:
    """If so, some modules may be the old ones and some the new, and no digest describes them."""
    return any(file_digest(file) != digest for file, digest in list(_first_seen.items()))


def release_of(module_name: Any) -> str:
    """What identifies a module's code; "" for a user's own, whose functions have to be read."""
    package, _, inner = str(module_name).partition(".")
    if package == "pricinglib":
        part = inner.partition(".")[0]
        return LIBRARY if not part or part in CORE else _release_of_part(part)
    if package == "pricingaudit":
        return _release_of_part(package)
    if package == "__main__":
        return ""
    file = getattr(sys.modules.get(module_name), "__file__", None)
    # Read from the module's dict, since asking a module of Python's own for its version brings a warning.
    version = f"version {getattr(sys.modules.get(package), '__dict__', {}).get('__version__', '')}"
    if not file:  # built in, or a namespace, or made in memory
        if package in sys.stdlib_module_names:
            return version
        return release_of(package) if inner else ""
    installed = file.startswith(INSTALLED) or "site-packages" in file or "dist-packages" in file
    if installed and package in (*sys.stdlib_module_names, *NUMERICAL_PACKAGES, "sklearn"):
        return version
    if installed or file.endswith((".so", ".pyd")):
        return f"{version} {_first_seen.setdefault(Path(file), file_digest(file))}"
    return ""
