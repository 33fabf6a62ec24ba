"""Look inside OpenTURNS objects, in the same way on every supported version."""

import itertools
import os
import re
import sys
import tempfile
import threading
from types import FrameType
from typing import Any

import openturns as ot

from .versions import joint

# What starts the name of an evaluation that runs a known text. A digest of the text follows.
SCRIPT_NAME = "script:"
# Then comes this, before each file that the text reads. Paths are in hexadecimal, to stay one word.
FILE_MARK = ":file:"
# A formula that was rewritten for a pickle has this comment on each side of the user's text.
TEXT_MARK = "/*otmrm*/"


def class_name(item: Any) -> str:
    """The class of the implementation. Some have no Python wrapper, and show in `repr` only."""
    names = re.findall(r"class=(\w+)", repr(item))
    return names[1] if names[0] == "RandomVector" else names[0]


def family_of(law: ot.Distribution) -> str:
    """The class of a law. Its `repr` would raise for a Student copula that has no variance."""
    inner = law.getImplementation()
    # A law that is written in Python has no such method.
    return inner.getClassName() if hasattr(inner, "getClassName") else class_name(law)


def unfold(vector: ot.RandomVector) -> tuple[ot.Function, ot.Distribution]:
    """The function and the law of the inputs of a composite vector, or of an event on one."""
    function, antecedent = vector.getFunction(), vector.getAntecedent()
    # OpenTURNS 1.24 keeps nested vectors nested.
    while antecedent.isComposite():
        function = ot.ComposedFunction(function, antecedent.getFunction())
        antecedent = antecedent.getAntecedent()
    if class_name(antecedent) != "UsualRandomVector":
        raise ValueError(
            f"the inputs are a {class_name(antecedent)}: use ot.RandomVector(distribution)"
        )
    return function, antecedent.getDistribution()


def marginals(distribution: ot.Distribution) -> list[ot.Distribution]:
    """The law of each input."""
    # The marginal of a truncated law is a simplified one, which hides that it lost its tail.
    if distribution.getDimension() == 1:
        return [distribution]
    return [distribution.getMarginal(index) for index in range(distribution.getDimension())]


def independent(laws: list[ot.Distribution]) -> ot.Distribution:
    """The joint law of independent inputs."""
    return ot.Distribution(joint(laws))


def reordered(distribution: ot.Distribution, order: Any) -> ot.Distribution:
    """The same law with its inputs in another order, and each marginal law as it was built."""
    if distribution.hasIndependentCopula():
        laws = marginals(distribution)
        return independent([laws[index] for index in order])
    return distribution.getMarginal(order)


def formulas(function: ot.Function) -> list[str]:
    """The variables and formulas of the symbolic parts of a function, without spaces.

    A script counts as a formula.
    """
    pattern = r"inputVariablesNames=\[(.*?)\] .*?formulas=\[(.*?)\](?= \w+=|$)"
    text = repr(function.getEvaluation())
    parts = re.findall(pattern, text, re.DOTALL)
    scripts = re.findall(rf"name=({SCRIPT_NAME}\w+)", text)[:1]
    return [
        "".join(f"{names}->{_as_written(formula)}".split()) for names, formula in parts
    ] + scripts


def _as_written(formula: str) -> str:
    """The user's text, if the formula was rewritten for a pickle."""
    mark = re.escape(TEXT_MARK)
    found = re.search(rf"{mark} if \(1\) \{{(.*?)\}}; {mark}", formula, re.DOTALL)
    return found[1] if found else formula


def without_rewriting(text: str) -> str:
    """What OpenTURNS prints of a function, with the user's text wherever a pickle rewrote it."""
    mark = re.escape(TEXT_MARK)
    rewritten = rf"(?:var \w+ : = 0; )*{mark} if \(1\) \{{(.*?)\s*\}}; {mark} \w+"
    return re.sub(rewritten, lambda match: match[1].replace(": =", ":="), text, flags=re.DOTALL)


def script_files(function: ot.Function) -> list[str]:
    """The paths of the files that the scripts of a function read."""
    found = re.findall(rf"{FILE_MARK}([0-9a-f]+)", repr(function.getEvaluation()))
    return [bytes.fromhex(path).decode() for path in dict.fromkeys(found)]


def written_numbers(function: ot.Function) -> list[float]:
    """The numbers in the formulas of a function, with either sign, and the points between them."""
    found = re.findall(r"\d*\.?\d+(?:[eE][-+]?\d\d?)?", " ".join(formulas(function)))
    numbers = sorted({way * float(number) for number in found for way in (-1.0, 1.0)})
    return numbers + [0.5 * (a + b) for a, b in itertools.pairwise(numbers)]


def is_two_sided(function: ot.Function) -> bool:
    """Whether the function is the one that OpenTURNS makes for an event on an interval."""
    return bool(re.search(r"formulas=\[min\(x ?- ?\(.*\), ?\(.*\) ?- ?x\)\]", repr(function)))


def content(item: Any) -> str | None:
    """Text that is equal for two copies of one object; None if it cannot be stored.

    Copies have different identifiers, and ``==`` holds between any two Python functions.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "item.xml")
        study = ot.Study()
        study.setStorageManager(ot.XMLStorageManager(path))
        try:
            study.add("item", item)
            study.save()
        except Exception:
            return None
        with open(path, encoding="utf-8") as file:
            text = re.sub(r' callsNumber_="\d+"', "", file.read())
    # Identifiers say which part goes where, so they are numbered afresh instead of dropped.
    numbers: dict[str, int] = {}
    return re.sub(r' id="\d+"', lambda m: f' id="{numbers.setdefault(m[0], len(numbers))}"', text)


def evaluation_kind(evaluation: ot.Evaluation) -> str:
    """The class of an evaluation. One with a cache shows in `repr` as the one that it wraps."""
    cached = repr(evaluation).startswith("Memoize")
    if cached and type(evaluation.getImplementation()).__name__.startswith("Memoize"):
        return "MemoizeEvaluation"
    return class_name(evaluation)


def python_object(evaluation: ot.Evaluation) -> Any:
    """The object behind a ``PythonEvaluation``; None if it does not show itself.

    OpenTURNS has no accessor for it, but asks it for its dimension, which a profiler can see.
    """
    seen = []

    def note(frame: FrameType, event: str, argument: Any) -> None:
        item = frame.f_locals.get("self")
        if event == "call" and isinstance(item, ot.OpenTURNSPythonFunction):
            seen.append(item)

    def ask() -> None:
        sys.setprofile(note)
        evaluation.getInputDimension()
        sys.setprofile(None)

    # A thread has its own profiler, so that of the user is left alone.
    thread = threading.Thread(target=ask)
    thread.start()
    thread.join()
    return seen[0] if seen else None
