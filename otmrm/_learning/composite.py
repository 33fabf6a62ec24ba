"""The surrogate of a grey box: one for each output of the code, read through the formulas."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._measure.arrays import Floats, Indices, to_cube
from .._proof.formulas import Formulas
from .._proof.space import Space
from .surrogate import Surrogate

# The step of a finite difference in Gaussian space, and that which gets off an atom.
_DIFFERENCE, _ATOM_DIFFERENCE = 1e-3, 0.7
# Predictions are kept to a size whose square is finite.
_HUGE = 1e100
# The model's values are taken to span those of the diagonal, this far out on either side.
_REACH = 9.0


class CodeSpace(Space, Protocol):
    """The code's inputs. Its cube has no law, and only serves to learn in."""

    # (outputs, inputs): each output increases with its row times the inputs.
    directions: Floats

    @property
    def moving(self) -> list[int]:
        """The inputs that have several values."""

    def scores(self, inputs: Floats) -> Floats:
        """Smooth increasing coordinates, which are roughly standard normal."""

    def near(self, scores: Floats) -> Floats:
        """Inputs of the domain with about these scores, each a value that `before` gives."""

    def stepped(self, inputs: Floats, steps: Floats) -> Floats:
        """The inputs with the continuous ones moved by these scores, within their range."""


class CodeFormulas(Formulas, Protocol):
    """What a search needs to know of the formulas of a grey box, beyond what the kernel does."""

    @property
    def code(self) -> CodeSpace: ...

    def after(self, inputs: Floats, outputs: Floats) -> Floats:
        """From the model's inputs and the code's outputs to oriented values."""


class OutputSurrogate(NamedTuple):
    """The surrogate of one output of a call, with the maps between calls and its scores."""

    surrogate: Surrogate
    scores: Callable[[Floats], Floats]
    calls: Callable[[Floats], Floats]
    # The input of a call behind each score.
    inputs: Indices


