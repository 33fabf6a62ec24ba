"""What points of the model require of a call of the code, and the call that meets most of it.

A point is safe if each output of the code is on the right side of a critical value. A call shows
that for one output if it lies beyond the point in the code's inputs, and still passes that value.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce
from typing import Protocol, cast

import numpy as np
from scipy import special

from ..._learning.composite import CompositeSurrogate, OutputSurrogate
from ..._measure.arrays import Flags, Floats, Indices
from ..._proof.dominance import order_matrix
from ..._proof.enclosure import Enclosure
from ..design.goals import CriticalGoals
from ..plain.cover import LEAST_MARGIN, MARGIN, RISKY_SHARE
from ..view import View

# All were tuned. A critical value is found to 2^-_HALVINGS of the outputs' range.
_HALVINGS = 14
# The sizes of the search.
_PARENTS, _CHILDREN, _GENERATIONS, _PATIENCE = 6, 72, 24, 4
# A call lies this far beyond its points, in the code's scores, so that rounding loses none.
_CLEARANCE = 1e-6


@dataclass(frozen=True)
class Requirements:
    """What calls must prove of the code's outputs in order to decide some points.

    Each row concerns one output at its `loads`. The output must be proved at least the row's need
    if its way is +1, and at most that need if its way is -1.
    """

    # The position of the point that it comes from.
    owners: Indices
    # +1 if that is to be proved safe, -1 if failed.
    sides: Floats
    loads: Floats
    outputs: Indices
    ways: Floats
    needs: Floats
    worth: Floats

    @classmethod
    def none(cls) -> "Requirements":
        return cls(*(np.empty(0) for _ in fields(cls)))  # type: ignore[arg-type]

    @classmethod
    def merged(cls, parts: Sequence["Requirements"], worth: Floats) -> "Requirements":
        """Those of the `parts`, in the order of their owners, who each share out a `worth`."""
        if len(parts) == 1:
            return parts[0]
        found = reduce(cls.joined, parts)
        found = found[np.argsort(found.owners, kind="stable")]
        return replace(found, worth=worth[found.owners] / np.bincount(found.owners)[found.owners])

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, rows: Flags | Indices) -> "Requirements":
        return Requirements(*(getattr(self, each.name)[rows] for each in fields(self)))

    def joined(self, other: "Requirements") -> "Requirements":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Requirements(*map(np.concatenate, pairs))


class Goals(Protocol):
    """The values that the bets are about, with their members as in `RequiringView`.

    They are the model's values, or for a design value the critical values.
    """

    @property
    def enclosure(self) -> Enclosure: ...

    def predicted(self, inputs: Floats) -> Floats: ...

    def provable(self, inputs: Floats) -> tuple[Floats, Floats]: ...

    def value_of(self, latent: float) -> float: ...

    def requirements(
        self, expected: Enclosure, inputs: Floats, sides: Floats, thresholds: Floats, worth: Floats
    ) -> Requirements: ...


class RequiringView(View):
    """The view of a run whose calls are chosen to meet `Requirements`.

    Inputs of the model are in the coordinates of the formulas, and calls in physical units.
    """

    @cached_property
    def goals(self) -> Goals:
        grid = self.volume.event.grid
        return CriticalGoals(self, grid) if grid else self

    def provable(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The narrowest range that calls are predicted to prove of each value."""
        values = self.predicted(inputs)
        return values, values

    @property
    @abstractmethod
    def call_dimension(self) -> int:
        """The number of inputs of a call that vary."""

    @abstractmethod
    def cannot_call(self, inputs: Floats) -> Flags:
        """At which inputs of the model a call is not allowed, or is expected to give no value."""

    @abstractmethod
    def predicted(self, inputs: Floats) -> Floats:
        """The model's values that the surrogate predicts."""

    @abstractmethod
    def predicted_outputs(self, calls: Floats) -> Floats:
        """What these calls are predicted to give."""

    @abstractmethod
    def value_of(self, latent: float) -> float:
        """The model's value for a latent value of the surrogate."""

    @abstractmethod
    def output_surrogate(self, position: int) -> OutputSurrogate: ...

    @abstractmethod
    def requirements(
        self, expected: Enclosure, inputs: Floats, sides: Floats, thresholds: Floats, worth: Floats
    ) -> Requirements:
        """What it takes to prove each point over its threshold (side +1), or at most that (-1)."""


