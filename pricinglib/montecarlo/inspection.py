"""What kind of thing a value is, as the key and the pickler must both judge it."""

import contextlib
import functools
import sys
import types
from typing import Any

from pricinglib.montecarlo.library import release_of

MemoisedFunction = type(functools.cache(len))


def public_name(value: Any) -> list[str]:
    """The release, module and name that identify a part of this library or of an installed package."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str):
        return []
    found = functools.reduce(
        lambda at, part: getattr(at, part, None), name.split("."), sys.modules.get(module)
    )
    named = found is value or (isinstance(value, type) and "<locals>" not in name)
    return [release, module, name] if named and (release := release_of(module)) else []


def release_behind(function: types.FunctionType) -> str:
    """The release of the module whose globals it reads. A doctest's globals only borrow a module's name."""
    name = function.__globals__.get("__name__", "")
    return (
        release_of(name) if getattr(sys.modules.get(name), "__dict__", None) is function.__globals__ else ""
    )


def shared_name(value: Any) -> tuple[str, str] | None:
    """The module and name of an installed package's own instance, such as NumPy's global random state."""
    module = type(value).__module__
    name = _instances(module).get(id(value))
    return (module, name) if name and getattr(sys.modules[module], name, None) is value else None


@functools.cache
def _instances(module: Any) -> dict[int, str]:
    if module not in sys.modules or module.startswith(("pricinglib", "builtins")) or not release_of(module):
        return {}
    members = list(vars(sys.modules[module]).items())
    return {
        id(one): name for name, one in members if type(one).__module__ == module and not isinstance(one, type)
    }


def is_dispatcher(value: Any) -> bool:
    """Whether `functools.singledispatch` made it."""
    return isinstance(value, types.FunctionType) and value.__code__.co_qualname.startswith("singledispatch.")


def closure_of(function: Any) -> list[Any]:
    """The enclosing function's values that it uses, less any that are not assigned yet."""
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            values.append(cell.cell_contents)
    return values
