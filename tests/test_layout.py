"""Imports run down the layers and never in a circle, and the tests are laid out as the package is."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
# From the bottom up. A part may import those before it. "shared" is the errors, the findings and the private files.
LAYERS = [
    "shared",
    "chebyshev",
    "processes",
    "data",
    "distributions",
    "inference",
    "models",
    "baselines",
    "forecasting",
    "serving",
    "report",
    "fitting",
    "api",
    "integrations",
    "reading",
    "series",
    "tretf",
    "cli",
]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "tretf" else ("tretf", *parts)).removesuffix(".__init__")


FILES = {module_name(path): path for folder in ("tretf", "cli") for path in (ROOT / folder).rglob("*.py")}
PACKAGES = {module for module, path in FILES.items() if path.name == "__init__.py"}


def imports_of(path):
    """The modules of tretf that a file names, in late imports and those for the type checker too."""
    package, modules = module_name(path.with_name("__init__.py")), set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            modules |= {name if (name := f"{source}.{alias.name}") in FILES else source for alias in node.names}
    return {module for module in modules if module.split(".")[0] == "tretf"}


IMPORTS = {module: imports_of(path) for module, path in FILES.items()}
PAIRS = [(module, imported) for module in IMPORTS for imported in IMPORTS[module]]


def layer_of(module):
    part = module.split(".")[:2][-1]
    return "shared" if part.startswith("_") or part in ("errors", "findings") else part


def test_every_part_has_a_layer():
    assert {layer_of(module) for module in FILES} == set(LAYERS)


def test_imports_run_downward():
    height = {module: LAYERS.index(layer_of(module)) for module in FILES}
    assert not [(module, imported) for module, imported in PAIRS if height.get(imported, 0) > height[module]]


def test_nothing_imports_by_a_released_path():
    assert not [(module, imported) for module, imported in PAIRS if imported not in FILES]


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(FILES)


def test_inference_knows_nothing_of_trawls():
    of_inference = [(module, imported) for module, imported in PAIRS if layer_of(module) == "inference"]
    assert not [pair for pair in of_inference if layer_of(pair[1]) in ("processes", "distributions")]


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    tested = {".".join(("tretf", *folder.parts)) for folder in folders}
    assert tested <= PACKAGES
    assert {layer_of(package) for package in PACKAGES} == {layer_of(folder) for folder in tested}


def test_the_architecture_page_lists_the_layers_in_order():
    page = (ROOT / "docs/reference/architecture.md").read_text("utf-8")
    listed = re.findall(r"^\| `(?:tretf/)?(\w+)/` \|", page, re.MULTILINE)
    assert listed[::-1] == [layer for layer in LAYERS if f"tretf.{layer}" in PACKAGES]


def test_the_pages_name_only_files_that_exist():
    text = " ".join(page.read_text("utf-8") for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
    paths = set(re.findall(r"(?<![\w/.-])(?:tretf|tests|cli|benchmarks)/[\w/.-]*[\w/]", text))
    assert paths and not [path for path in paths if not (ROOT / path).exists()]
