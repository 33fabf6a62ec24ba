import ast
import inspect
from pathlib import Path

import pytest

import otmrm

ROOT = Path(otmrm.__file__).parent
# From the bottom up. Imports go down this list only.
LAYERS = ["_geometry", "_estimators", "_learning", "_strategies", "_loop", "_tables"]
SUBJECTS = ["_probability", "_quantile", "_expectation", "_screening", "_comparison", "_files"]
OPENTURNS_LAYERS = ["_evaluation", "_problem", "_graphs", "_algorithms", *SUBJECTS]
ORDER = LAYERS + OPENTURNS_LAYERS


def imported(path):
    """The layers, and the other top-level packages, that a module imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level != 1:
            yield node.module.split(".")[0] if node.module else "otmrm"


def test_every_subpackage_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/*.py")} == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_imports_follow_the_layers(layer):
    forbidden = {"otmrm", "usecases", *ORDER[ORDER.index(layer) + 1 :]}
    if layer in LAYERS:
        forbidden.add("openturns")
    for path in (ROOT / layer).glob("*.py"):
        assert not forbidden & set(imported(path)), path.name


@pytest.mark.parametrize("name", sorted(set(otmrm.__all__) - {"usecases"}))
def test_every_public_name_and_method_is_documented(name):
    item = getattr(otmrm, name)
    assert item.__doc__
    assert item.__module__ == "otmrm"
    for method_name, method in inspect.getmembers(item, inspect.isfunction):
        if not method_name.startswith("_") and method.__module__.startswith("otmrm"):
            assert inspect.getdoc(method), method_name
