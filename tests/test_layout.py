"""Imports run one way, and the general core knows nothing of trawls."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1] / "tretf"
CORE = {
    "chebyshev",
    "diagnostics",
    "networks",
    "parameters",
    "posterior",
    "simulation",
    "storage",
    "summaries",
    "training",
}
OF_TRAWLS = {"analysis", "baselines", "checks", "distributions", "forecasting", "models", "processes", "report"}


def imported(node):
    """The folders that it names, in late imports and those for the type checker too."""
    names = (
        [node.module]
        if isinstance(node, ast.ImportFrom)
        else [a.name for a in node.names]
        if isinstance(node, ast.Import)
        else []
    )
    own = {name.split(".")[1] for name in names if name and name.startswith("tretf.")}
    return own.union(*map(imported, ast.iter_child_nodes(node)))


FOLDERS = {
    folder.name: set().union(*(imported(ast.parse(path.read_text("utf-8"))) for path in folder.rglob("*.py")))
    - {folder.name}
    for folder in ROOT.iterdir()
    if (folder / "__init__.py").exists()
}


def test_no_folders_import_each_other_in_a_circle():
    assert set(TopologicalSorter(FOLDERS).static_order()) >= CORE | OF_TRAWLS


def test_the_core_imports_nothing_of_trawls():
    assert not {name: FOLDERS[name] & OF_TRAWLS for name in CORE if FOLDERS[name] & OF_TRAWLS}
