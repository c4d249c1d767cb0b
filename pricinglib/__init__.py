"""Price elasticities from short panels, and how far to trust them.

Names load on first use, so that importing the package waits for no compiler or plotting library.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {  # each has its line in __init__.pyi too
    "BoostedTrees": "estimation.boosted_trees",
    "InputError": "errors",
    "NotIdentifiedError": "errors",
    "PricingWarning": "errors",
    "audit": "analyst.audit",
    "estimate": "estimation.estimate",
    "from_residuals": "estimation.fit",
    "paule_mandel": "inference.pooling",
    "plan": "analyst.planning",
    "pool": "estimation.fit",
    "read_results": "book.collect",
    "readout": "analyst.readout",
    "replicate": "montecarlo.replicate",
    "simulate": "simulation.simulate",
    "summarise": "montecarlo.summaries",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pricinglib' has no attribute {name!r}")
    return getattr(import_module(f"pricinglib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
