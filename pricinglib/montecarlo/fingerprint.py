"""A digest of everything that decides a result: a function's code, and all that it reads."""

import contextlib
import copyreg
import dis
import functools
import hashlib
import inspect
import os
import random
import re
import sys
import types
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.montecarlo.files import INCOMPLETE, TOO_LARGE, content_of
from pricinglib.montecarlo.library import release_of

BY_NAME = {"eval", "exec", "globals", "__import__"}  # they reach code or values that no walk can find
BY_PLACE = {"__file__", "__path__", "__package__", "__spec__", "getfile", "get_data"}  # and these, files
CALLING_FLAGS = (
    inspect.CO_VARARGS
    | inspect.CO_VARKEYWORDS
    | inspect.CO_GENERATOR
    | inspect.CO_COROUTINE
    | inspect.CO_ASYNC_GENERATOR
)


@dataclass
class Key:
    """Equal digests mean equal values. With a `doubt`, the digest never recurs and nothing may be cached."""

    digest: str = ""
    doubt: str = ""
    files: dict[str, str] = field(default_factory=dict)  # the digest of each, by the name that was given
    modules: set[str] = field(default_factory=set)  # the user's own, in which some of the code was defined


def key_of(value: Any, files: bool = True) -> Key:
    """With `files`, text or a path that names a file stands for what the file holds too."""
    walk = _Walk(files)
    try:
        walk.key.digest = walk.digest(value)
    except Exception as error:  # a user's objects can raise anything, or nest too deeply
        walk.doubt(f"inspecting what it reads gave {type(error).__name__}: {error}")
    if walk.key.doubt:
        walk.key.digest = uuid.uuid4().hex
    return walk.key


def closure_of(function: Any) -> list[Any]:
    """The enclosing function's values that it uses, less any that are not assigned yet."""
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            values.append(cell.cell_contents)
    return values


class _Label(str):
    """Text of the walk's own, which names no file."""


class _Walk:
    """Takes a value apart into text and bytes: containers by their items, code by all that it reads."""

    def __init__(self, files: bool) -> None:
        self.key, self.reads_files = Key(), files
        self.open: dict[int, int] = {}  # the values being walked, with their depth
        self.met: dict[int, tuple[int, Any]] = {}  # code is walked once, and then known by its number

    def doubt(self, reason: str) -> list[Any]:
        self.key.doubt = self.key.doubt or reason
        return []

    def digest(self, value: Any) -> str:
        digest = hashlib.sha256()
        for piece in self._pieces(value):
            content = piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace")
            digest.update(len(content).to_bytes(8) + content)
        return digest.hexdigest()

    def _pieces(self, value: Any) -> Iterator[str | bytes]:
        kind = type(value)
        yield kind.__name__
        if kind is _Label or kind is bytes:
            yield value
        elif kind is str or kind is np.str_:
            # Mere punctuation, such as "/" or ".", is far more often a separator than a folder.
            named = len(value) < 1000 and re.search(r"\w", value)
            yield from (value, self._file(str(value)) if named else "")
        elif value is None or value is ... or kind in (bool, int, float, complex):
            yield hex(value) if kind is int else repr(value)
        elif (kind is np.ndarray or isinstance(value, np.generic)) and not _holds_objects(value):
            yield from (repr((value.dtype, value.shape)), value.tobytes())
        elif id(value) in self.met:
            yield f"met {self.met[id(value)][0]}"
        elif id(value) in self.open:
            yield f"cycle {self.open[id(value)]}"
        else:
            if isinstance(value, types.FunctionType | types.ModuleType | type):
                self.met[id(value)] = len(self.met), value
            self.open[id(value)] = len(self.open)
            parts = self._parts(value)
            yield str(len(parts))
            for part in parts:
                yield from self._pieces(part)
            del self.open[id(value)]

    def _file(self, name: str) -> str:
        if not self.reads_files:
            return ""
        content = self.key.files.get(name) or content_of(name)
        if content in (TOO_LARGE, INCOMPLETE):
            self.doubt(f"it holds {name!r}, {content}")
        elif content:
            self.key.files[name] = content
        return content

    def _parts(self, value: Any) -> list[Any]:
        """The simpler values that make up a value."""
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (set, frozenset):
            return sorted(map(self._apart, value))
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if type(value) is np.ndarray:
            return [_Label(value.dtype), value.shape, value.ravel().tolist()]
        if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
            return [type(value), *_pandas(value)]
        if isinstance(value, types.CodeType):
            shape = (
                value.co_argcount,
                value.co_posonlyargcount,
                value.co_kwonlyargcount,
                value.co_flags & CALLING_FLAGS,
            )
            names = _Label((value.co_names, value.co_varnames, value.co_freevars, shape))
            return [value.co_code, value.co_exceptiontable, value.co_consts, names]
        if isinstance(value, types.ModuleType):
            if release := release_of(value.__name__):
                return [_Label(value.__name__), _Label(release)]
            self.key.modules.add(value.__name__)
            return _namespace(value)
        if callable(value) and (name := _released_name(value)):
            return [_Label(name)]
        if isinstance(value, type):
            self.key.modules.add(value.__module__)
            return [_Label(value.__qualname__), type(value), value.__bases__, *_namespace(value)]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        return self._object(value)

    def _apart(self, member: Any) -> _Label:
        """A digest that does not depend on the order in which a set gives its members."""
        met = dict(self.met)
        digest, self.met = self.digest(member), met
        return _Label(digest)

    def _function(self, function: Any) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        own = [
            _Label(function.__name__),
            code,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function),
        ]
        own += closure_of(function)
        if release := _release_behind(function):  # such as the wrapper that an installed decorator made
            return [_Label(release), _Label(code.co_qualname), *own]
        self.key.modules.add(function.__module__)
        steps = list(_steps(code))
        names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        hiding = BY_NAME.intersection(names).difference(scope) | {"import_module"}.intersection(code.co_names)
        for name in hiding:
            self.doubt(f"{function.__name__} calls {name}(), which hides what it reads")
        for name in BY_PLACE.intersection(step.argval for step in steps if step.opcode in dis.hasname):
            self.doubt(
                f"{function.__name__} finds files by {name} as it runs (read them into a variable first)"
            )
        imported = [
            _imported(step.argval, scope, members=steps[k - 1].argval, level=steps[k - 2].argval)
            for k, step in enumerate(steps)
            if step.opname == "IMPORT_NAME"
        ]
        return [*own, {_Label(name): scope[name] for name in names if name in scope}, imported]

    def _object(self, value: Any) -> list[Any]:
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if hasattr(type(value), "cache_info") or type(value).__module__.startswith("numba."):
            return self.doubt("it calls a memoised or compiled function, which may hold earlier values")
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, os.PathLike) and type(value).__module__.startswith("pathlib"):
            return [_Label(value), _Label(self._file(str(value)))]
        if value is np.random.random.__self__ or value is random.random.__self__:  # type: ignore[attr-defined]
            # SciPy's distributions hold it, and each process seeds it anew.
            return [_Label("global generator")]
        try:
            reducer: Any = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            return self.doubt(f"it reads a {type(value).__name__} object, which cannot be inspected")
        if isinstance(recipe, str):  # pickled by its name
            home = _Label((getattr(value, "__module__", ""), recipe))
            return [
                home,
                type(value),
                {} if release_of(type(value).__module__) else getattr(value, "__dict__", {}),
            ]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _released_name(value: Any) -> list[str]:
    """The release, module and name that identify a class or function of ours or of an installed package."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or not (release := release_of(module)):
        return []
    found: Any = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    if isinstance(value, type):
        is_that = "<locals>" not in name
    elif isinstance(value, types.FunctionType) and not value.__closure__:
        is_that = getattr(found, "__code__", None) == value.__code__ and _release_behind(value) == release
    else:
        is_that = found is value
    return [release, module, name] if is_that else []


def _release_behind(function: types.FunctionType) -> str:
    """The release of the module that defined a function. A doctest only borrows a module's name."""
    name, code = function.__globals__.get("__name__", ""), function.__code__
    module = sys.modules.get(name)
    is_in_its_file = getattr(module, "__file__", None) == code.co_filename
    is_made_by_it = "." in code.co_qualname and hasattr(module, code.co_qualname.partition(".")[0])
    return release_of(name) if is_in_its_file or is_made_by_it else ""


