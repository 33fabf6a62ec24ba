import ast
import inspect
from pathlib import Path

import pytest

import otmrm

ROOT = Path(otmrm.__file__).parent
# From the bottom up. Imports go down this list only.
LAYERS = ["_measure", "_proof", "_estimators", "_base", "_learning", "_strategies", "_loop"]
OPENTURNS_LAYERS = ["_tables", "_laws", "_model", "_directions", "_records", "_running"]
SUBJECTS = [
    "_probability",
    "_quantile",
    "_curves",
    "_expectation",
    "_screening",
    "_comparison",
    "_files",
]
ORDER = [*LAYERS, *OPENTURNS_LAYERS, "_problem", "_compat", "_graphs", "_algorithms", *SUBJECTS]


def imported(path):
    """The layers, and the other top-level packages, that a module imports."""
    depth = len(path.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            yield node.module.split(".")[0] if node.module else "otmrm"


def test_every_subpackage_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/*.py")} == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_imports_follow_the_layers(layer):
    forbidden = {"otmrm", "usecases", *ORDER[ORDER.index(layer) + 1 :]}
    if layer in LAYERS and layer != "_base":
        forbidden.add("openturns")
    for path in (ROOT / layer).rglob("*.py"):
        assert not forbidden & set(imported(path)), path.name


@pytest.mark.parametrize("name", sorted(set(otmrm.__all__) - {"usecases"}))
def test_every_public_name_and_method_is_documented(name):
    item = getattr(otmrm, name)
    assert item.__doc__
    assert item.__module__ == "otmrm"
    for method_name, method in inspect.getmembers(item, inspect.isfunction):
        if not method_name.startswith("_") and method.__module__.startswith("otmrm"):
            assert inspect.getdoc(method), method_name


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py"))
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name in names if names.count(name) > 1] == []
