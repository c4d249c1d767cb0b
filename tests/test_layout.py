"""Imports point one way, and the command starts without its heavy dependencies."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

from pricinglib.resources import PACKAGE

LAYERS = [
    {"__main__"},
    {"cli"},
    {"book"},
    {"analyst", "scanner", "teaching"},
    {"montecarlo"},
    {"estimation"},
    {"inference", "diagnostics"},
    {"simulation", "readers"},
    {"panel", "style", "textfiles"},
    {"colours", "resources", "errors", "frames", "memory", "process", "__init__"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def test_imports_point_down():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pricinglib"):
                parts = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                upward += [(path.name, part) for part in parts if DEPTH.get(part, len(LAYERS)) < DEPTH[own]]
    assert upward == []


def test_no_module_imports_itself_by_way_of_others():
    """Imports inside functions and those for type checking count too."""
    imports = {}
    for path in PACKAGE.rglob("*.py"):
        own = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        imports[own] = {
            name
            for node in nodes
            if isinstance(node, ast.ImportFrom)
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
    assert "pricinglib.analyst.render" in imports["pricinglib.analyst.audit"]
    TopologicalSorter(imports).prepare()  # raises CycleError, which names the modules


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pricinglib", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pricinglib.cli" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "sklearn", "matplotlib", "sphinx", "papermill"}
