"""A slow code inside cheap formulas, and how to find one in an event."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import openturns as ot

from .._base.interrupts import is_interruption
from .._base.introspection import evaluation_kind, python_object
from .._base.notices import warn
from .._base.pickling import mended, storable
from .._base.samples import sample_of
from .._base.symbolic import detached
from .._measure.arrays import Floats
from .sameness import same_model

# The points of a trial, and the seconds a point from which a run would take hours, or minutes.
_TOO_SLOW, _SLOW = (20, 1e-3), (500, 3e-5)
# A message quotes this many characters of a formula's error.
_QUOTED = 200


@dataclass(frozen=True)
class Formula:
    """A cheap function of some columns of a table."""

    # The user's own object, which follows any later change of its parameters.
    function: ot.Function
    columns: list[int]
    # The outputs that the question is about, if it takes only some.
    outputs: list[int] | None = None
    # The copy that a run reads, which `read` makes.
    copy: ot.Evaluation = field(default=None, compare=False)

    @property
    def marginal(self) -> ot.Function:
        return self.function if self.outputs is None else self.function.getMarginal(self.outputs)

    def read(self, parameter: Sequence[float] | None = None) -> "Formula":
        """The formula with a copy of the function as it is now, or with another parameter."""
        copy = detached(self.marginal.getEvaluation())
        if parameter is not None and list(parameter) != list(copy.getParameter()):
            copy.setParameter(parameter)
        return replace(self, copy=copy)

    def __call__(self, table: Floats) -> Floats:
        """The values of the copy; NaN where it has none. Searches try it far from its purpose."""
        return _leniently(
            lambda rows: np.array(self.copy(sample_of(rows, self.columns))),
            table,
            self.copy.getOutputDimension(),
        )

    def strictly(self, table: Floats) -> Floats:
        """The values of the user's function, or its error."""
        values = np.array(self.function(sample_of(table, self.columns)))
        return values if self.outputs is None else values[:, self.outputs]

    def as_given(self, table: Floats) -> Floats:
        """The values of the user's function; NaN where it raises."""
        return _leniently(self.strictly, table, self.copy.getOutputDimension())

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (storable(self.function), self.columns, self.outputs)


def _leniently(function: Callable[[Floats], Floats], table: Floats, size: int) -> Floats:
    """The `size` outputs of a function for each row, with NaN in the rows at which it raises."""
    if len(table):
        try:
            with np.errstate(all="ignore"):
                return function(table)
        except Exception as error:
            # OpenTURNS hides the type of the error, so a numerical one cannot be told apart.
            if is_interruption(error):
                raise
    if len(table) <= 1:
        return np.full((len(table), size), np.nan)
    return np.vstack([_leniently(function, half, size) for half in np.array_split(table, 2)])


