"""Imports point one way, and nothing loads more than it needs."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

from running import MODULES

from pricinglib.book.contents import notebooks, open_notebook
from pricinglib.resources import SOURCES

FRONT_DOOR = {"__main__", "cli", "tools"}
LAYERS = [
    FRONT_DOOR,
    {"pricingaudit", "pricingbook"},
    {"diagnosis"},
    {"book"},
    {"scanner", "teaching"},
    {"montecarlo"},
    {"estimation"},
    {"drift"},
    {"inference", "diagnostics", "simulation"},
    {"panel", "output", "style", "textfiles"},
    {"periods"},
    {"arrays", "atomic", "errors", "phrases", "process", "resources", "__init__", "__version__"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imports():
    """For each module, all that it imports of ours: inside functions and for type checking too."""
    found = {}
    for module, path in MODULES.items():
        found[module] = {
            name
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pricing")
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if name != "pricinglib"
        }
    return found


def part_of(module):
    return module.removeprefix("pricinglib.").partition(".")[0]


def test_imports_point_down_and_neither_tool_uses_the_other():
    pairs = {(part_of(module), part_of(name)) for module, names in imports().items() for name in names}
    assert ("pricingaudit", "drift") in pairs
    assert [(own, used) for own, used in pairs if DEPTH[used] < DEPTH[own]] == []
    assert not pairs & {("pricingaudit", "pricingbook"), ("pricingbook", "pricingaudit")}


def test_no_module_imports_itself_by_way_of_others():
    graph = imports()
    assert "pricingaudit.report.render" in graph["pricingaudit.audit.audit"]
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the modules


def test_chapters_import_only_from_the_modules_that_the_docs_name():
    guide = (SOURCES / "docs" / "contributing.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(pricing[\w.]+)`", re.search(r"(?s)- Import only from (.*?)\n- ", guide)[1]))
    used = {
        module
        for notebook in notebooks().values()
        for cell in open_notebook(notebook.path).cells
        for module in re.findall(r"(?m)^(?:from|import) (pricing[\w.]*)", cell.source)
    }
    assert used == named


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pricinglib", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pricinglib.cli" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "sklearn", "matplotlib", "sphinx", "papermill"}
