"""A user's question, in the terms that the loop understands."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import openturns as ot

from .._base.arguments import finite
from .._base.introspection import formulas, marginals, reordered, script_files
from .._base.pickling import storable
from .._directions.convexity import Convexity, Powers
from .._laws.dependence.blocks import has_misleading_names
from .._measure.arrays import Flags, Floats, Indices
from .._model.calls import Model
from .._model.events import Comparison, read_event
from .._model.grey_box import Split, shared_split
from .._model.persalys import is_from_persalys, read_limit_state
from .._model.system import SharedFunctions
from .._proof.condition import ConditionalProbabilities
from .._proof.formulas import Formulas, IdentityFormulas
from .._proof.question import Probabilities, Question
from .._proof.space import Space
from .._records.records import Record, domain_record
from .code_inputs import CodeInputs
from .condition import Condition
from .cube import Cube, Limits
from .domain import as_domain, split_domain
from .fingerprint import law_difference
from .formulas import GreyFormulas
from .inputs import (
    Direction,
    Directions,
    as_directions,
    as_distribution,
    as_function,
    as_vector,
    event_of,
    input_namings,
    is_default,
    positions,
)
from .margins import Margin, SeveralMargins, plain_split
from .pieces import make_space, whole_cube
from .powers import as_powers, require_positive_values
from .turning import TurningPoint
from .witness import Witness

P = TypeVar("P", bound="Problem")
E = TypeVar("E", bound="EventProblem")


def _described(direction: Direction) -> Any:
    if isinstance(direction, TurningPoint):
        return [direction.getClassName(), direction.x0, direction.symmetric]
    return direction


class Problem(ABC):
    """A model, the law of its inputs, and their directions. It never changes once built.

    The function that is called is the user's own, whose parameters the user may still set.
    """

    # What rebuilds the problem when passed to the constructor.
    arguments: tuple[Any, ...]
    # What has been observed, if the probabilities are conditional, and whether that is known not to
    # depend on a parameter.
    given: Condition | None = None
    has_fixed_condition = True
    # The margins of the events after the first, if those are on other outputs.
    _further: Sequence[Margin] = ()
    # The limits of the inputs inside which the directions are claimed, if there are any.
    domain: Limits | None = None
    # The claim of convexity, if the user has made one.
    powers: Powers | None = None
    # For a grey box: its parts, and the limits of the code's inputs that `before` makes.
    split: Split | None = None
    code_domain: Limits | None = None
    # And what its formulas gave when they were read.
    witness: Witness | None = None

    def __init__(
        self,
        functions: Sequence[ot.Function],
        distribution: ot.Distribution,
        directions: Directions,
        sign: float,
    ) -> None:
        """`sign` turns the user's directions into those of the oriented values."""
        self._namings = input_namings(functions[0], distribution)
        if has_misleading_names(distribution):
            self._namings = [list(functions[0].getInputDescription())]
        self.names = self._namings[0]
        self._function_names = list(functions[0].getInputDescription())
        self.directions = as_directions(directions, self._namings)
        self._sign = sign
        self.outputs = [function.getOutputDescription()[0] for function in functions]
        if len(set(self.outputs)) < len(self.outputs):
            self.outputs = [f"{name}_{index}" for index, name in enumerate(self.outputs)]
        self._functions = list(functions)
        self._connect(distribution)

    def _connect(
        self, distribution: ot.Distribution, whole: Cube | None = None, stored: bool = False
    ) -> None:
        """Find what a call runs, and how the margins are read from its outputs.

        The functions of a `stored` problem are known to share their code.
        """
        groups = [self._functions, *(margin.functions for margin in self.margins)]
        functions, self._whole_split = [each for group in groups for each in group], None
        # From here on, the functions are those that a call runs.
        if split := shared_split(groups, stored):
            self._take_grey_box(split)
            medians = [law.computeQuantile(0.5)[0] for law in marginals(distribution)]
            for margin in split.margins:
                margin.check_speed(np.array(medians))
            functions = [split.code]
            self.model = Model(storable(split.code), split.code_names, split.output_names)
        else:
            function = storable(functions[0]) if len(functions) == 1 else SharedFunctions(functions)
            outputs = [*self.outputs, *(name for each in self.margins for name in each.outputs)]
            self.model = Model(function, self.names, outputs)
            self._whole_split = self._split_by_outputs() if self.margins else None
        self._lay_out(distribution, whole)
        self._take_witness()
        self.called = list(functions)
        self._formulas = [formulas(function) for function in functions]
        self.files = [path for function in functions for path in script_files(function)]
        self._variables = list(functions[0].getInputDescription())

    @property
    def margins(self) -> list[Margin]:
        """Those that are read from the calls beside the first, which `orient` gives."""
        return [*self._further, *(self.given.margins if self.given else ())]

    def _split_by_outputs(self) -> Split:
        raise NotImplementedError

    @property
    @abstractmethod
    def _subject(self) -> str:
        """The question in symbols, without any condition."""

    @property
    def title(self) -> str:
        return f"{self._subject}, given {self.given.text}" if self.given else self._subject

    @property
    def by_outputs(self) -> Split | None:
        """How the margins are made of a call's outputs, if the proof bounds each output by itself.

        It does so for a grey box, and for a plain model that has several margins.
        """
        return self.split or self._whole_split

    def _take_grey_box(self, split: Split) -> None:
        """Each kind of problem accepts it, or says why not."""
        self.split = split

    @property
    def formulas(self) -> Formulas:
        """How a call gives the model's values. A run calls `confirm_formulas` as it starts."""
        return self._coded or IdentityFormulas(self.cube)

    def formulas_seeing(self, inputs: Floats, outputs: Any, tolerance: float) -> Formulas:
        """The formulas, with what these evaluations show of the directions of a condition."""
        formulas, inside = self.formulas, self.call_space.holds(inputs)
        table = np.reshape(outputs, (-1, len(self.model.output_names)))
        return formulas.seeing(inputs[inside], table[inside], tolerance) or formulas

    @property
    def grey(self) -> GreyFormulas | None:
        """The formulas of a grey box. Raises if they are no longer those that were read."""
        self.require_same_formulas()
        return self._grey

    @property
    def _grey(self) -> GreyFormulas | None:
        return self._coded if self.split else None

    @property
    def _coded(self) -> GreyFormulas | None:
        if not (split := self.by_outputs):
            return None
        if not self.margins:
            return GreyFormulas(split, self.cube, self._code, self.orient)
        orients = [self.orient, *(margin.event.margin for margin in self.margins)]
        stated = [True, *(margin.increasing for margin in self.margins)]
        return SeveralMargins(split, self.cube, self._code, orients, stated)

    def drift(self) -> str | None:
        """A message if otmrm's copy of the formulas has changed, as one in Python can."""
        grey = self._grey
        return self.witness.drift(grey) if grey and self.witness else None

    def formulas_fingerprint(self) -> Record:
        """What a journal's fingerprint holds of the formulas: nothing for a plain model."""
        return {"formulas": grey.fingerprint()} if (grey := self.grey) else {}

    def given_parameters(self) -> Record:
        """For a journal's first line, the parameters of the user's own formulas as they are now."""
        parts = self.split.formulas if self.split else []
        texts = [list(map(repr, part.function.getParameter())) for part in parts]
        return {"givenParameters": texts} if any(texts) else {}

    def ways_record(self, inputs: Floats, outputs: Sequence[Any], tolerance: float) -> Record:
        """For a statement, whether each margin rises or falls with each output of a code."""
        if not self.by_outputs or not len(outputs):
            return {}
        margins = [
            {"ways": each.reader(np.array(outputs)).ways, "increasing": each.increasing}
            for each in self.formulas_seeing(inputs, outputs, tolerance).margins
        ]
        return {"ways": margins[0]["ways"], **({"margins": margins} if self.margins else {})}

    def has_formulas(self, fingerprint: Record) -> bool:
        return not (grey := self._grey) or grey.agrees(fingerprint)

    def require_same_formulas(self) -> None:
        if drift := self.drift():
            raise ValueError(drift)

    def confirm_formulas(self) -> None:
        """Raise unless otmrm's copy of the formulas gives what the user's functions give."""
        if (grey := self.grey) and self.witness:
            self.witness.confirm(grey.split)

    def confirm_parameters(self, identity: Record) -> None:
        """Raise if the function to call has other parameters than in the `identity` of a run."""
        earlier = identity.get("parameters") or []
        for function, texts in zip(self.called, earlier, strict=False):
            then, now = list(map(float, texts)), list(function.getParameter())
            # Some versions of OpenTURNS round the last digit in a pickle.
            if len(then) == len(now) and not np.allclose(then, now, 1e-14, 0.0, equal_nan=True):
                raise ValueError(
                    f"the model has the parameter {now}, and the calls of this run were made with "
                    f"{then}. Set it back to go on, or start afresh with run()"
                )

    def read_again(self: P) -> P:
        """The same problem with the formulas as they are now, for a run that starts afresh."""
        if not (self.split and self.witness) or not (self.drift() or self.witness.gap(self.split)):
            return self
        other = self._with_split(self.split.read())
        other._take_witness()
        return other

    def as_witnessed(self: P, witness: Witness) -> P:
        """The same problem with the formulas of a stored run, as far as parameters make them."""
        assert self.split
        assert self.witness
        same = witness.parameters == self.witness.parameters
        other = copy.copy(self) if same else self._with_split(self.split.read(witness.parameters))
        other.witness = witness
        return other

    def _take_witness(self) -> None:
        self.witness = Witness.of(grey) if (grey := self._grey) else None

    def _with_split(self: P, split: Split) -> P:
        other = copy.copy(self)
        other.split = split
        other._lay_out(self.distribution, self.whole)
        return other

    @property
    def call_namings(self) -> list[list[str]]:
        """The names of a call's inputs: the code's for a grey box, else the model's."""
        return [self.split.code_names] if self.split else self._namings

    @property
    def call_space(self) -> Space:
        return self._code if self.by_outputs else self.cube

    def call_values(self, outputs: Floats) -> Floats:
        """What the proof takes of each row of a call's outputs."""
        return outputs if self.by_outputs else self.orient(outputs)

    def supports(self, calls: Floats) -> Flags:
        """For each row and each input of a call, whether its law can take that value."""
        if not self.split:
            return self.whole.supports(calls)
        supported = np.ones(calls.shape, dtype=bool)
        for column, source in enumerate(self.split.passed):
            if source is not None:
                supported[:, column] = self.whole.marginals[source].supports(calls[:, column])
        return supported

    def values_at(self, inputs: Floats, outputs: Floats) -> Floats:
        """The oriented values at the model's inputs, given the outputs of the calls for them."""
        return self.orient(self.split.results(inputs, outputs) if self.split else outputs)

    @abstractmethod
    def orient(self, outputs: Floats) -> Floats:
        """One value for each row of outputs, which increases along the axes of the cube."""

    @abstractmethod
    def failing_outputs(self) -> tuple[float, ...]:
        """The outputs that stand for a failure of the structure. Raises if there are none."""

    def require_side_of_failure(self) -> None:
        """Raise unless a call without a value can be counted as a failure."""
        if self.split:
            raise ValueError(
                'the policy "failure" does not take a GreyBoxFunction, whose code has no side of '
                'failure: use "skip", or let the code return an infinite output where it diverges'
            )
        if self.margins:
            raise ValueError(
                'the policy "failure" does not take a condition, or events on several outputs, '
                'since a call without a value says nothing of each: use "skip", or let the model '
                "return infinite outputs where it diverges"
            )
        self.failing_outputs()

    @property
    def row_order(self) -> slice | Indices:
        """The events of the question that the user sees, in the order in which they are shown."""
        return slice(None)

    def domain_record(self) -> Record:
        """The domain of the calls. The limits of a code alone do not tell that of the model."""
        record = domain_record(self.domain and [end.tolist() for end in self.domain])
        if self.split and (self.domain or self.code_domain):
            limits = [end.tolist() for end in self._code.limits]
            return domain_record(limits) | {"model": record["limits"]}
        return record

    def identity(self) -> Record:
        """What a journal must agree with exactly. The law and the files have a fingerprint."""
        return {
            "inputs": list(self.model.input_names),
            "outputs": list(self.model.output_names),
            "directions": list(map(_described, self.directions)),
            "formulas": self._formulas if all(self._formulas) else None,
            "parameters": [list(map(repr, each.getParameter())) for each in self.called],
            "variables": self._variables,
            **(grey.identity() if (grey := self._grey) else {}),
            **(self.given.identity(self.has_fixed_condition) if self.given else {}),
        }

    def require_same_calls(self, earlier: "Problem") -> None:
        """Raise unless the evaluations of the `earlier` problem serve this one."""
        if not self.split:
            raise ValueError(
                f"the evaluations that this algorithm holds have the outputs "
                f"{list(earlier.model.output_names)}, and a call would now give "
                f"{list(self.model.output_names)}. Build a new algorithm, and call setCondition "
                "before setInitialSample and before the run"
            )

    def conditioned(self: P, event: Any, stored: bool = False) -> P:
        """The same problem given that the event has occurred, or with no condition for None."""
        if event is not None:
            raise ValueError(
                "a condition serves a probability, a curve or a design value, and not a quantile: "
                "use MonotonicExceedanceAlgorithm, with thresholds around the quantile"
            )
        return self

    def confined(self: P, domain: Any) -> P:
        """The same problem, with directions that are claimed in that domain only."""
        other = copy.copy(self)
        if self.split:
            domain, other.code_domain = split_domain(domain, self._namings, self.split)
        limits = as_domain(domain, self._namings)
        other.domain = limits if np.isfinite(limits).any() else None
        other._lay_out(self.distribution, self.whole)
        return other

    def claiming(self: P, powers: Any) -> P:
        """The same problem with another claim of convexity, or with none."""
        other, owner = copy.copy(self), "the slow code" if self.split else "the model"
        other.powers = as_powers(powers, self.call_namings, owner)
        if other.powers and self.turning_inputs:
            raise ValueError(
                "a claim of convexity needs the direction +1 or -1 for every input, and does not "
                f"take the turning points or scenarios in {self.turning_inputs}. Make one run for "
                "each piece, under the law of that piece"
            )
        return other

    @property
    def turning_inputs(self) -> list[str]:
        """The inputs that have a turning point, or whose values are scenarios."""
        pairs = zip(self.names, self.directions, strict=True)
        return [name for name, direction in pairs if direction not in (-1.0, 1.0)]

    def require_blendable_calls(self) -> None:
        """Raise if the claim of convexity could never prove anything under this law."""
        if self.powers:
            require_positive_values(self.powers, self.call_space, self.call_namings[0])

    @property
    def convexity(self) -> Convexity | None:
        return Convexity(self.formulas, self.powers) if self.powers else None

    def under(self: P, distribution: Any) -> P:
        """The same problem for bounds, under another law; its inputs may be named in any order."""
        if distribution is None:
            return self
        law, other = as_distribution(distribution, len(self.names)), copy.copy(self)
        other._lay_out(self._in_order(law))
        return other

    @property
    def caveats(self) -> list[str]:
        """A sentence for each scan or estimated error that the masses rest on."""
        return self.whole.caveats

    @property
    def crossed_names(self) -> tuple[list[str], list[str]] | None:
        """The distribution's names and the function's, if some stand for different inputs."""
        law, function = list(self.distribution.getDescription()), self._function_names
        if has_misleading_names(self.distribution) or is_default(law) or is_default(function):
            return None
        crossed = any(a != b and a in function for a, b in zip(law, function, strict=True))
        return (law, function) if crossed else None

    def domain_by_name(self) -> dict[str, tuple[float | None, float | None]]:
        rows = (
            pair
            for names, limits in zip(
                [self.names, self.model.input_names], [self.domain, self.code_domain], strict=True
            )
            if limits
            for pair in zip(names, np.transpose(limits).tolist(), strict=True)
            if np.isfinite(pair[1]).any()
        )
        return {
            name: (low if low > -np.inf else None, high if high < np.inf else None)
            for name, (low, high) in rows
        }

    def _lay_out(self, distribution: ot.Distribution, whole: Cube | None = None) -> None:
        self.distribution = distribution
        # The cube of the whole support, in which no input turns, and then the one to work in.
        self.whole = whole or self._whole_cube(distribution)
        limits = self.domain or as_domain(None, self._namings)
        self.cube = make_space(self.whole, distribution, self.directions, self._sign, limits)
        if split := self.by_outputs:
            own = self.code_domain or as_domain(None, self.call_namings)
            self._code = CodeInputs(split, self.cube, limits, own)

    def _whole_cube(self, distribution: ot.Distribution) -> Cube:
        return whole_cube(distribution, self.directions, self._sign, self.names)

    def _marginals(self) -> list[ot.Distribution]:
        return marginals(self.distribution)

    @property
    def spreads(self) -> list[ot.Distribution]:
        """For each input, a distribution of the values at which the model is called."""
        laws = self._marginals()
        if not self.split:
            return laws
        sizes = np.maximum(0.5 * self._code.spreads, 1e-3 * np.abs(self._code.medians) + 1e-300)
        columns = zip(self.split.passed, self._code.medians.tolist(), sizes.tolist(), strict=True)
        return [ot.Normal(*own) if i is None else laws[i] for i, *own in columns]

    @property
    def question(self) -> Question:
        return Probabilities(self.cube.measure)

    def _in_order(self, law: ot.Distribution) -> ot.Distribution:
        given = list(law.getDescription())
        order = None if has_misleading_names(law) else positions(given, self._namings, "the law")
        if order is None:
            misplaced = [
                name
                for index, name in enumerate(given)
                if name in self.names and self.names.index(name) != index and given.count(name) == 1
            ]
            if misplaced and not is_default(given):
                raise ValueError(
                    f"the law names its inputs {given}, and the model's are {self.names}: give it "
                    "the same names in any order, or none of them"
                )
        return law if order in (None, list(range(len(given)))) else reordered(law, order)


