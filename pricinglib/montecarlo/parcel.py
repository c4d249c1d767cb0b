"""What a worker is sent, so that it runs the code that was hashed.

That is a copy of the function, and the caller's changes to the library's tables and constants.
"""

import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from pricinglib.errors import InputError
from pricinglib.montecarlo.fingerprint import (
    fingerprint,
)
from pricinglib.montecarlo.library import LIBRARY, adjustable

_PROCESS = uuid.uuid4().hex
_lock = threading.RLock()
_opened = threading.local()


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