@dataclass(frozen=True)
class Split:
    """The parts of a model ``after(x, code(before(x)))``."""

    code: ot.Function
    # (outputs, inputs) of the code, each +1 or -1.
    directions: Floats
    before: Formula | None
    # For each input of the code, its column among the model's inputs followed by `before`.
    sources: list[int]
    # Side by side, they give the model's outputs.
    afters: tuple[Formula, ...]
    # The model's inputs.
    names: list[str]
    # Other formulas around the same code, which give further margins.
    others: tuple["Split", ...] = ()
    # The outputs that may have all the opposite `directions`. Only the calls can tell.
    reversible: tuple[int, ...] = ()

    @property
    def margins(self) -> tuple["Split", ...]:
        return self, *self.others

    @property
    def passed(self) -> list[int | None]:
        """For each input of the code, the model's input that every margin passes to it, if any."""
        columns = zip(*(each.sources for each in self.margins), strict=True)
        return [x[0] if len(set(x)) == 1 and x[0] < len(self.names) else None for x in columns]

    @property
    def code_names(self) -> list[str]:
        return list(self.code.getInputDescription())

    @property
    def made_names(self) -> list[str]:
        """The inputs of the code that `before` makes."""
        return list(self.before.function.getOutputDescription()) if self.before else []

    @property
    def output_names(self) -> list[str]:
        return list(self.code.getOutputDescription())

    @property
    def formulas(self) -> list[Formula]:
        others = (part for other in self.others for part in other.formulas)
        return [*self.afters, *filter(None, [self.before]), *others]

    def read(self, parameters: Sequence[Sequence[float]] | None = None) -> "Split":
        """The split with its own copy of each of the `formulas`, which the methods below need."""
        given = [None] * len(self.formulas) if parameters is None else parameters
        pairs = zip(self.formulas, given, strict=True)
        return self.with_formulas(part.read(each) for part, each in pairs)

    def with_formulas(self, parts: Iterator[Formula]) -> "Split":
        """The same wiring around other `formulas`."""
        afters, before = tuple(next(parts) for _ in self.afters), self.before and next(parts)
        others = tuple(other.with_formulas(parts) for other in self.others)
        return replace(self, afters=afters, before=before, others=others)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"code": storable(self.code)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        def working(part: Formula) -> Formula:
            return replace(part, function=mended(part.function))

        before, afters = state["before"], tuple(map(working, state["afters"]))
        code = mended(state["code"])
        vars(self).update(state, code=code, before=before and working(before), afters=afters)

    def loads(self, inputs: Floats) -> Floats:
        """The code's inputs."""
        columns = [*inputs.T, *self.before(inputs).T] if self.before else inputs.T
        return np.column_stack([columns[source] for source in self.sources])

    def results(self, inputs: Floats, outputs: Floats) -> Floats:
        """The model's outputs, given the code's."""
        table = np.hstack([inputs, outputs])
        return np.hstack([after(table) for after in self.afters])

    def readings(self, inputs: Floats, outputs: Floats) -> Floats:
        """All that the formulas give: the `loads`, then the `results`."""
        return np.hstack([self.loads(inputs), self.results(inputs, outputs)])

    def cause(self, inputs: Floats, outputs: Sequence[float] = ()) -> str:
        """For a message, the error that `before` raises at a point, or `after` with outputs."""
        formulas = self.afters if outputs else filter(None, [self.before])
        try:
            for formula in formulas:
                formula.strictly(np.append(inputs, outputs)[None])
        except Exception as error:
            return f" ({str(error).split('Traceback')[0].strip()[:_QUOTED]})"
        return ""

    def check_speed(self, inputs: Floats) -> None:
        """Say so if the formulas are too slow to be read on whole samples, like this point."""

        def seconds(size: int) -> float:
            table, began = np.tile(inputs, (size, 1)), time.perf_counter()
            self.loads(table)
            self.results(table, np.ones((size, len(self.output_names))))
            return (time.perf_counter() - began) / size

        for size, limit in (_TOO_SLOW, _SLOW):
            # Only the best of several tries counts, since the machine may be busy.
            if all((taken := seconds(size)) > limit for _ in range(3)):
                message = (
                    f"the formulas before and after take {1e3 * taken:.2g} ms a point, and a run "
                    "reads them at several million points. Vectorise them: use "
                    "ot.SymbolicFunction, or ot.PythonFunction(n, m, func_sample=f) where f works "
                    "on the columns of a NumPy array. Move what cannot be made fast into the code"
                )
                if (size, limit) == _TOO_SLOW:
                    raise ValueError(message)
                warn(message)


class GreyBoxEvaluation(ot.OpenTURNSPythonFunction):
    """The whole model. Its name shows in the `repr` of whatever holds it."""

    def __init__(self, split: Split) -> None:
        after = split.afters[0].function
        super().__init__(len(split.names), after.getOutputDimension())
        self.setInputDescription(split.names)
        self.setOutputDescription(list(after.getOutputDescription()))
        self.split = split

    def __deepcopy__(self, memo: dict[int, Any]) -> "GreyBoxEvaluation":
        # OpenTURNS copies a Python function at will, and would copy the code with it.
        return self

    def _exec(self, point: Sequence[float]) -> Floats:
        return np.asarray(self._exec_sample([list(point)])[0])

    def _exec_sample(self, sample: Any) -> Floats:
        split, inputs = self.split, np.array(sample, dtype=float)
        table = np.hstack([inputs, split.before.strictly(inputs)]) if split.before else inputs
        outputs = Formula(split.code, split.sources).strictly(table)
        return split.afters[0].strictly(np.hstack([inputs, outputs]))