class CompositeSurrogate(Surrogate):
    """Its latents are the model's values. Each part has the code's scores, turned to increase."""

    def __init__(self, formulas: CodeFormulas, ways: Floats, parts: Sequence[Surrogate]) -> None:
        self.formulas, self._ways, self._parts = formulas, ways, parts
        space, movable = formulas.space, formulas.space.measure.movable
        bottoms, tops = space.cells(np.full((1, len(movable)), 0.5))
        self._steps = np.where(bottoms < tops, _ATOM_DIFFERENCE, _DIFFERENCE)[0] * movable
        diagonal = np.linspace(-_REACH, _REACH, 19)[:, None] * movable / np.sqrt(movable.sum())
        values = self.mean(diagonal)
        self.span = float(values.min()), float(values.max())
        self.steepness = 0.0
        self.steepness = self._steepness(diagonal[2:10]) or float(np.ptp(self.span)) or 1.0

    def through(self, formulas: CodeFormulas, ways: Floats) -> "CompositeSurrogate":
        """The same surrogates of the outputs, read through other formulas."""
        return CompositeSurrogate(formulas, ways, self._parts)

    def latent(self, values: Floats | float) -> Floats:
        return np.asarray(values, dtype=float)

    def value(self, latents: Floats | float) -> Floats:
        return np.asarray(latents, dtype=float)

    def mean(self, scores: Floats) -> Floats:
        return self.at(self.formulas.space.physical(to_cube(scores)))

    def along(self, scores: Floats, axis: int) -> Callable[[Indices, Floats], Floats]:
        """The quantile functions take half of the time, so the other inputs use them once."""
        formulas = self.formulas
        inputs = formulas.space.physical(to_cube(scores))
        return lambda rows, moved: self.at(formulas.with_input(inputs[rows], axis, to_cube(moved)))

    def at(self, inputs: Floats) -> Floats:
        """The prediction at inputs of the model."""
        return self._after(inputs, self.outputs(self.formulas.before(inputs)))

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        inputs = self.formulas.space.physical(to_cube(scores))
        means, deviations = self.predict_outputs(self.formulas.before(inputs))
        low, mean, high = (
            self._after(inputs, self._values(means + way * self._ways * deviations))
            for way in (-1.0, 0.0, 1.0)
        )
        return mean, np.maximum(0.5 * np.abs(high - low), 1e-12 * self.steepness)

    def variance_of_mean(self, scores: Floats) -> float:
        loads = self.formulas.before(self.formulas.space.physical(to_cube(scores)))
        # Errors average out over the points as much as they do for the worst output.
        shares = [
            part.variance_of_mean(own) / float(part.predict(own)[1].mean()) ** 2
            for part, own in self._by_part(loads)
        ]
        return max(shares) * float(self.predict(scores)[1].mean()) ** 2

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        size, steps = scores.shape[1], self._steps
        moved = scores[:, None] - steps * np.eye(size + 1, size, -1)
        means = self.mean(moved.reshape(-1, size)).reshape(-1, size + 1)
        slopes = (means[:, :1] - means[:, 1:]) / np.where(steps > 0.0, steps, 1.0)
        # A formula may be flat, where a search still needs a way to go.
        return means[:, 0], slopes + 1e-6 * self.steepness

    def outputs(self, loads: Floats) -> Floats:
        """The outputs that are predicted at inputs of the code."""
        return self._values(np.column_stack([part.mean(own) for part, own in self._by_part(loads)]))

    def predict_outputs(self, loads: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the latent of each output (columns)."""
        means, deviations = zip(*(p.predict(own) for p, own in self._by_part(loads)), strict=True)
        return np.column_stack(means), np.column_stack(deviations)

    def output_latents(self, values: Floats, outputs: Indices) -> Floats:
        """The latent of each value, for the output with that position."""
        latents = np.empty(len(values))
        for position, part in enumerate(self._parts):
            with np.errstate(all="ignore"):
                latents[outputs == position] = part.latent(values[outputs == position])
        return np.nan_to_num(latents).clip(-_HUGE, _HUGE)

    def of_output(self, position: int) -> OutputSurrogate:
        code = self.formulas.code
        signs = code.directions[position, code.moving]

        def calls(scores: Floats) -> Floats:
            wanted = np.zeros((len(scores), len(code.signs)))
            wanted[:, code.moving] = scores * signs
            near = code.near(wanted)
            return code.stepped(near, wanted - code.scores(near))

        return OutputSurrogate(
            self._parts[position],
            lambda loads: code.scores(loads)[:, code.moving] * signs,
            calls,
            np.array(code.moving, dtype=np.intp),
        )

    def _by_part(self, loads: Floats) -> list[tuple[Surrogate, Floats]]:
        code = self.formulas.code
        scores, directions = code.scores(loads)[:, code.moving], code.directions[:, code.moving]
        return [(part, scores * signs) for part, signs in zip(self._parts, directions, strict=True)]

    def _values(self, latents: Floats) -> Floats:
        with np.errstate(all="ignore"):
            columns = [part.value(own) for part, own in zip(self._parts, latents.T, strict=True)]
        return np.nan_to_num(np.column_stack(columns)).clip(-_HUGE, _HUGE)

    def _after(self, inputs: Floats, outputs: Floats) -> Floats:
        return np.nan_to_num(self.formulas.after(inputs, outputs), nan=_HUGE).clip(-_HUGE, _HUGE)


class IntersectionSurrogate(CompositeSurrogate):
    """The greatest of several margins of one code, which is at most 0 where they all are.

    Each comes with an offset, which is taken from it, and is then divided by its steepness. The
    result is given in the units of the first, with its offset.
    """

    def __init__(self, margins: Sequence[CompositeSurrogate], offsets: Sequence[float]) -> None:
        vars(self).update(vars(margins[0]))
        self._margins, self._offsets = margins, np.array(offsets)[:, None]
        self._scales = np.array([self.steepness / each.steepness for each in margins])[:, None]

    def gaps(self, inputs: Floats, offsets: Floats) -> Floats:
        """How far each margin (rows) is predicted over these offsets, on a common scale."""
        return self._scales * ([each.at(inputs) for each in self._margins] - offsets)

    def at(self, inputs: Floats) -> Floats:
        return np.asarray(self._offsets[0] + self.gaps(inputs, self._offsets).max(axis=0))

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        means, deviations = np.stack([each.predict(scores) for each in self._margins], axis=1)
        gaps = (self._scales * (means - self._offsets)).max(axis=0)
        # The doubt is that of the margin which is the likeliest to be over its offset.
        surest = ((means - self._offsets) / deviations).max(axis=0)
        least = 1e-12 * self.steepness
        return self._offsets[0] + gaps, np.maximum(np.abs(gaps) / np.abs(surest).clip(1e-12), least)
