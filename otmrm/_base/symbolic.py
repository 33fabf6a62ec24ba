"""Build a symbolic function again from its text, to avoid a fault of OpenTURNS."""

import re

import openturns as ot


def parsed_afresh(evaluation: ot.Evaluation) -> ot.Function:
    """A new function with the text and the names of a ``SymbolicEvaluation``.

    A mere copy shares the parser of the original. If that was ever evaluated, changing a setting of
    the copy leaves it reading the variables of the original, so that it returns one value for ever.
    """
    source = evaluation.getImplementation()
    inputs, outputs = source.getInputVariablesNames(), source.getOutputVariablesNames()
    texts = list(source.getFormulas())
    if len(texts) == 1 and (len(outputs) > 1 or _assigns(texts[0], outputs[0])):
        function = ot.SymbolicFunction(inputs, outputs, texts[0])
    else:
        function = ot.SymbolicFunction(inputs, texts)
    function.setDescription(evaluation.getDescription())
    return function


def _assigns(text: str, name: str) -> bool:
    """Whether a formula assigns to this name, which is not a local variable of its own."""
    name = re.escape(name)
    assigned = re.search(rf"\b{name}\s*[-+*/%:]=", text)
    return bool(assigned) and not re.search(rf"\bvar\s+{name}\b", text)