class EventProblem(Problem):
    """The probability of an event. Oriented values are at most 0 where it occurs."""

    def __init__(self, *arguments: Any) -> None:
        if len(arguments) == 3:
            arguments = event_of(*arguments[:2]), arguments[2]
        if len(arguments) != 2:
            raise TypeError("give (event, directions) or (function, distribution, directions)")
        if is_from_persalys(arguments[0]):
            arguments = read_limit_state(*arguments)
        self.event = as_vector(arguments[0], "event")
        leaves: list[tuple[ot.Function, ot.Distribution]] = []
        self.condition = read_event(self.event, leaves)
        sign = self.condition.sign if isinstance(self.condition, Comparison) else 1.0
        super().__init__([as_function(f) for f, _ in leaves], leaves[0][1], arguments[1], sign)
        self.arguments = self.event, self.directions

    @property
    def _subject(self) -> str:
        return f"P({self.condition.text(self.outputs)})"

    @property
    def question(self) -> Question:
        if not self.given:
            return self._unconditional
        return ConditionalProbabilities(self._unconditional, self._given, self.has_fixed_condition)

    @property
    def _given(self) -> range:
        """The positions of the condition's margins."""
        return range(1 + len(self._further), 1 + len(self.margins))

    @property
    def _unconditional(self) -> Probabilities:
        return Probabilities(self.cube.measure)

    def conditioned(self: E, event: Any, stored: bool = False) -> E:
        other = copy.copy(self)
        taken = [*self.outputs, *(name for each in self._further for name in each.outputs)]
        other.given = None if event is None else Condition.read(event, taken)
        for law in other.given.laws if other.given and not stored else ():
            if part := law_difference(self.distribution, law):
                raise ValueError(
                    f"the condition has another input distribution than the event (see {part}). "
                    "Build both on one ot.RandomVector"
                )
        other._connect(self.distribution, self.whole, stored)
        return other

    def _lay_out(self, distribution: ot.Distribution, whole: Cube | None = None) -> None:
        super()._lay_out(distribution, whole)
        splits = self.by_outputs.others[len(self._further) :] if self.by_outputs else ()
        self.has_fixed_condition = not splits or self._is_fixed(splits)

    def _is_fixed(self, condition: Sequence[Split]) -> bool:
        """Whether a condition with these formulas is the same at every value of a parameter."""
        return True

    def _split_by_outputs(self) -> Split:
        if self.turning_inputs:
            raise ValueError(
                "on a plain model, a condition or events on several outputs need the direction +1 "
                "or -1 for every input, and do not take the turning points or scenarios in "
                f"{self.turning_inputs}. Write the model as a GreyBoxFunction whose code does not "
                "take those inputs, or make one run for each piece"
            )
        first = Margin(self.condition, self._functions, self.outputs)
        return plain_split(
            [first, *self.margins], self.names, self._sign * np.array(self.directions)
        )

    def orient(self, outputs: Floats) -> Floats:
        return self.condition.margin(outputs)

    def failing_outputs(self) -> tuple[float, ...]:
        return self.condition.failing_outputs()

    def identity(self) -> Record:
        return {"question": "probability", "event": self.condition.describe(), **super().identity()}

    def at(self, threshold: float | None) -> "EventProblem":
        """The same problem for bounds, with another threshold if one is given."""
        other = copy.copy(self)
        other.condition = self.condition if threshold is None else self.comparison(threshold)
        return other

    def comparison(self, threshold: float | None = None) -> Comparison:
        """The event's single comparison, with another threshold if one is given."""
        if not isinstance(self.condition, Comparison):
            raise ValueError(f"the event is a {self.condition.kind}, which has no single threshold")
        if threshold is None:
            return self.condition
        return replace(self.condition, threshold=finite(threshold, "threshold"))
