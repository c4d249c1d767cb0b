"""A digest of everything that decides a result: a function's code, and all that it reads."""

import copyreg
import dis
import functools
import hashlib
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

from pricinglib.montecarlo.files import TOO_LARGE, content_of
from pricinglib.montecarlo.inspection import (
    MemoisedFunction,
    closure_of,
    is_dispatcher,
    public_name,
    release_behind,
    shared_name,
)
from pricinglib.montecarlo.library import LIBRARY as LIBRARY
from pricinglib.montecarlo.library import release_of

BY_NAME = {"eval", "exec", "globals", "__import__"}  # they reach code or values that no walk can find


@dataclass
class Key:
    """Equal digests mean equal values. With a `doubt`, the digest never recurs and nothing may be cached."""

    digest: str = ""
    doubt: str = ""
    files: dict[str, str] = field(default_factory=dict)  # the content of each, by the name that was given
    modules: dict[str, types.ModuleType] = field(default_factory=dict)  # a user's, imported in a function

    def include(self, other: "Key") -> None:
        """Take over what was found in walking another value."""
        self.doubt = self.doubt or other.doubt
        self.files |= other.files
        self.modules |= other.modules


def key_of(value: Any, text_names_files: bool = True) -> Key:
    walk = _Walk(text_names_files)
    try:
        walk.key.digest = walk.digest(value)
    except Exception as error:  # a user's objects can raise anything, or nest too deeply
        walk.doubt(f"inspecting what it reads gave {type(error).__name__}: {error}")
    if walk.key.doubt:
        walk.key.digest = uuid.uuid4().hex
    return walk.key


def fingerprint(value: Any) -> str:
    return key_of(value).digest


class _Label(str):
    """Text of the walk's own, which names no file."""


class _Walk:
    def __init__(self, text_names_files: bool) -> None:
        self.key, self.text_names_files = Key(), text_names_files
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
            named = self.text_names_files and len(value) < 1000 and re.search(r"\w", value)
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
        content = self.key.files.get(name) or content_of(name)
        if content == TOO_LARGE:
            self.doubt(f"it holds {name!r}, the name of a folder that is too large to check for changes")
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
                value.co_flags & 0x2AC,
            )
            names = _Label((value.co_names, value.co_varnames, value.co_freevars, shape))
            return [value.co_code, value.co_exceptiontable, value.co_consts, names]
        if isinstance(value, types.ModuleType):
            release = release_of(value.__name__)
            return [_Label(value.__name__), _Label(release)] if release else _namespace(value)
        if callable(value) and (name := public_name(value)):
            return [_Label(name)]
        if isinstance(value, type):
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
        if is_dispatcher(function):  # its closure holds a cache
            return [dict(function.registry)]
        code, scope = function.__code__, function.__globals__
        own = [
            _Label(function.__name__),
            code,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function),
        ]
        own += closure_of(function)
        if release := release_behind(function):
            return [_Label(release), _Label(code.co_qualname), *own]
        steps = list(_steps(code))
        names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        for name in BY_NAME.intersection(names).difference(scope) | {"import_module"}.intersection(
            code.co_names
        ):
            self.doubt(f"{function.__name__} calls {name}(), which hides what it reads")
        imported = [
            self._imported(step.argval, scope, steps[k - 1].argval, steps[k - 2].argval)
            for k, step in enumerate(steps)
            if step.opname == "IMPORT_NAME"
        ]
        return [*own, {_Label(name): scope[name] for name in names if name in scope}, imported]

    def _imported(self, name: str, scope: dict[str, Any], members: Any, level: int) -> Any:
        try:
            module = __import__(name, scope, {}, members, level)
        except ImportError:
            return None
        for one in (module, sys.modules.get(name, module)):
            if not release_of(one.__name__) and not one.__name__.startswith(("pricinglib.", "__main__")):
                self.key.modules[one.__name__] = one
        return module

    def _object(self, value: Any) -> list[Any]:
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, MemoisedFunction):
            return [vars(value)]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return [value.py_func, getattr(value, "targetoptions", None)]
        if isinstance(value, os.PathLike) and type(value).__module__.startswith("pathlib"):
            return [_Label(value), _Label(self._file(str(value)))]
        if isinstance(value, np.random.RandomState | random.Random) and (shared := shared_name(value)):
            return [_Label(shared)]  # SciPy's distributions hold it, and each process seeds it anew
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
    return [
        (_Label(name), member)
        for name, member in vars(owner).items()
        if not name.startswith(("__", "_abc_"))
        or name == "__version__"
        or (isinstance(member, classmethod) or callable(member))
    ]
