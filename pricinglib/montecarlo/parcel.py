"""Send a function to the workers so that they run the code that was hashed.

A worker would import a user's module for itself, and get an older or a newer one than the caller has.
So a user's code travels whole, and so do the caller's changes to the library's tables and constants.
"""

import functools
import io
import os
import pickle
import re
import sys
import threading
import types
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import cloudpickle

from pricinglib.errors import InputError
from pricinglib.montecarlo.fingerprint import MemoisedFunction, fingerprint, is_dispatcher, public_name
from pricinglib.montecarlo.library import LIBRARY, adjustable, release_of

_PROCESS = uuid.uuid4().hex
_lock = threading.RLock()
_opened = threading.local()


def pack(value: Any) -> bytes:
    with _lock, ExitStack() as registered, io.BytesIO() as file:
        _Pickler(file, registered).dump(value)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, registered: ExitStack) -> None:
        super().__init__(file)
        self.registered = registered

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            self._send_whole(value.__name__)
        elif isinstance(value, types.FunctionType | type):
            self._send_whole(value.__module__)
        if recipe := _wrapper_recipe(value):
            return recipe
        recipe = super().reducer_override(value)
        if isinstance(value, type) and recipe is not NotImplemented:
            # With its tracking number, cloudpickle would load a class by overwriting the caller's own.
            arguments = (
                None if isinstance(a, str) and re.fullmatch("[0-9a-f]{32}", a) else a for a in recipe[1]
            )
            return (recipe[0], tuple(arguments), *recipe[2:])
        return recipe

    def _send_whole(self, name: Any) -> None:
        module = sys.modules.get(name)
        own = (
            module and module.__name__ == name and name.split(".")[0] != "pricinglib" and not release_of(name)
        )
        if own and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self.registered.callback(cloudpickle.unregister_pickle_by_value, module)


def _wrapper_recipe(value: Any) -> Any:
    """Wrappers that would travel by name, with stale contents, or not at all, are made anew."""
    if isinstance(value, functools.cached_property):
        return functools.cached_property, (value.func,), {"attrname": value.attrname}
    if isinstance(value, MemoisedFunction) and not public_name(value):
        return _memoised, (value.__wrapped__, value.cache_parameters()), vars(value)
    if is_dispatcher(value) and not public_name(value):
        return functools.singledispatch, (value.__wrapped__,), dict(value.registry), None, None, _register
    if type(value).__name__ == "CPUDispatcher" and not public_name(value):
        fixed = [] if getattr(value, "_can_compile", True) else value.nopython_signatures
        return _compiled, (value.py_func, fixed or None, value.targetoptions)
    return None


def _memoised(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _register(dispatcher: Any, registry: dict[type, Any]) -> None:
    for kind, function in registry.items():
        dispatcher.register(kind, function)


def _compiled(function: Callable[..., Any], signatures: Any, options: dict[str, Any]) -> Any:
    from numba import jit

    return jit(signatures, **options)(function)


def _here() -> tuple[str, int]:
    return _PROCESS, os.getpid()


@dataclass(frozen=True)
class Parcel:
    """A function, the user's modules that it imports as it runs, and the library's adjustable values."""

    code: bytes
    values: bytes
    digests: Mapping[tuple[str, str], str]  # of the values
    library: str = LIBRARY
    origin: tuple[str, int] = field(default_factory=_here)
    number: str = field(default_factory=lambda: uuid.uuid4().hex)

    def open(self) -> Callable[..., Any]:
        """A copy of the function, made once in each thread, so that the caller's objects stay as they are."""
        if self.library != LIBRARY:
            raise InputError(
                "A worker runs another version of pricinglib, Python or a numerical package. "
                "Install the same ones everywhere, then restart the workers or the notebook's kernel."
            )
        with _lock:
            try:
                if self.origin != _here():
                    _ADOPTED.follow(self)
                if getattr(_opened, "number", "") != self.number:
                    _opened.contents, _opened.number = pickle.loads(self.code), self.number
            except Exception as error:
                raise InputError(
                    f"A worker could not load the function ({type(error).__name__}: {error}). "
                    "Install what it needs on every worker, or run on this machine with jobs=1."
                ) from error
            function, modules = _opened.contents
            if self.origin != _here():
                sys.modules.update(modules)
        return function

    def still_holds(self) -> bool:
        """False if another caller's run has changed this worker's library meanwhile."""
        return self.origin == _here() or _ADOPTED.digests == self.digests


class _Adopted:
    """The changes that a worker has taken over from its latest caller, and the way to undo them."""

    def __init__(self) -> None:
        self.digests: Mapping[tuple[str, str], str] = {}
        self.undo = ExitStack()

    def follow(self, parcel: Parcel) -> None:
        if parcel.digests == self.digests:
            return
        self.undo.close()
        self.digests, own = {}, adjustable()
        for place, value in pickle.loads(parcel.values).items():
            if place not in own or fingerprint(own[place]) != parcel.digests[place]:
                self._set(vars(sys.modules[place[0]]), place[1], value)
        self.digests = parcel.digests

    def _set(self, scope: dict[str, Any], name: str, value: Any) -> None:
        old = scope.get(name)
        if isinstance(old, dict) and isinstance(value, dict):  # in place, since other modules hold it too
            self.undo.callback(_refill, old, dict(old))
            _refill(old, value)
        else:
            self.undo.callback(*((scope.__setitem__, name, old) if name in scope else (scope.pop, name)))
            scope[name] = value


def _refill(table: dict[Any, Any], entries: dict[Any, Any]) -> None:
    table.clear()
    table.update(entries)


_ADOPTED = _Adopted()
