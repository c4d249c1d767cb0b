"""A digest of everything that decides a result: a function's code, what it reads, and the library."""

import dis
import functools
import hashlib
import os
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.resources import DATA, PACKAGE

NUMERICAL_PACKAGES = ("numba", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels")
PRESENTATION = ("_sources", "book", "cli", "style")  # parts of the library that compute no result
INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))


def _library_digest() -> str:
    code = [
        p for p in PACKAGE.rglob("*.py") if Path(p.relative_to(PACKAGE).parts[0]).stem not in PRESENTATION
    ]
    data = [p for p in DATA.rglob("*") if p.is_file() and p.suffix not in (".md", ".pyc")]
    digest = hashlib.sha256()
    for path in sorted(code, key=Path.as_posix) + sorted(data):
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    digest.update(repr([sys.version_info[:2], *map(metadata.version, NUMERICAL_PACKAGES)]).encode())
    return digest.hexdigest()


# Taken at import, so that it describes the code that is running even if the files change later.
LIBRARY = _library_digest()


def fingerprint(value: Any) -> str:
    """Equal digests mean equal values. What cannot be inspected gets a digest that never recurs."""
    digest = hashlib.sha256()
    for piece in _pieces(value, []):
        content = piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace")
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()


def _pieces(value: Any, parents: list[int]) -> Iterator[str | bytes]:
    if id(value) in parents:
        yield f"cycle {parents.index(id(value))}"
        return
    yield type(value).__name__
    if isinstance(value, str | os.PathLike):
        yield from (str(value), _file_content(value))
    elif value is None or value is ... or isinstance(value, int | float | complex | bytes | np.generic):
        yield repr(value)
    elif type(value) is np.ndarray and value.dtype != object:
        yield from (repr((value.dtype, value.shape)), value.tobytes())
    else:
        parts = _parts(value)
        yield str(len(parts))
        for part in parts:
            yield from _pieces(part, [*parents, id(value)])


def _parts(value: Any) -> list[Any]:
    """The simpler values that make up a value."""
    if type(value) in (list, tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if type(value) is np.ndarray:
        return [value.shape, value.ravel().tolist()]
    if isinstance(value, pd.DataFrame):
        return [value.index, *((name, _column(column)) for name, column in value.items())]
    if isinstance(value, pd.Series):
        return [value.name, value.index, _column(value)]
    if isinstance(value, pd.Index):
        return [list(value.names), _column(value)]
    if isinstance(value, types.CodeType):
        shape = (value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable)
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames, shape]
    if isinstance(value, types.ModuleType):
        return _known(value.__name__) or _namespace(value)
    if isinstance(value, type):
        return _known(value.__module__, value.__qualname__) or [value.__bases__, *_namespace(value)]
    if isinstance(value, types.FunctionType):
        return _function(value)
    return _object(value)


def _column(column: pd.Series | pd.Index) -> list[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return [np.asarray(column)]
    try:
        codes, labels = pd.factorize(column)
    except TypeError:  # cells that are lists, say
        return [list(column)]
    return [str(column.dtype), codes, repr(list(labels)), repr(list(getattr(column.dtype, "categories", [])))]


def _function(function: types.FunctionType) -> list[Any]:
    closure = [_cell(cell) for cell in function.__closure__ or ()]
    if known := _known(function.__globals__.get("__name__", ""), function.__qualname__):
        return [*known, getattr(function, "__wrapped__", closure)]
    read = {
        name: function.__globals__.get(name) for name in _names(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
    }
    imported = [_imported(name) for name in _names(function.__code__, "IMPORT_NAME")]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, read, imported]


def _object(value: Any) -> list[Any]:
    if isinstance(value, property):
        return [value.fget]
    for inner in ("py_func", "__wrapped__"):  # compiled, cached and static functions
        if isinstance(function := getattr(value, inner, None), types.FunctionType):
            return [function]
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        return [uuid.uuid4().hex]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _names(code: types.CodeType, *operations: str) -> list[str]:
    names = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    nested = [_names(inner, *operations) for inner in code.co_consts if isinstance(inner, types.CodeType)]
    return sorted(names.union(*nested))


def _cell(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _imported(name: str) -> Any:
    try:
        return import_module(name)
    except (ImportError, ValueError):
        return name


def _namespace(owner: Any) -> list[Any]:
    """What a user's own module or class defines, less the bookkeeping that Python adds."""
    return [
        (name, member)
        for name, member in vars(owner).items()
        if not name.startswith(("__", "_abc_")) or isinstance(member, types.FunctionType)
    ]


def _known(module_name: str, *name: str) -> list[str]:
    """A name and a version identify this library's numerical code and that of installed packages."""
    package, *inner = module_name.split(".")
    if package == "pricinglib":
        return [] if inner and inner[0] in PRESENTATION else [module_name, *name, LIBRARY]
    file = getattr(sys.modules.get(module_name), "__file__", None) or ""
    installed = file.startswith(INSTALLED) or "site-packages" in file
    if package != "__main__" and (installed or package in sys.stdlib_module_names):
        return [module_name, *name, str(getattr(sys.modules.get(package), "__version__", ""))]
    return []


def _file_content(name: str | os.PathLike[str]) -> str:
    """A value that names a file stands for that file's content too."""
    if not os.path.isfile(name):
        return ""
    status = os.stat(name)
    return _hashed(os.path.abspath(name), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.lru_cache(maxsize=256)
def _hashed(path: str, *version: int) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
