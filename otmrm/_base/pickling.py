"""Pickle OpenTURNS objects so that their symbolic functions still work once they are loaded.

OpenTURNS stores the text of ``SymbolicFunction(inputs, outputs, "s := ...")``, but loads it as the
formula of one output, in which ``s`` is undefined. So the stored XML is rewritten: each output gets
a formula that declares the outputs, runs the text, and ends with that output's name. This reaches
a function however deep it lies in another, in an event or in a distribution.
"""

from typing import Any
from xml.etree import ElementTree

import openturns as ot

from .introspection import TEXT_MARK, evaluation_kind
from .symbolic import assigns_outputs

_HOLDERS = (ot.Function, ot.Evaluation, ot.RandomVector, ot.Distribution)


class Storable:
    """Stands in for an OpenTURNS object. Its pickle loads as that object, in working order."""

    def __init__(self, item: Any) -> None:
        self.item = item

    def __call__(self, inputs: ot.Sample) -> ot.Sample:
        return self.item(inputs)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        # OpenTURNS 1.24 would make a deep copy by pickling.
        return next(kind for kind in _HOLDERS if isinstance(self.item, kind))(self.item)

    def __reduce__(self) -> tuple[Any, ...]:
        item = self.item
        state = _rewritten(item.__getstate__())
        if isinstance(item, ot.Function) and _is_renamed(item):
            return _loaded, (type(item), state, list(item.getDescription()))
        return object.__new__, (type(item),), state


def storable(item: Any) -> Any:
    """What to pickle in place of an item, or of a tuple of items."""
    if type(item) is tuple:
        return tuple(map(storable, item))
    return Storable(item) if _is_native(item) else item


def mended(item: Any) -> Any:
    """An item, or a tuple of items, that was just loaded from a pickle made without `storable`."""
    if type(item) is tuple:
        return tuple(map(mended, item))
    # A shallow copy hands the state over without a pickle in between.
    if isinstance(item, Storable):
        return item.item
    if not _is_native(item) or not _may_assign(item):
        return item
    state = item.__getstate__()
    return item if (rewritten := _rewritten(state)) is state else _loaded(type(item), rewritten)


def has_lost_its_outputs(function: ot.Function) -> bool:
    """Whether a function needs to be `mended`. Only an evaluation can tell.

    One that has a part in Python may be a slow code, and is not tried.
    """
    if not _may_assign(function) or "PythonEvaluation" in repr(function):
        return False
    try:
        function.getEvaluation().getImplementation()([1.0] * function.getInputDimension())
    except Exception as error:
        return "Undefined symbol" in str(error)
    return False


def _is_native(item: Any) -> bool:
    """Whether OpenTURNS does the pickling. A subclass may have its own way."""
    return isinstance(item, _HOLDERS) and type(item).__module__.startswith("openturns.")


def _may_assign(item: Any) -> bool:
    # The `repr` of a distribution raises for a Student copula that has no variance.
    return isinstance(item, ot.Distribution) or ":=" in repr(item)


def _is_renamed(function: ot.Function) -> bool:
    """Whether loading would give the inputs the names of the formula's variables again."""
    evaluation = function.getEvaluation()
    if evaluation_kind(evaluation) != "SymbolicEvaluation":
        return False
    return function.getInputDescription() != evaluation.getImplementation().getInputVariablesNames()


def _loaded(kind: type, state: dict[str, Any], description: list[str] | None = None) -> Any:
    """Pickles name this function: it must keep its module, its name and its arguments."""
    item: Any = object.__new__(kind)
    item.__setstate__(state)
    if description:
        item.setDescription(description)
    return item


def _rewritten(state: dict[str, Any]) -> dict[str, Any]:
    """The state with a formula for each output; the same object if nothing had to change."""
    if b"SymbolicEvaluation" not in state["xmldata"]:
        return state
    study, changed = ElementTree.fromstring(state["xmldata"]), False
    objects = {each.get("id"): each for each in study.findall("object")}
    for evaluation in study.findall("object[@class='SymbolicEvaluation']"):
        members = {member.get("member"): member.get("id") for member in evaluation}
        formulas = objects[members["formulas_"]]
        texts = [each.text or "" for each in formulas]
        outputs = [each.text or "" for each in objects[members["outputVariablesNames_"]]]
        if assigns_outputs(texts, outputs):
            declarations = "".join(f"var {name} := 0; " for name in outputs)
            # The braces let the text end with a semicolon or not, and the new line ends a comment.
            start = f"{declarations}{TEXT_MARK} if (1) {{{texts[0]}\n}}; {TEXT_MARK}"
            # A ParametricFunction of OpenTURNS 1.28 takes any lone formula with ":=" for a text
            # that assigns its outputs. The parser itself allows a space within that operator.
            start = start.replace(":=", ": =")
            del formulas[:]
            formulas.set("size", str(len(outputs)))
            for index, name in enumerate(outputs):
                string = ElementTree.SubElement(formulas, "string", index=str(index))
                string.text = f"{start} {name}"
            changed = True
    if not changed:
        return state
    return state | {"xmldata": ElementTree.tostring(study, "utf-8", xml_declaration=True)}
