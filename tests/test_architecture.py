import ast
import inspect
import re
import sys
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
    "_design",
    "_expectation",
    "_screening",
    "_comparison",
    "_files",
]
ORDER = [
    "_checker",
    *LAYERS,
    *OPENTURNS_LAYERS,
    "_problem",
    "_compat",
    "_graphs",
    "_report",
    "_algorithms",
    *SUBJECTS,
]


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


def test_the_checker_imports_nothing_else_from_otmrm():
    for path in (ROOT / "_checker").glob("*.py"):
        outside = set(imported(path)) - sys.stdlib_module_names
        assert outside <= {"numpy", "scipy", "openturns"}, path.name
        assert not re.search(r"importlib|__import__|sys\.modules", path.read_text(encoding="utf-8"))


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


# Where a run is put together, and where it is put into words or pictures.
CONSTRUCTION = ("_model/", "_problem/", "_loop/assembly.py", "_algorithms/storage.py", "_compat/")
WORDING = ("_graphs/", "_algorithms/statement.py", "_curves/statement.py")
WORDING += (
    "_algorithms/run_assumptions.py",
    "_algorithms/input_tables.py",
    "_algorithms/verdict.py",
)
# The functions elsewhere that may ask, each with its reason.
EXCEPTIONS = {
    ("_algorithms/checking.py", "_verdict"): "it hands the user's formulas to the checker",
    ("_comparison/algorithm.py", "setMonotonicityDomain"): "it keeps what constructs its runs",
    ("_proof/guarantee.py", "_row"): "curves of format 3 hold terms that were never bet on",
    ("_loop/loop.py", "_from_terms"): "the same",
    ("_proof/rounds.py", "_interleaved"): "a lone round keeps its points in their order of arrival",
    ("_records/rounds.py", "rounds_record"): "the journal stores one round otherwise than several",
    ("_strategies/event_shares.py", "round_shares"): "a lone event takes all of a round's calls",
    ("_strategies/targets.py", "decides_in_order"): "a lone event needs no order",
}
KIND_ATTRIBUTES = {"split", "grey", "_grey", "witness", "code_domain"}
KIND_CLASSES = re.compile(r"Grey|Identity|Split|Code|Plain|Sampled|BoxVolume|Curve|Fragil|Exceed")
EVENT_LISTS = re.compile(
    r"len\(.*\b(events|volumes|guides|rounds|needs|found\.rows)\) (>|>=|==|!=|<|<=) [12]$"
)


def asks_the_kind(node, called):
    if isinstance(node, ast.Attribute):
        return node.attr in KIND_ATTRIBUTES and node not in called
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
        names = re.sub(r"types\.\w+", "", ast.unparse(node.args[1]))
        return bool(KIND_CLASSES.search(names))
    if isinstance(node, ast.Compare):
        text = ast.unparse(node)
        return bool(EVENT_LISTS.search(text)) or "values.ndim" in text
    return False


def questions_of_kind(source):
    """The functions that ask whether a run is grey or is a curve, other than to refuse it."""
    tree = ast.parse(source)
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    refusals = {
        part
        for node in ast.walk(tree)
        if isinstance(node, ast.If) and isinstance(node.body[0], ast.Raise)
        for part in ast.walk(node.test)
    }
    return {
        function.name
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if node not in refusals and asks_the_kind(node, called)
    }


def test_only_construction_and_wording_ask_whether_a_run_is_grey_or_is_a_curve():
    paths = {path.relative_to(ROOT).as_posix(): path for path in ROOT.rglob("*.py")}
    found = {
        (name, function)
        for name, path in paths.items()
        if not name.startswith((*CONSTRUCTION, *WORDING, "_checker/"))
        for function in questions_of_kind(path.read_text(encoding="utf-8"))
    }
    assert found == set(EXCEPTIONS)


@pytest.mark.parametrize(
    "question",
    [
        "problem.split",
        "view.grey is None",
        "isinstance(formulas, IdentityFormulas)",
        "isinstance(problem, int | CurveProblem)",
        "len(proof.volumes) > 1",
        "len(question.events) == 1",
        "design.values.ndim == 2",
    ],
)
def test_each_way_of_asking_the_kind_is_seen(question):
    assert questions_of_kind(f"def f():\n    return 1 if {question} else 2") == {"f"}


BETS = ["probability_bound", "quantile_bound", "audit_probability_bound", "audit_quantile_bound"]


def test_the_guaranteed_numbers_have_one_source():
    """Only `guaranteed_bounds` reads the bets, through the question."""
    readers = {
        "bound_by_terms": {"guarantee.py"},
        "bound_by_rounds": {"guarantee.py"},
        **{name: {"question.py"} for name in BETS},
    }
    for name, allowed in readers.items():
        call = re.compile(rf"(?<!def )\b{name}\(")
        users = {p.name for p in ROOT.rglob("*.py") if call.search(p.read_text(encoding="utf-8"))}
        assert users == allowed, name