def requirements_of(
    enclosure: Enclosure,
    margin: int,
    surrogate: CompositeSurrogate,
    inputs: Floats,
    sides: Floats,
    thresholds: Floats,
    worth: Floats,
) -> Requirements:
    """`RequiringView.requirements` for one margin of a grey box, which the `surrogate` predicts."""
    formulas = surrogate.formulas
    loads, ways = formulas.before(inputs), sides[:, None] * enclosure.readers[margin].ways
    needs = surrogate.outputs(loads)
    ends = np.where(ways > 0.0, *_reach(np.vstack([enclosure.outputs, needs])))

    def pushed(start: Floats, columns: Flags) -> Floats:
        """The longest move of those outputs toward `ends` that keeps each point on its side."""
        shares, whole = np.zeros((len(start), 1)), (ends - start) * columns
        for halving in range(1, _HALVINGS + 1):
            values = formulas.after(inputs, start + (shares + 0.5**halving) * whole)
            shares += (
                0.5**halving
                * np.where(sides > 0.0, values > thresholds, values <= thresholds)[:, None]
            )
        return np.asarray(shares * whole)

    # Several outputs first share half of the margin, and then each takes what it can of the rest.
    alone = np.eye(needs.shape[1], dtype=bool)
    if len(alone) > 1:
        needs = needs + 0.5 * pushed(needs, np.ones(len(alone), dtype=bool))
    for columns in alone:
        needs = needs + pushed(needs, columns)
    bounds = enclosure.narrowing(inputs, (thresholds, thresholds), margin=margin).outputs
    proved = np.where(sides[:, None] > 0.0, bounds[1], bounds[-1])
    unmet = ~(ways * proved >= ways * needs) & formulas.code.holds(loads)[:, None]
    rows, outputs = np.nonzero(unmet)
    shares = worth[rows] / unmet.sum(axis=1)[rows]
    return Requirements(rows, sides[rows], loads[rows], outputs, ways[unmet], needs[unmet], shares)


def _reach(outputs: Floats) -> tuple[Floats, Floats]:
    """A range somewhat wider than that of the outputs. It keeps their sign if they have one."""
    finite = np.where(np.isfinite(outputs), outputs, np.nan)
    low, high = np.nanmin(finite, axis=0), np.nanmax(finite, axis=0)
    lowest, highest = low - 0.5 * (high - low), high + 0.5 * (high - low)
    return (
        np.where(low > 0.0, np.maximum(lowest, 0.5 * low), lowest),
        np.where(high < 0.0, np.minimum(highest, 0.5 * high), highest),
    )


class CallFinder(Protocol):
    """Seeks the call that meets the most of some requirements."""

    def best(
        self, rng: np.random.Generator, anchor: int | None = None
    ) -> tuple[Floats | None, float]:
        """The call that should meet the most requirements, and the worth of those.

        If an `anchor` is given, the call must be likely to meet that requirement. The call is None
        if none of any worth was found.
        """

    def meets(self, call: Floats, rows: Indices) -> bool:
        """Whether the call is expected to meet all these requirements."""


