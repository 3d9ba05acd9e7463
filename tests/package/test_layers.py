"""Imports point down the layers of docs/contributing.md, and never up."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import xtobias

PACKAGE = Path(xtobias.__file__).parent
LAYERS = [
    {"_version", "errors"},
    {"numerics"},
    {"stations", "kernels"},
    {"blocks"},
    {"methods", "plot", "io"},
    {"report"},
    {"accessor", "cli", "tutorial"},
    {"__init__", "__main__"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(["xtobias", *path.relative_to(PACKAGE).with_suffix("").parts]): path
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def everything_imported(module):
    return set(imports(ast.walk(ast.parse(MODULES[module].read_text("utf-8")))))


def test_imports_point_down():
    upward = [
        (module, name)
        for module in MODULES
        for name in everything_imported(module)
        if name.startswith("xtobias.") and HEIGHT[name.split(".")[1]] > HEIGHT[module.split(".")[1]]
    ]
    assert upward == []


def test_the_numerics_know_only_arrays():
    modules = [module for module in MODULES if module.startswith("xtobias.numerics.")]
    used = {name.split(".")[0] for module in modules for name in everything_imported(module)}
    assert "numpy" in used
    assert not used & {"xarray", "dask", "distributed", "pandas", "zarr", "matplotlib"}


def test_the_core_imports_no_companion():
    companions = {"combine", "infill", "regularize", "spectral"}

    def is_companion(name):
        return name.startswith("xtobias.") and bool(companions & set(name.split(".")[2:3]))

    core = [
        m for m in MODULES if m.split(".")[1] in ("methods", "numerics") and not is_companion(m)
    ]
    assert [(m, name) for m in core for name in everything_imported(m) if is_companion(name)] == []


def test_no_two_public_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")).body for path in MODULES.values())
    names = [node.name for tree in trees for node in tree if isinstance(node, ast.ClassDef)]
    assert {name for name in names if names.count(name) > 1 and name[0] != "_"} == set()


def test_no_modules_import_each_other_at_the_top():
    graph = {}
    for module, path in MODULES.items():
        names = set(imports(ast.parse(path.read_text("utf-8")).body))
        graph[module] = (names | {name.rpartition(".")[0] for name in names}) & MODULES.keys()
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


@pytest.mark.parametrize("statement", ["import xtobias", "import xtobias.cli"])
def test_heavy_libraries_load_on_first_use(statement):
    script = f"import sys; {statement}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "xarray" in loaded
    assert not loaded & {"numba", "matplotlib", "cmdstanpy", "zarr", "distributed"}