def make_split(
    code: ot.Function, directions: Floats, after: ot.Function, before: ot.Function | None
) -> Split:
    """Wire the parts together by their names."""
    taken, given = list(code.getInputDescription()), list(code.getOutputDescription())
    arguments, count = list(after.getInputDescription()), code.getOutputDimension()
    names, last = arguments[:-count], arguments[-count:]
    for what, listed in (("inputs of code", taken), ("inputs of after", arguments)):
        if len(set(listed)) < len(listed):
            raise ValueError(f"the {what} are named {listed}: give each its own name")
    if not names or sorted(last) != sorted(given):
        raise ValueError(
            f"the inputs of after are named {arguments}, and the outputs of code {given}. after "
            "must take the model's inputs followed by those outputs, under the same names: see "
            "setInputDescription and setOutputDescription"
        )
    made, first = list(before.getOutputDescription()) if before is not None else [], None
    if before is not None:
        if strangers := [name for name in before.getInputDescription() if name not in names]:
            raise ValueError(
                f"before takes {strangers}, but the model's inputs, which after names, are {names}"
            )
        if len(set(made)) < len(made) or not set(made) <= set(taken):
            raise ValueError(
                f"the outputs of before are named {made}: each must name, once, an input of code, "
                f"which takes {taken}"
            )
        first = Formula(before, [names.index(name) for name in before.getInputDescription()])
    if missing := [name for name in taken if name not in made + names]:
        raise ValueError(
            f"code takes {missing}, which is neither among the outputs of before, {made}, nor "
            f"among the model's inputs, {names}"
        )
    sources = [len(names) + made.index(n) if n in made else names.index(n) for n in taken]
    columns = [*range(len(names)), *(len(names) + given.index(name) for name in last)]
    return Split(code, directions, first, sources, (Formula(after, columns),), names)


def find_split(functions: Sequence[ot.Function]) -> Split | None:
    """The split of functions that are outputs of grey boxes on one code; None if none is."""
    if not any(GreyBoxEvaluation.__name__ in repr(each.getEvaluation()) for each in functions):
        return None
    splits = [_unwrapped(function.getEvaluation()) for function in functions]
    first = splits[0]
    for other in splits[1:]:
        if not same_model(_shared_parts(first), _shared_parts(other)):
            raise ValueError(
                "the GreyBoxFunctions of a union or an intersection must have the same code, "
                "codeDirections and before. Join several codes into one with several outputs. If "
                "one of the events is an observation, give it to setCondition"
            )
    return replace(first, afters=tuple(split.afters[0] for split in splits)).read()


def shared_split(groups: Sequence[Sequence[ot.Function]], stored: bool = False) -> Split | None:
    """As `find_split`, for several margins. Each has a group of functions, and its own `before`.

    If they were `stored`, each has its own copy of the code, which is known to be the same.
    """
    first, *others = map(find_split, groups)
    for other in () if stored else others:
        if (first is None) != (other is None):
            raise ValueError(
                "one of these events is on a GreyBoxFunction, and another on a plain function. "
                "Write both as GreyBoxFunctions around the same code, even if one ignores the "
                "code's outputs"
            )
        if first and other and not _have_same_code(first, other):
            raise ValueError(
                "the GreyBoxFunctions of these events must have the same code and codeDirections. "
                "Join several codes into one with several outputs"
            )
    return first and replace(first, others=tuple(filter(None, others)))


def _have_same_code(first: Split, other: Split) -> bool:
    # A pickle rewrites a symbolic code, so the two are also compared as it would leave them.
    return any(
        same_model(*([form(split.code), split.directions] for split in (first, other)))
        for form in (lambda code: code, mended)
    )


def _shared_parts(split: Split) -> list[Any]:
    before = split.before and [split.before.function, split.before.columns]
    return [split.code, split.directions, split.sources, before]


def _unwrapped(evaluation: ot.Evaluation) -> Split:
    kind = evaluation_kind(evaluation)
    if kind == "PythonEvaluation":
        if isinstance(behind := python_object(evaluation), GreyBoxEvaluation):
            return behind.split
    elif kind == "MemoizeEvaluation":
        return _unwrapped(evaluation.getImplementation().getEvaluation())
    elif kind == "MarginalEvaluation":
        inner = evaluation.getImplementation()
        split = _unwrapped(ot.Function(inner.getEvaluation().get()).getEvaluation())
        after = split.afters[0]
        outputs = after.outputs or range(after.function.getOutputDimension())
        kept = [outputs[index] for index in inner.getIndices()]
        return replace(split, afters=(replace(after, outputs=kept),))
    raise ValueError(
        f"a GreyBoxFunction must be given as it is, or one of its outputs, and here is a {kind} "
        "around it or beside it. Write that formula in its after or its before"
    )
