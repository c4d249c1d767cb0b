"""Pickle a user's code whole.

A worker would import a user's module for itself, and get an older or a newer one than the caller has.
"""

import functools
import io
import pkgutil
import re
import sys
import threading
import types
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from typing import Any

import cloudpickle

from pricinglib.montecarlo.inspection import (
    MemoisedFunction,
    closure_of,
    is_dispatcher,
    public_name,
    release_behind,
    shared_name,
)
from pricinglib.montecarlo.library import release_of

WRAPPER_ATTRIBUTES = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__", "__dict__")
_lock = threading.RLock()  # cloudpickle has one registry for all threads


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
        elif shared := shared_name(value):  # a copy would not heed np.random.seed, say
            return pkgutil.resolve_name, (":".join(shared),)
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
    if isinstance(value, types.FunctionType) and not public_name(value):
        home, cells = value.__globals__.get("__name__"), closure_of(value)
        if release_behind(value) and len(cells) == len(value.__code__.co_freevars):
            state = cells, {name: getattr(value, name) for name in WRAPPER_ATTRIBUTES}
            return _wrapper, (value.__code__, home), state, None, None, _fill
    return None


def _wrapper(code: types.CodeType, home: str) -> types.FunctionType:
    """An installed decorator's function, which keeps that package's own globals."""
    cells = tuple(types.CellType() for _ in code.co_freevars)
    return types.FunctionType(code, vars(import_module(home)), closure=cells)


def _fill(function: types.FunctionType, state: tuple[list[Any], dict[str, Any]]) -> None:
    for cell, contents in zip(function.__closure__ or (), state[0], strict=True):
        cell.cell_contents = contents
    for name, value in state[1].items():
        setattr(function, name, value)


def _memoised(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _register(dispatcher: Any, registry: dict[type, Any]) -> None:
    for kind, function in registry.items():
        dispatcher.register(kind, function)


def _compiled(function: Callable[..., Any], signatures: Any, options: dict[str, Any]) -> Any:
    from numba import jit

    return jit(signatures, **options)(function)
