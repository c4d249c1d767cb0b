"""What `FILE:NAME` names: an object in a user's Python file."""

import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pricinglib.errors import InputError
from pricinglib.montecarlo.library import release_of


def find(parameter: str, reference: str, load: Callable[[Path], dict[str, Any]]) -> Any:
    file, _, name = reference.rpartition(":")
    path = Path(file.removesuffix(".py") + ".py")
    try:
        return load(path.expanduser().resolve())[name]
    except Exception as error:
        raise InputError(
            f"{parameter} names {reference}, which cannot be loaded ({type(error).__name__}: {error}). "
            f"Define {name} in a file {path}, seen from where you run."
        ) from None


def run_file(path: Path) -> dict[str, Any]:
    """The names that a file defines. Its imports find its own neighbours first, as they now stand."""
    for neighbour in path.parent.glob("*.py"):
        if neighbour.stem in sys.modules and not release_of(neighbour.stem):
            del sys.modules[neighbour.stem]
    sys.path.insert(0, folder := str(path.parent))
    try:
        return runpy.run_path(str(path))
    finally:
        sys.path.remove(folder)
        sys.path.append(folder)  # for what its functions import as they run
