"""The settings that every algorithm has for calling its model."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import openturns as ot

from .._evaluation.monotonicity import Check
from .._problem.arguments import count, flag, non_negative
from .defaults import default
from .storage import Stored

# The settings that the OpenTURNS base class holds.
INHERITED = (
    "Name",
    "MaximumOuterSampling",
    "BlockSize",
    "MaximumCoefficientOfVariation",
    "MaximumStandardDeviation",
    "MaximumTimeDuration",
)


@dataclass
class Hooks:
    """The user's live objects, which a copy shares."""

    executor: Executor | None = None
    stop: Callable[[], bool] | None = None
    progress: Callable[[float], Any] | None = None


@dataclass
class Settings:
    show_progress: bool
    check: Check = field(default_factory=Check)
    journal: str | None = None
    policy: str = "stop"


class Controls(Stored):
    getBlockSize: Callable[[], int]
    getMaximumOuterSampling: Callable[[], int]
    getMaximumCoefficientOfVariation: Callable[[], float]
    getMaximumStandardDeviation: Callable[[], float]
    getMaximumTimeDuration: Callable[[], float]

    def _reset_controls(self) -> None:
        self._hooks = Hooks()
        self._settings = Settings(default("MonotonicAlgorithm-DefaultShowProgress"))
        self.setDirectionCheck(default("MonotonicAlgorithm-DefaultDirectionCheck"))
        self.setMonotonicityTolerance(default("MonotonicAlgorithm-DefaultMonotonicityTolerance"))
        self.setMaximumOuterSampling(default("MonotonicAlgorithm-DefaultMaximumOuterSampling"))
        self.setBlockSize(default("MonotonicAlgorithm-DefaultBlockSize"))
        # The bounds go on improving when the estimate is already good.
        self._native.setMaximumCoefficientOfVariation(self, 0.0)
        self._native.setMaximumStandardDeviation(self, 0.0)

    @property
    def _budget(self) -> int:
        return int(self.getMaximumOuterSampling() * self.getBlockSize())

    def setMaximumOuterSampling(self, maximumOuterSampling: int) -> None:
        """Set the number of blocks. Times the block size, it caps all model calls."""
        blocks = count(maximumOuterSampling, "maximumOuterSampling", least=0)
        self._native.setMaximumOuterSampling(self, blocks)

    def setBlockSize(self, blockSize: int) -> None:
        """Set how many points are evaluated together. The first blocks of a run are smaller."""
        self._native.setBlockSize(self, count(blockSize, "blockSize", least=1))

    def getDirections(self) -> ot.Point:
        """Return the direction of each input, +1 or -1."""
        return ot.Point(self._problem.directions)

    def setDirectionCheck(self, check: bool) -> None:
        """Set whether the directions are checked, as they are by default.

        The check moves each input alone, at one call an input, and compares the values of all
        ordered points. Passing it is evidence, not proof. Turn it off if the event is monotone
        while its function is not. A safe point below a failed one is an error either way.
        """
        self._settings.check.values = flag(check, "check")

    def getDirectionCheck(self) -> bool:
        """Return whether the directions are checked."""
        return self._settings.check.values

    def setMonotonicityTolerance(self, tolerance: float) -> None:
        """Set by how much, in the output's unit, noise may reverse two ordered values.

        The bounds are then certain only up to a shift of the output by that much.
        """
        self._settings.check.tolerance = non_negative(tolerance, "tolerance")

    def getMonotonicityTolerance(self) -> float:
        """Return the reversal of ordered values that is put down to noise."""
        return self._settings.check.tolerance

    def setJournalFile(self, path: str | os.PathLike[str] | None) -> None:
        """Set the file in which every evaluation is put before it is used; None for none.

        `run`, `ask`, `tell` and `getResult` pick up an existing journal, whose calls count
        toward the budget.
        """
        self._settings.journal = None if path is None else os.path.abspath(path)

    def getJournalFile(self) -> str | None:
        """Return the absolute path of the journal, or None."""
        return self._settings.journal

    def setExecutor(self, executor: Executor | None) -> None:
        """Set the executor to which each point of a block is submitted; None for none.

        Without one, a block is one call of the function on a sample. It is not pickled.
        """
        self._hooks.executor = checked_executor(executor)

    def getExecutor(self) -> Executor | None:
        """Return the executor, or None."""
        return self._hooks.executor

    def setFailedEvaluationPolicy(self, policy: str) -> None:
        """Set what happens when the model raises or returns NaN. Such a call counts.

        With "stop", the default, `ModelEvaluationError` is raised and `resume` calls the same
        point again. With "skip" the point stays undecided: the bounds and the confidence
        interval still hold, and the estimate may be biased.
        """
        if policy not in ("stop", "skip"):
            raise ValueError(f"policy must be 'stop' or 'skip', got {policy!r}")
        self._settings.policy = policy

    def getFailedEvaluationPolicy(self) -> str:
        """Return "stop" or "skip"."""
        return self._settings.policy

    def setShowProgress(self, show: bool) -> None:
        """Set whether a progress bar shows the calls made and the current bounds."""
        self._settings.show_progress = flag(show, "show")

    def getShowProgress(self) -> bool:
        """Return whether a progress bar is shown."""
        return self._settings.show_progress

    def setStopCallback(self, callback: Callable[[], bool] | None) -> None:
        """Set a function, called after each block, that returns True to stop the run."""
        self._hooks.stop = _checked_callback(callback)

    def setProgressCallback(self, callback: Callable[[float], Any] | None) -> None:
        """Set a function, called after each block with the percentage of the budget spent."""
        self._hooks.progress = _checked_callback(callback)

    def setConvergenceStrategy(self, strategy: Any) -> None:
        """Not available: the result always keeps the whole history."""
        raise NotImplementedError(_HISTORY)

    def getConvergenceStrategy(self) -> Any:
        """Not available: the result always keeps the whole history."""
        raise NotImplementedError(_HISTORY)


_HISTORY = "there is no convergence strategy: read the result's get...PerStep methods"


def checked_executor(executor: Any) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, got a {type(executor).__name__}; "
            "for a Dask client, give client.get_executor()"
        )
    return executor


def _checked_callback(callback: Any) -> Any:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    return callback
