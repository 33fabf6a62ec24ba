"""What has been observed: the event on which the probabilities of a run are conditional."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import openturns as ot

from .._model.events import Comparison, System, read_event
from .._records.records import Record
from .inputs import as_function, as_vector
from .margins import Margin


class Condition(NamedTuple):
    """An intersection of comparisons, each of which has its own margin."""

    event: ot.RandomVector
    margins: list[Margin]
    # For each comparison, the distribution of its inputs.
    laws: list[ot.Distribution]

    @classmethod
    def read(cls, event: Any, taken: Sequence[str] = ()) -> "Condition":
        """Its outputs get other names than those that are `taken`."""
        event, leaves = as_vector(event, "the condition"), list[tuple[Any, Any]]()
        try:
            comparisons = list(_comparisons(read_event(event, leaves)))
        except ValueError as error:
            two_sided = "it is two-sided. Write it as an intersection of two threshold events"
            cause = two_sided if "two-sided" in str(error) else error
            raise ValueError(f"the condition cannot be used: {cause}") from None
        functions = [as_function(function) for function, _ in leaves]
        names = [function.getOutputDescription()[0] for function in functions]
        if not set(taken).isdisjoint(names):
            names = [f"{name}_observed" for name in names]
        if len(set(names)) < len(names):
            names = [f"{name}_{index}" for index, name in enumerate(names)]
        margins = [
            Margin(replace(each, column=0), [function], [name], increasing=False)
            for each, function, name in zip(comparisons, functions, names, strict=True)
        ]
        return cls(event, margins, [law for _, law in leaves])

    def describe(self) -> list[Any]:
        return [margin.event.describe() for margin in self.margins]

    def identity(self, fixed: bool) -> Record:
        """What a journal must agree with. A `fixed` condition does not depend on a parameter."""
        return {"condition": self.describe(), "fixedCondition": fixed}

    @property
    def text(self) -> str:
        return " and ".join(margin.event.text(margin.outputs) for margin in self.margins)


def _comparisons(event: Comparison | System) -> Iterator[Comparison]:
    if isinstance(event, Comparison):
        yield event
    elif event.kind == "union":
        raise ValueError(
            "it holds a union, and must be a threshold event or an intersection of them. Let one "
            "output be the least of the union's margins"
        )
    else:
        for part in event.parts:
            yield from _comparisons(part)
