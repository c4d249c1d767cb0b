"""Which library is running: its code and data, and the tables and constants that a user may have changed."""

import functools
import hashlib
import sys
import sysconfig
import types
from importlib import import_module, metadata
from typing import Any

from pricinglib.montecarlo.files import file_digest
from pricinglib.resources import DATA, PACKAGE

NUMERICAL_PACKAGES = ("numba", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels")
DATA_FILES = ("orange_juice/orange_juice.parquet",)  # those that the numerical code reads
PRESENTATION = ("_sources", "book", "cli", "style")  # parts of the library that compute no result
ADJUSTABLE = ("simulation", "estimation", "inference", "diagnostics")
COMPILED = ("kernel", "boosting", "boosted_trees")  # importing these would load numba
INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))


def _modules() -> list[tuple[str, ...]]:
    """The numerical modules, in one order on every system. An editor's stray copies cannot be imported."""
    found = (path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py"))
    return sorted(p for p in found if p[0] not in PRESENTATION and all(map(str.isidentifier, p)))


def _on_disk() -> str:
    digest = hashlib.sha256(repr([file_digest(DATA / name) for name in DATA_FILES]).encode())
    for parts in _modules():
        source = PACKAGE.joinpath(*parts).with_suffix(".py").read_bytes().replace(b"\r\n", b"\n")
        digest.update(repr(parts).encode() + hashlib.sha256(source).digest())
    return digest.hexdigest()


_AT_IMPORT = _on_disk()
_FIRST_SEEN: dict[str, str] = {}  # the digests of installed modules, which workers import for themselves
LIBRARY = hashlib.sha256(
    repr([_AT_IMPORT, sys.version_info[:2], *map(metadata.version, NUMERICAL_PACKAGES)]).encode()
).hexdigest()


def edited_since_import() -> bool:
    """If so, some modules may be the old ones and some the new, and no digest describes them."""
    return _on_disk() != _AT_IMPORT or any(
        file_digest(file) != was for file, was in list(_FIRST_SEEN.items())
    )


def adjustable() -> dict[tuple[str, str], Any]:
    """The constants, tables (such as `REGIMES`) and functions, as they now stand, by module and name."""
    return {
        (module.__name__, name): value
        for module in _adjustable_modules()
        for name, value in sorted(vars(module).items())
        if isinstance(value, types.FunctionType) or (name.isupper() and name[0] != "_")
    }


@functools.cache
def _adjustable_modules() -> list[types.ModuleType]:
    wanted = (p for p in _modules() if p[0] in ADJUSTABLE and p[-1] not in (*COMPILED, "__init__"))
    return [import_module(".".join(["pricinglib", *parts])) for parts in wanted]


def release_of(module_name: Any) -> str:
    """What identifies a module's code without reading it; "" for a user's own, which has to be read."""
    package, *inner = str(module_name).split(".")
    if package == "pricinglib":
        return "" if inner and inner[0] in PRESENTATION else LIBRARY
    file = getattr(sys.modules.get(module_name), "__file__", None)
    version = f"version {getattr(sys.modules.get(package), '__version__', '')}"
    if package == "__main__":
        return ""
    if not file:  # built in, or a namespace, or made in memory
        parent = package != module_name and release_of(package)
        return version if package in sys.stdlib_module_names else parent or ""
    installed = file.startswith(INSTALLED) or "site-packages" in file or "dist-packages" in file
    if installed and package in (*sys.stdlib_module_names, *NUMERICAL_PACKAGES, "sklearn"):
        return version
    if installed or file.endswith((".so", ".pyd")):
        return f"{version} {_FIRST_SEEN.setdefault(file, file_digest(file))}"
    return ""
