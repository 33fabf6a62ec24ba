"""The methods that every algorithm offers. Each hands over to the driver or sets a setting."""

import os
import pickle
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, ClassVar

import openturns as ot

from .._evaluation.model import sample
from .._problem.arguments import count, flag, non_negative
from .._problem.inputs import as_table
from .._problem.problem import Problem
from .controls import checked_callback, checked_executor
from .defaults import default
from .display import Rows
from .driver import Driver
from .question import Question
from .storage import Stored

_HISTORY = "there is no convergence strategy: read the result's get...PerStep methods"


class Algorithm(Stored):
    """Its only attribute is its driver."""

    # The settings that the OpenTURNS base class holds too.
    _inherited: ClassVar[tuple[str, ...]] = (
        "Name",
        "MaximumOuterSampling",
        "BlockSize",
        "MaximumTimeDuration",
    )

    def _build(self, problem: Any) -> None:
        """Construct the OpenTURNS base, then `_drive` the question of the problem."""
        raise NotImplementedError

    def _result(self) -> Any:
        raise NotImplementedError

    def _drive(self, question: Question[Any]) -> None:
        self._driver = Driver(question)
        self.setShowProgress(default("MonotonicAlgorithm-DefaultShowProgress"))
        self.setDirectionCheck(default("MonotonicAlgorithm-DefaultDirectionCheck"))
        self.setMonotonicityTolerance(default("MonotonicAlgorithm-DefaultMonotonicityTolerance"))
        self.setMaximumOuterSampling(default("MonotonicAlgorithm-DefaultMaximumOuterSampling"))
        self.setBlockSize(default("MonotonicAlgorithm-DefaultBlockSize"))
        # The bounds go on improving when the estimate is already good.
        self._native.setMaximumCoefficientOfVariation(self, 0.0)
        self._native.setMaximumStandardDeviation(self, 0.0)

    @property
    def _problem(self) -> Problem:
        return self._driver.question.problem

    def run(self) -> None:
        """Start afresh, from the journal and the initial sample if any, and run to a limit.

        Raises
        ------
        MonotonicityError
            If two evaluations contradict the directions.
        ModelEvaluationError
            If the model gives no value, under the "stop" policy.
        JournalError
            If the journal cannot be used.
        """
        self._driver.run()

    def resume(self) -> None:
        """Go on from where the run ended, up to the present limits.

        The time limit counts from this call.
        """
        self._driver.resume()

    def ask(self) -> ot.Sample:
        """Return the points to evaluate next; none once a limit is met.

        Asking again before `tell` gives the same points.
        """
        return sample(self._driver.ask(), self._problem.names)

    def tell(self, Y: Any) -> None:
        """Give the outputs at the points of the last `ask`, in their order.

        With a journal, `ask` may have been called by another process.

        Parameters
        ----------
        Y : 2-d sequence of float
            One row for each point, NaN where the model failed.
        """
        self._driver.tell(as_table(Y, len(self._problem.model.output_names), "Y"))

    def getResult(self) -> Any:
        """Return the result so far, also after an error or Ctrl-C."""
        self._driver.refresh()
        return self._result()

    def setMaximumOuterSampling(self, maximumOuterSampling: int) -> None:
        """Set the number of blocks. Times the block size, it caps all model calls."""
        blocks = count(maximumOuterSampling, "maximumOuterSampling", least=0)
        self._native.setMaximumOuterSampling(self, blocks)
        self._driver.settings.blocks = blocks

    def setBlockSize(self, blockSize: int) -> None:
        """Set how many points are evaluated together. The first blocks of a run are smaller."""
        size = count(blockSize, "blockSize", least=1)
        self._native.setBlockSize(self, size)
        self._driver.settings.block_size = size

    def setMaximumTimeDuration(self, maximumTimeDuration: float) -> None:
        """Set the time limit of `run` or `resume`, in seconds. There is none unless positive."""
        self._native.setMaximumTimeDuration(self, maximumTimeDuration)
        self._driver.settings.time_limit = float(maximumTimeDuration)

    def getDirections(self) -> ot.Point:
        """Return the direction of each input, +1 or -1."""
        return ot.Point(self._problem.directions)

    def setDirectionCheck(self, check: bool) -> None:
        """Set whether the directions are checked, as they are by default.

        The check moves each input alone, at one call an input, and compares the values of all
        ordered points. Passing it is evidence, not proof. Turn it off if the event is monotone
        while its function is not. A safe point below a failed one is an error either way.
        """
        self._driver.settings.check.values = flag(check, "check")

    def getDirectionCheck(self) -> bool:
        """Return whether the directions are checked."""
        return self._driver.settings.check.values

    def setMonotonicityTolerance(self, tolerance: float) -> None:
        """Set by how much, in the output's unit, noise may reverse two ordered values.

        The bounds are then certain only up to a shift of the output by that much.
        """
        self._driver.settings.check.tolerance = non_negative(tolerance, "tolerance")

    def getMonotonicityTolerance(self) -> float:
        """Return the reversal of ordered values that is put down to noise."""
        return self._driver.settings.check.tolerance

    def setJournalFile(self, path: str | os.PathLike[str] | None) -> None:
        """Set the file in which every evaluation is put before it is used; None for none.

        `run`, `ask`, `tell` and `getResult` pick up an existing journal, whose calls count
        toward the budget.
        """
        self._driver.settings.journal = None if path is None else os.path.abspath(path)

    def getJournalFile(self) -> str | None:
        """Return the absolute path of the journal, or None."""
        return self._driver.settings.journal

    def setExecutor(self, executor: Executor | None) -> None:
        """Set the executor to which each point of a block is submitted; None for none.

        Without one, a block is one call of the function on a sample. It is not pickled.
        """
        self._driver.hooks.executor = checked_executor(executor)

    def getExecutor(self) -> Executor | None:
        """Return the executor, or None."""
        return self._driver.hooks.executor

    def setFailedEvaluationPolicy(self, policy: str) -> None:
        """Set what happens when the model raises or returns NaN. Such a call counts.

        With "stop", the default, `ModelEvaluationError` is raised and `resume` calls the same
        point again. With "skip" the point stays undecided: the bounds and the confidence
        interval still hold, and the estimate may be biased.
        """
        if policy not in ("stop", "skip"):
            raise ValueError(f"policy must be 'stop' or 'skip', got {policy!r}")
        self._driver.settings.policy = policy

    def getFailedEvaluationPolicy(self) -> str:
        """Return "stop" or "skip"."""
        return self._driver.settings.policy

    def setShowProgress(self, show: bool) -> None:
        """Set whether a progress bar shows the calls made and the current bounds."""
        self._driver.settings.show_progress = flag(show, "show")

    def getShowProgress(self) -> bool:
        """Return whether a progress bar is shown."""
        return self._driver.settings.show_progress

    def setStopCallback(self, callback: Callable[[], bool] | None) -> None:
        """Set a function, called after each block, that returns True to stop the run."""
        self._driver.hooks.stop = checked_callback(callback)

    def setProgressCallback(self, callback: Callable[[float], Any] | None) -> None:
        """Set a function, called after each block with the percentage of the budget spent."""
        self._driver.hooks.progress = checked_callback(callback)

    def setConvergenceStrategy(self, strategy: Any) -> None:
        """Not available: the result always keeps the whole history."""
        raise NotImplementedError(_HISTORY)

    def getConvergenceStrategy(self) -> Any:
        """Not available: the result always keeps the whole history."""
        raise NotImplementedError(_HISTORY)

    def _summary(self) -> tuple[Rows, list[str]]:
        problem, settings = self._problem, self._driver.settings
        pairs = zip(problem.names, problem.directions, strict=True)
        rows = [
            ("question", problem.question),
            ("directions", ", ".join(f"{name} {sign:+.0f}" for name, sign in pairs)),
            ("budget", f"{settings.budget} calls, in blocks of {settings.block_size}"),
        ]
        if settings.journal:
            rows.append(("journal", settings.journal))
        return [*rows, *self._driver.question.rows()], []

    def _state(self) -> dict[str, Any]:
        inherited = {name: getattr(self, "get" + name)() for name in self._inherited}
        return {"inherited": inherited, **self._driver.state()}

    def _restore(self, problem: Problem, state: dict[str, Any]) -> None:
        self._build(problem)
        self._driver.restore(state)
        for name in self._inherited:
            getattr(self, "set" + name)(state["inherited"][name])

    def __getstate__(self) -> dict[str, Any]:
        hooks = self._driver.hooks
        callbacks = {"stop": hooks.stop, "progress": hooks.progress}
        for name, callback in list(callbacks.items()):
            try:
                pickle.dumps(callback)
            except Exception:
                del callbacks[name]
                warnings.warn(
                    f"the {name} callback cannot be pickled, and is left out", stacklevel=2
                )
        return {**super().__getstate__(), "callbacks": callbacks}

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = super().__deepcopy__(memo)
        twin._driver.hooks = replace(self._driver.hooks)
        return twin
