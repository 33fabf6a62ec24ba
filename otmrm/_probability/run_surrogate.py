"""The surrogate of a finished run, as a model of the inputs that any law can be tried on."""

import copy
import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from .._algorithms.proofs import proof_of
from .._algorithms.run_data import SequentialData
from .._learning.surrogate import Surrogate
from .._loop.assembly import view_of
from .._measure.arrays import Flags, Floats, cell_scores, to_cube, to_gaussian
from .._problem.problem import Problem
from .._proof.event import Event
from .._proof.space import Space
from .._strategies.event_guides import EventSurrogate
from .._strategies.fitting import unless_it_breaks_down

# The step of a finite difference, in Gaussian space.
_DIFFERENCE = 1e-3
# Probes are left out of the fit once there are this many other evaluations for each input.
_ENOUGH = 8
# The surrogate is trusted this far from the calls, in Gaussian space: plus this, times root d.
_REACH, _REACH_AN_INPUT = 1.0, 1.2


def require_sound(found: SequentialData) -> None:
    if found.check == "contradicted":
        raise ValueError("the run has withdrawn its claims, so nothing is known: see its summary")


class RunSurrogate(Surrogate):
    """Fitted in the space of one problem, and read in any. Its limit state is at the latent 0."""

    def __init__(
        self, problem: Problem, found: SequentialData, outputs: Floats, event: Event | None = None
    ) -> None:
        """It is that of an `event` whose level is known: by default, of a single probability."""
        require_sound(found)
        self._own = problem.cube
        self._space: Space = problem.cube
        rows = np.array(found.stages, dtype=str) != "probe"
        rows |= rows.sum() < _ENOUGH * len(problem.cube.axes)
        calls, fitted = (found.inputs[rows], outputs[rows]), None
        view = view_of(proof_of(problem, *calls, found.cap, found.tolerance, measured=False))
        if view.has_values_to_fit or view.has_signs_to_fit:
            with unless_it_breaks_down():
                fitted = view.surrogate
        if fitted is None:
            raise ValueError(
                "the evaluations are too few, or too much alike, to fit a surrogate to: let the "
                "run go on, or use computeBounds"
            )
        self._event = event = event or Event()
        self._fitted = EventSurrogate(replace(view, event=event).reading(fitted), event, 0.0)
        self._level = float(fitted.latent(replace(view, level=event.level).limit_value))
        self._as_called = view.as_called
        self._columns = problem.call_space.measure.movable
        self._calls = to_gaussian(view.points)[:, self._columns]
        self.steepness = fitted.steepness

    def on(self, space: Space) -> "RunSurrogate":
        other = copy.copy(self)
        other._space = space
        return other

    def latent(self, values: Floats | float) -> Floats:
        return np.zeros_like(values, dtype=float)

    def shifted(self, latent: float, change: float) -> float:
        return self._fitted.shifted(self._level + latent, change) - self._level

    def mean(self, scores: Floats) -> Floats:
        own, inside = self._carried(scores)
        # Outside the domain, the estimates count nothing as failed.
        return np.where(inside, self._fitted.mean(own) - self._level, 10.0 * self.steepness)

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        return self.mean(scores), self._fitted.predict(self._carried(scores)[0])[1]

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        size = scores.shape[1]
        steps = _DIFFERENCE * np.eye(size + 1, size, -1) * self._space.measure.movable
        means = self.mean((scores[:, None] - steps).reshape(-1, size)).reshape(-1, size + 1)
        return means[:, 0], (means[:, :1] - means[:, 1:]) / _DIFFERENCE

    def require_support(self, points: Floats, weights: Floats) -> None:
        """Raise if most of the weight is on points of the cube that are far from every call."""
        own = self._event.place(to_cube(self._carried(to_gaussian(points))[0]))
        own = to_gaussian(self._as_called(own))[:, self._columns]
        reach = _REACH + _REACH_AN_INPUT * math.sqrt(own.shape[1])
        if weights @ (cdist(own, self._calls).min(axis=1) > reach) > 0.5 * weights.sum():
            raise ValueError(
                "the failures of this law and threshold lie far from every evaluation, where the "
                "surrogate has no support: use computeBounds, or run that problem with these "
                "evaluations as its initial sample"
            )

    def _carried(self, scores: Floats) -> tuple[Floats, Flags]:
        """The same inputs in the run's own space, and which of them lie in its domain."""
        if self._space is self._own:
            return scores, np.ones(len(scores), dtype=bool)
        inputs = self._space.physical(to_cube(scores))
        return cell_scores(*self._own.corners(inputs)), self._own.holds(inputs)
