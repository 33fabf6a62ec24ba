"""The model that is a slow code inside cheap formulas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import openturns as ot

from .._base.pickling import has_lost_its_outputs, mended, storable
from .._measure.arrays import Floats
from .._model.grey_box import GreyBoxEvaluation, make_split
from .inputs import as_any_function, as_directions


class GreyBoxFunction(ot.Function):
    """The model ``after(x, code(before(x)))``, of which only `code` is slow.

    It is an ``ot.Function`` that any method can call. The probability and quantile algorithms
    recognise it, and work in the code's own inputs, where each call proves far more. A *call* is
    then a call of the code: the budget, the journal, `ask`, `tell` and the samples all speak of
    the code's inputs and outputs. See :doc:`/grey_box`.

    Parameters
    ----------
    code : openturns.Function
        The slow part, with named inputs and one or several named outputs.
    codeDirections : sequence of int, or dict
        +1 or -1 for each input of the code, in order or by name. With several outputs, a dict of
        those by output name, unless they are the same for all.
    after : openturns.Function
        A cheap function of the model's inputs, which it names, followed by the code's outputs.
        It must be monotone in each of those outputs, over the values that the code can give.
    before : openturns.Function, optional
        A cheap function of the model's inputs. Each input of the code is the output of `before`
        with its name, or else the model's input with its name.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> code = ot.SymbolicFunction(["load"], ["stress"], "stress := 2 * load")
    >>> before = ot.SymbolicFunction(["G", "Q"], ["load"], "load := G + Q")
    >>> after = ot.SymbolicFunction(["R", "G", "Q", "stress"], ["R - stress"])
    >>> model = otmrm.GreyBoxFunction(code, [+1], after, before)
    >>> model([10.0, 1.0, 2.0])[0]
    4.0
    """

    def __init__(
        self,
        code: ot.Function,
        codeDirections: Any,
        after: ot.Function,
        before: ot.Function | None = None,
    ) -> None:
        code, after = _as_part(code, "code"), _as_part(after, "after")
        before = None if before is None else _as_part(before, "before")
        split = make_split(code, _read_directions(codeDirections, code), after, before)
        super().__init__(GreyBoxEvaluation(split))
        self._split = split

    def getCode(self) -> ot.Function:
        """Return the slow code."""
        return self._split.code

    def getCodeDirections(self) -> dict[str, ot.Point]:
        """Return the directions of the code's inputs, by the name of each output."""
        rows = map(ot.Point, self._split.directions.tolist())
        return dict(zip(self._split.output_names, rows, strict=True))

    def getAfter(self) -> ot.Function:
        """Return the formula that comes after the code."""
        return self._split.afters[0].function

    def getBefore(self) -> ot.Function | None:
        """Return the formula that comes before the code, or None."""
        return self._split.before and self._split.before.function

    def __copy__(self) -> "GreyBoxFunction":
        return GreyBoxFunction(*self._arguments())

    def __deepcopy__(self, memo: dict[int, Any]) -> "GreyBoxFunction":
        # OpenTURNS shares these copies with the parts until a parameter of either is set.
        arguments = self._arguments()
        return GreyBoxFunction(
            *(ot.Function(each) if isinstance(each, ot.Function) else each for each in arguments)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return GreyBoxFunction, storable(self._arguments())

    def _arguments(self) -> tuple[Any, ...]:
        directions = {name: list(row) for name, row in self.getCodeDirections().items()}
        return self.getCode(), directions, self.getAfter(), self.getBefore()


def _as_part(function: Any, name: str) -> ot.Function:
    """A pickle of release 0.3.0 calls the constructor with its parts as OpenTURNS loads them."""
    function = as_any_function(function, name)
    return mended(function) if has_lost_its_outputs(function) else function


def _read_directions(directions: Any, code: ot.Function) -> Floats:
    inputs, outputs = list(code.getInputDescription()), list(code.getOutputDescription())
    rows = [directions] * len(outputs)
    if isinstance(directions, Mapping) and set(directions) != set(inputs):
        if set(directions) != set(outputs):
            raise ValueError(
                f"codeDirections has the keys {list(directions)}, but the inputs of code are named "
                f"{inputs}, and its outputs {outputs}"
            )
        rows = [directions[name] for name in outputs]
    try:
        table = [as_directions(row, [inputs]) for row in rows]
    except (TypeError, ValueError) as error:
        raise type(error)(f"in codeDirections, {error}") from None
    for row in table:
        for name, direction in zip(inputs, row, strict=True):
            if direction not in (-1.0, 1.0):
                raise ValueError(
                    f"codeDirections gives {name!r} the direction {direction!r}, and takes only "
                    "+1 or -1. Either will do for an output that ignores an input. For a "
                    "symmetric turning point, let before give the code the distance to it. "
                    "Otherwise give the whole model as a plain function"
                )
    return np.array(table)