def _imported(name: str, scope: dict[str, Any], members: Any, level: int) -> Any:
    """What an import statement inside a function would give."""
    try:
        return __import__(name, scope, {}, members, level)
    except ImportError:
        return None


def _holds_objects(array: Any) -> bool:
    return bool(array.dtype.hasobject or array.dtype.kind == "U")


def _pandas(value: Any) -> list[Any]:
    if isinstance(value, pd.DataFrame):
        return [value.attrs, value.index, value.columns, *(_column(column) for _, column in value.items())]
    if isinstance(value, pd.Series):
        return [value.attrs, value.name, value.index, _column(value)]
    if isinstance(value, pd.MultiIndex):
        return [list(value.levels), [np.asarray(codes) for codes in value.codes]]
    return [value.name, _Label(getattr(value, "freqstr", "")), _column(value)]


def _column(column: Any) -> list[Any]:
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        return [kind.categories, kind.ordered, np.asarray(column.array.codes)]
    if isinstance(kind, np.dtype):
        if not kind.hasobject or pd.api.types.infer_dtype(column, skipna=False) != "string":
            return [np.asarray(column)]  # factorising would take 1, 1.0 and True for one value
    elif hasattr(column.array, "asi8"):
        return [_Label(kind), column.array.asi8]
    codes, labels = pd.factorize(column)
    return [_Label(kind), codes, labels.to_numpy() if kind.kind in "iuf" else list(labels)]


def _steps(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _steps(inner)


def _namespace(owner: Any) -> list[Any]:
    """What a user's own module or class defines, less the bookkeeping that Python adds."""
    found = []
    for name, member in sorted(vars(owner).items()):
        is_method = isinstance(member, classmethod) or callable(member)
        is_bookkeeping = name.startswith(("__", "_abc_")) and name != "__version__" and not is_method
        # From Python 3.14 a function makes the annotations, and it holds the class's whole namespace.
        if not is_bookkeeping and not name.startswith("__annotate"):
            found.append((_Label(name), member))
    return found
