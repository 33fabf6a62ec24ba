"""Build a function again from its parts and its text, to avoid faults of OpenTURNS' copies."""

import re
from collections.abc import Sequence
from typing import Any

import openturns as ot

from .introspection import evaluation_kind

_COMMENT = re.compile(r"/\*.*?\*/|(?://|#)[^\n]*", re.DOTALL)


def detached(evaluation: ot.Evaluation) -> ot.Evaluation:
    """A copy that keeps the present parameters, which a mere copy may share with the original.

    Where OpenTURNS allows, it gives NaN or infinity instead of raising. Parts that are written in
    Python, or that are of a rarer kind, are still shared.
    """
    kind = evaluation_kind(evaluation)
    # OpenTURNS 1.20 prints a complaint when it is asked for the inside of a Python function.
    inner: Any = None if kind == "PythonEvaluation" else evaluation.getImplementation()
    if kind == "SymbolicEvaluation":
        fresh = parsed_afresh(evaluation).getEvaluation()
        fresh.setCheckOutput(False)
        return fresh
    if kind == "MemoizeEvaluation":
        return detached(inner.getEvaluation())
    if kind == "ParametricEvaluation":
        whole = _detached_function(inner.getFunction().getEvaluation())
        positions, values = inner.getParametersPositions(), inner.getParameter()
        return ot.ParametricFunction(whole, positions, values).getEvaluation()
    if kind == "ComposedEvaluation":
        parts = map(_detached_function, (inner.getLeftEvaluation(), inner.getRightEvaluation()))
        return ot.ComposedFunction(*parts).getEvaluation()
    if kind == "MarginalEvaluation":
        whole = _detached_function(ot.Function(inner.getEvaluation().get()).getEvaluation())
        return whole.getEvaluation().getMarginal(inner.getIndices())
    return evaluation


def _detached_function(evaluation: ot.Evaluation) -> ot.Function:
    return ot.Function(ot.FunctionImplementation(detached(evaluation)))


def parsed_afresh(evaluation: ot.Evaluation) -> ot.Function:
    """A new function with the text and the names of a ``SymbolicEvaluation``.

    A mere copy shares the parser of the original. If that was ever evaluated, changing a setting of
    the copy leaves it reading the variables of the original, so that it returns one value for ever.
    """
    source = evaluation.getImplementation()
    inputs, outputs = source.getInputVariablesNames(), source.getOutputVariablesNames()
    texts = list(source.getFormulas())
    if assigns_outputs(texts, list(outputs)):
        function = ot.SymbolicFunction(inputs, outputs, texts[0])
    else:
        function = ot.SymbolicFunction(inputs, texts)
    function.setDescription(evaluation.getDescription())
    return function


def assigns_outputs(texts: Sequence[str], outputs: Sequence[str]) -> bool:
    """Whether a function is one text that assigns its outputs, rather than a formula for each."""
    if len(texts) != 1 or len(outputs) != 1:
        return len(texts) == 1
    name, text = re.escape(outputs[0]), _COMMENT.sub(" ", texts[0])
    assigned = re.search(rf"\b{name}\s*[-+*/%:]=", text)
    return bool(assigned) and not re.search(rf"\bvar\s+{name}\b", text)