class CodeCover:
    """The `CallFinder` that seeks among the corners of the requirements' loads."""

    def __init__(self, view: View, requirements: Requirements) -> None:
        surrogate = cast(CompositeSurrogate, view.surrogate)
        self._view, self._surrogate, self._requirements = view, surrogate, requirements
        code = self._code = surrogate.formulas.code
        # A call meets a requirement only if `orders * call <= orders * loads`.
        self._orders = requirements.ways[:, None] * code.directions[requirements.outputs]
        clearance = view.clearance(_CLEARANCE)
        self._corners = code.stepped(requirements.loads, -self._orders * clearance)
        needs = requirements.needs + requirements.ways * view.tolerance
        self._latents = surrogate.output_latents(needs, requirements.outputs)
        kinds = 2 * requirements.outputs + (requirements.ways > 0.0)
        self._groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]

    def best(
        self, rng: np.random.Generator, anchor: int | None = None
    ) -> tuple[Floats | None, float]:
        options, margin = np.arange(len(self._requirements)), -np.inf
        if anchor is None:
            parents = self._corners[rng.permutation(len(options))[: 2 * _CHILDREN]]
        else:
            parents = self._corners[[anchor]]
            margin = min(MARGIN, RISKY_SHARE * float(self._gaps(parents, np.array([anchor]))[0, 0]))
            if margin < LEAST_MARGIN:
                return None, 0.0
            # If no call can meet both a requirement and the anchor, none can meet both and others
            # too. So such requirements are left out.
            pairs = self._merged(self._merged(parents, options), np.array([anchor]))
            options = np.flatnonzero(self._gaps(pairs, np.array([anchor]))[:, 0] > margin)
            parents = np.vstack([parents, pairs[rng.permutation(options)[: 2 * _CHILDREN]]])
        merits, stalled = self._merits(parents, anchor, margin), 0
        for _ in range(_GENERATIONS * bool(len(options))):
            kept = np.unique(-merits, return_index=True)[1][:_PARENTS]
            parents, merits = parents[kept], merits[kept]
            children = self._children(parents, options, rng)
            if anchor is not None:
                children = self._merged(children, np.array([anchor]))
            found = self._merits(children, anchor, margin)
            stalled = 0 if found.max() > 1.002 * merits[0] else stalled + 1
            parents, merits = np.vstack([parents, children]), np.append(merits, found)
            if stalled == _PATIENCE:
                break
        return parents[merits.argmax()] if merits.max() > 0.0 else None, float(merits.max())

    def meets(self, call: Floats, rows: Indices) -> bool:
        beyond = self._orders[rows] * (self._requirements.loads[rows] - call) >= 0.0
        return bool(beyond.all() and (self._gaps(call[None], rows) > 0.0).all())

    def _children(self, parents: Floats, options: Indices, rng: np.random.Generator) -> Floats:
        """Vary the parent calls at random.

        About half of the children are moved so as to meet one more requirement. The others copy a
        few inputs from the corner of a requirement.
        """
        children, rows = (
            np.resize(parents, (_CHILDREN, parents.shape[1])),
            rng.choice(options, _CHILDREN),
        )
        swapped = rng.random(children.shape) < 1.5 / children.shape[1]
        merging = rng.random((_CHILDREN, 1)) < 0.5
        return np.where(
            merging, self._merged(children, rows), np.where(swapped, self._corners[rows], children)
        )

    def _merged(self, calls: Floats, rows: Indices) -> Floats:
        orders = self._orders[rows]
        return orders * np.minimum(orders * calls, orders * self._corners[rows])

    def _gaps(self, calls: Floats, rows: Indices) -> Floats:
        """By how many deviations each call (rows) should pass each requirement (columns)."""
        return self._passing(*self._surrogate.predict_outputs(calls), rows)

    def _passing(self, means: Floats, deviations: Floats, rows: Indices) -> Floats:
        outputs, ways = self._requirements.outputs[rows], self._requirements.ways[rows]
        return ways * (means[:, outputs] - self._latents[rows]) / deviations[:, outputs]

    def _merits(self, calls: Floats, anchor: int | None, margin: float) -> Floats:
        requirements, merits = self._requirements, np.zeros(len(calls))
        predicted = self._surrogate.predict_outputs(calls)
        for rows in self._groups:
            order = self._orders[rows[0]]
            beyond = order_matrix(-order * requirements.loads[rows], -order * calls)
            chances = np.zeros(beyond.shape)
            chances[beyond] = special.ndtr(self._passing(*predicted, rows)[beyond])
            merits += chances @ requirements.worth[rows]
        allowed = self._view.far_from_crashed_calls(self._code.corners(calls)[0])
        if anchor is not None:
            allowed &= self._passing(*predicted, np.array([anchor]))[:, 0] >= margin
        return merits * allowed
