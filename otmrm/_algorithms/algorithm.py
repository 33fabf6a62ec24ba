"""The methods that every algorithm offers. Each hands over to the driver or sets a setting."""

import os
import pickle
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, ClassVar

import openturns as ot

from .._base.arguments import count, finite, flag, non_negative
from .._base.versions import set_if_known
from .._model.calls import sample
from .._problem.inputs import Direction
from .._problem.problem import Problem
from .._problem.rows import read_inputs, read_told
from .._problem.turning import TurningPoint
from .controls import checked_callback, checked_executor, checked_workers
from .defaults import default
from .display import Rows
from .driver import Driver
from .input_tables import direction_symbol
from .procedure import Procedure
from .statement import code_rows
from .storage import Stored

_LONGEST_TIMEOUT = threading.TIMEOUT_MAX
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
        """Construct the OpenTURNS base, then `_drive` the procedure of the problem."""
        raise NotImplementedError

    def _result(self, found: Any) -> Any:
        raise NotImplementedError

    def _drive(self, procedure: Procedure[Any]) -> None:
        self._driver = Driver(procedure)
        self.setShowProgress(default("MonotonicAlgorithm-DefaultShowProgress"))
        self.setDirectionCheck(default("MonotonicAlgorithm-DefaultDirectionCheck"))
        self.setMonotonicityTolerance(default("MonotonicAlgorithm-DefaultMonotonicityTolerance"))
        self.setMaximumOuterSampling(default("MonotonicAlgorithm-DefaultMaximumOuterSampling"))
        self.setBlockSize(default("MonotonicAlgorithm-DefaultBlockSize"))
        self._driver.settings.default_blocks = self._driver.settings.blocks
        # The bounds go on improving when the estimate is already good.
        self._native.setMaximumCoefficientOfVariation(self, 0.0)
        self._native.setMaximumStandardDeviation(self, 0.0)

    @property
    def _problem(self) -> Problem:
        return self._driver.procedure.problem

    def run(self) -> None:
        """Run until a limit is met.

        The calls of an earlier run are forgotten, unless they are in the journal: a run goes on
        from the journal if one is set. It also takes the initial sample.

        Raises
        ------
        MonotonicityError
            If the evaluations contradict the directions, or refute a claim of convexity.
        ModelEvaluationError
            If the model gives no value: once under the "stop" policy, or many times in a row.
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

        A point is given again until it is told. New points come once the whole block is told,
        or with `setAsynchronous` as soon as one is.
        """
        return sample(self._driver.ask(), self._problem.model.input_names)

    def tell(self, X: Any = None, Y: Any = None) -> None:
        """Give outputs: ``tell(X, Y)`` for any of the asked points, in any order.

        ``tell(Y)`` is for all the points of the last `ask`, in their order, which nothing can
        verify. With a journal, `ask` may have been called by another process.

        Parameters
        ----------
        X : 2-d sequence of float
            The inputs as evaluated. They are matched to the asked points within the rounding of
            an input file. Rows told before are passed over. Other rows count as existing runs,
            with a warning. Named columns may be in any order: see :ref:`named-tables`.
        Y : 2-d sequence of float
            One row for each point, NaN where the model gave no value.

        Raises
        ------
        MonotonicityError
            If a value contradicts the others. It is recorded: if it is wrong, `retract` it.
        """
        if Y is None:
            X, Y = None, X
        if Y is None:
            raise TypeError("give tell(X, Y) or tell(Y)")
        self._driver.tell(*read_told(self._problem, X, Y))

    def retract(self, X: Any) -> None:
        """Withdraw wrong evaluations, or calls that gave no value. The journal records it.

        Points that were asked for are asked again, and get their budget back. Later calls are kept.
        They no longer count as random draws if a wrong value, or a presumed failure, had a part in
        choosing them.

        Parameters
        ----------
        X : 2-d sequence of float
            Their inputs, as asked or as told, such as ``result.getFailedEvaluationsSample()``.
        """
        self._driver.retract(read_inputs(self._problem, X))

    def getResult(self) -> Any:
        """Return the result so far, also after an error or Ctrl-C."""
        self._driver.refresh()
        return self._result(self._driver.run_data())

    def setMaximumOuterSampling(self, maximumOuterSampling: int) -> None:
        """Set the number of blocks. Times the block size, it caps all model calls."""
        blocks = count(maximumOuterSampling, "maximumOuterSampling", least=0)
        self._native.setMaximumOuterSampling(self, blocks)
        self._driver.settings.blocks, self._driver.settings.calls = blocks, None
        self._driver.settings.default_blocks = None

    def setMaximumCallsNumber(self, maximumCallsNumber: int) -> None:
        """Cap the model calls, whatever the block size.

        Of this and `setMaximumOuterSampling`, the later holds.
        """
        calls = count(maximumCallsNumber, "maximumCallsNumber", least=0)
        self.setMaximumOuterSampling(-(-calls // self._driver.settings.block_size))
        self._driver.settings.calls = calls

    def getMaximumCallsNumber(self) -> int:
        """Return the cap on model calls, however it was set."""
        return self._driver.settings.budget

    def setBlockSize(self, blockSize: int) -> None:
        """Set how many points are evaluated together. The first blocks of a run are smaller."""
        size = count(blockSize, "blockSize", least=1)
        # As in OpenTURNS, the default counts blocks of the size that the user chooses.
        if (blocks := self._driver.settings.default_blocks) is not None:
            self.setMaximumOuterSampling(blocks)
        self._native.setBlockSize(self, size)
        self._driver.settings.block_size = size
        if self._driver.settings.calls is not None:
            self.setMaximumCallsNumber(self._driver.settings.calls)

    def setMaximumTimeDuration(self, maximumTimeDuration: float) -> None:
        """Set the time limit of `run` or `resume`, in seconds. There is none unless positive."""
        set_if_known(self._native, self, "MaximumTimeDuration", maximumTimeDuration)
        self._driver.settings.time_limit = float(maximumTimeDuration)

    def getMaximumTimeDuration(self) -> float:
        """Return the time limit of `run` or `resume`, in seconds."""
        return self._driver.settings.time_limit

    def getDirections(self) -> ot.Point | list[Direction]:
        """Return the direction of each input: a list if there is a turning point among them."""
        directions = list(self._problem.directions)
        return (
            directions
            if any(isinstance(d, TurningPoint) for d in directions)
            else ot.Point(directions)
        )

    def setDirectionCheck(self, check: bool) -> None:
        """Set whether the directions are checked, as they are by default.

        The check moves each input alone, at two calls an input, and compares the values of all
        ordered points. Passing it is evidence, not proof. Turn it off if the event is monotone
        while its function is not. A safe point below a failed one is an error either way.
        """
        self._driver.settings.check.values = flag(check, "check")

    def getDirectionCheck(self) -> bool:
        """Return whether the directions are checked."""
        return self._driver.settings.check.values

    def setMonotonicityTolerance(self, tolerance: float) -> None:
        """Set by how much, in the output's unit, noise may reverse two ordered values.

        The bounds and the interval then hold for any model whose reversals stay within it, noisy
        codes included. They widen, since a call decides other points only if its value is further
        than this from the threshold. Raising it keeps the calls made, but not as random draws.
        """
        self._driver.tolerate(non_negative(tolerance, "tolerance"))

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

    def setWorkersNumber(self, workersNumber: int | None) -> None:
        """Make so many calls at a time on this machine, each in a process that otmrm owns.

        A timeout or a stop then ends the call and every program that it has started, and a crash
        costs that call alone. This sets the block size to the same number, and leaves the default
        budget as it is. Of this and `setExecutor`, the later holds. None, the default, is for no
        workers.
        """
        settings = self._driver.settings
        if number := checked_workers(workersNumber):
            self.setExecutor(None)
            if (default_blocks := settings.default_blocks) is not None:
                self.setMaximumCallsNumber(settings.budget)
            self.setBlockSize(number)
            settings.default_blocks = default_blocks
        settings.workers = number

    def getWorkersNumber(self) -> int | None:
        """Return the number of otmrm's own processes, or None."""
        return self._driver.settings.workers

    def setExecutor(self, executor: Executor | None) -> None:
        """Set the executor to which each point of a block is submitted; None for none.

        Without one, a block is one call of the function on a sample. It is not pickled. Of this
        and `setWorkersNumber`, the later holds.
        """
        self._driver.hooks.executor = checked_executor(executor)
        self._driver.settings.workers = None

    def getExecutor(self) -> Executor | None:
        """Return the executor, or None."""
        return self._driver.hooks.executor

    def setAsynchronous(self, asynchronous: bool) -> None:
        """Set whether a new point is proposed as each call ends, with block-size calls in flight.

        No worker then waits for the slowest call of a block. `run` needs workers or an executor,
        and its points depend on the order in which calls end, so that a seed no longer fixes them.
        """
        self._driver.settings.asynchronous = flag(asynchronous, "asynchronous")

    def getAsynchronous(self) -> bool:
        """Return whether a new point is proposed as each call ends."""
        return self._driver.settings.asynchronous

    def setEvaluationTimeout(self, seconds: float | None) -> None:
        """Set the time after which a call is given up without a value; None, the default, for none.

        It needs workers or an executor. Time spent in a queue does not count.
        """
        if seconds is not None and not 0.0 < finite(seconds, "seconds") <= _LONGEST_TIMEOUT:
            raise ValueError(
                f"seconds must be positive and at most {_LONGEST_TIMEOUT:g}, or None for no "
                f"timeout, got {seconds!r}"
            )
        self._driver.settings.timeout = None if seconds is None else float(seconds)

    def getEvaluationTimeout(self) -> float | None:
        """Return the time in seconds after which a call is given up, or None."""
        return self._driver.settings.timeout

    def setFailedEvaluationPolicy(self, policy: str) -> None:
        """Set what happens when a call raises, returns NaN, times out or kills its worker.

        Such a call counts. Under every policy the run stops if the first few calls, or a long
        streak of them, give no value: those are withdrawn. The policy is not in the journal, and
        also applies to the calls already made.

        Parameters
        ----------
        policy : {"stop", "failure", "skip"}
            With "stop", the default, `ModelEvaluationError` is raised and `resume` calls the same
            point again.

            With "failure" the call counts as a failure of the structure, or as a value beyond a
            quantile in its tail, unless the values prove otherwise. The bounds on the side of
            danger hold even if that is wrong, and the others assume it. An expectation refuses it.

            With "skip" the point stays undecided: the bounds and the confidence interval still
            hold, and the estimate may be biased.
        """
        if policy not in ("stop", "failure", "skip"):
            raise ValueError(f"policy must be 'failure', 'stop' or 'skip', got {policy!r}")
        self._driver.set_policy(policy)

    def getFailedEvaluationPolicy(self) -> str:
        """Return "stop", "failure" or "skip"."""
        return self._driver.settings.policy

    def setShowProgress(self, show: bool) -> None:
        """Set whether a progress bar shows the calls made and the current bounds."""
        self._driver.settings.show_progress = flag(show, "show")

    def getShowProgress(self) -> bool:
        """Return whether a progress bar is shown."""
        return self._driver.settings.show_progress

    def setStopCallback(self, callback: Callable[[], bool] | None) -> None:
        """Set a function that returns True to stop the run.

        It is called after each block, and twice a second while an executor's calls are awaited.
        """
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
        size = settings.block_size
        pace = f"up to {size} in flight" if settings.asynchronous else f"in blocks of {size}"
        rows = [
            ("question", problem.title),
            ("directions", ", ".join(f"{name} {direction_symbol(each)}" for name, each in pairs)),
            ("budget", f"{settings.budget} calls, {pace}"),
            *code_rows(problem),
        ]
        if domain := problem.domain_by_name():
            rows.append(("domain", str(domain)))
        if settings.workers:
            rows.append(("workers", str(settings.workers)))
        if settings.skipping:
            rows.append(("calls without a value", settings.policy))
        if settings.timeout:
            rows.append(("evaluation timeout", f"{settings.timeout:g} s"))
        if settings.journal:
            rows.append(("journal", settings.journal))
        return [*rows, *self._driver.procedure.rows()], []

    def _state(self) -> dict[str, Any]:
        inherited = {name: getattr(self, "get" + name)() for name in self._inherited}
        return {"inherited": inherited, **self._driver.state()}

    def _restore(self, problem: Problem, state: dict[str, Any]) -> None:
        self._build(problem)
        self._driver.restore(state)
        settings = self._driver.settings
        calls = settings.calls
        for name in self._inherited:
            getattr(self, "set" + name)(state["inherited"][name])
        settings.calls, settings.default_blocks = calls, state["settings"].get("default_blocks")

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
        vars(twin._driver.hooks).update(vars(self._driver.hooks))
        return twin
