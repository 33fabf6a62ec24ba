"""The calls of a study that are in an executor: sending them, and recording how they end."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from typing import Any

from .._base.errors import JournalError
from .._model.calls import Outcome
from .._proof.blocks import Point
from .._records.study import Study
from . import tickets
from .executors import Vigil, parcel_for
from .flight import Flight, pause
from .seeds import call_seed
from .stops import Stops
from .task import Task
from .workers import executor_for


class Dispatcher:
    """Flights outlive a run that is stopped, so that the next one collects them.

    When a worker dies, the calls that were under way become suspects. Each is then run alone, in
    a process of its own where that is possible, and the one that kills again has no value.
    """

    def __init__(self) -> None:
        self._flights: dict[Point, Flight] = {}
        # What went wrong since `take_troubles`: calls without a value, and the executor's errors.
        self._unvalued: list[Outcome] = []
        self._errors: list[BaseException] = []
        # The suspect that is being run alone.
        self._trial: Flight | None = None
        self.stops = Stops()
        # Those of the latest run.
        self.executor: Executor | None = None
        self._journal: str | None = None
        self._vigil = Vigil(None)

    @contextlib.contextmanager
    def working(
        self, study: Study[Any], journal: str | None, executor: Executor | None, workers: int | None
    ) -> Iterator[None]:
        """Around a run. Its own workers end with it, and so do their calls."""
        try:
            with self.stops.listening(), executor_for(executor, workers) as self.executor:
                self._parcel = parcel_for(self.executor, study.model)
                self._journal, self._vigil = journal, Vigil(self.executor)
                yield
        finally:
            if workers:
                # The values are on their tickets, should the journal be what has failed.
                with contextlib.suppress(OSError, JournalError):
                    self.harvest(study)
            if journal:
                tickets.tidy(journal)

    def evaluate(self, study: Study[Any], points: Sequence[Point], skip: bool) -> None:
        """Call the model in this process: on the first point alone if a whole block is at risk."""
        self.drop(points)
        began = time.monotonic()
        outcomes = study.model(points[:1] if study.ledger.risks_a_block(points) else points)
        kept = [outcome for outcome in outcomes if outcome.outputs]
        try:
            excused = self.stops.excuse(outcomes, began)
            self.stops.reraise()
            kept = [outcome for outcome in outcomes if outcome.point not in excused]
        finally:
            study.record(kept)
        study.report(sorted(kept, key=lambda outcome: outcome.point), skip)

    @property
    def flying(self) -> list[Point]:
        return list(self._flights)

    def has_landings(self) -> bool:
        return any(flight.future.done() for flight in self._flights.values())

    def troubled(self, skip: bool) -> bool:
        """Whether the run must end once the calls in flight have come back."""
        return bool(self._errors or (self._unvalued and not skip))

    def launch(self, study: Study[Any], points: Sequence[Point], timeout: float | None) -> None:
        """Submit those of the points that are not in flight."""
        assert self.executor
        ledger = study.ledger
        # Only the worker could time these calls, and it was not asked to.
        self.drop(
            point
            for point, flight in self._flights.items()
            if timeout and not flight.task.timeout and flight.begun is None
        )
        suspects = [point for point in points if point in ledger.suspects]
        if suspects:
            points = [] if self._flights else suspects[:1]
        isolated = bool(suspects) or any(call.fatal for call in ledger.unvalued)
        for point in (point for point in points if point not in self._flights):
            try:
                task = Task(self._parcel, point, _seed(study, point), timeout, isolated)
                flight = Flight(task, self.executor, self._journal)
            except Exception as error:
                self._errors.append(error)
                return
            self._flights[point] = flight
            self._trial = flight if suspects else None

    def wait(self) -> None:
        pause(self._flights.values())
        try:
            self._vigil.check()
        except Exception as error:
            self._errors.append(error)
            self.drop(point for point, flight in self._flights.items() if not flight.future.done())

    def collect(self, study: Study[Any], timeout: float | None) -> bool:
        """Record the calls that have ended, and say whether there were any."""
        ended = False
        for point, flight in list(self._flights.items()):
            if (result := flight.result(timeout)) is None:
                continue
            ended = True
            self._vigil.note_answer()
            if flight.stuck:
                self._vigil.abandoned.append(flight.future)
            excused = self._is_excused(flight, result)
            try:
                if not excused:
                    self._land(study, flight, result)
            except Exception as error:
                # The other calls are paid for, and are kept in memory if the journal fails.
                self._errors.append(error)
            self.drop([point])
        return ended

    def recover(self, study: Study[Any], journal: str | None) -> None:
        """Record the values that came back after an earlier run had left, in any process."""
        self.harvest(study)
        if journal:
            awaited = set(study.ledger.outstanding(retry=True))
            late = [outcome for outcome in tickets.values(journal) if outcome.point in awaited]
            study.record(late)
            self.drop(outcome.point for outcome in late)
            tickets.clear(journal, but=[flight.task.ticket for flight in self._flights.values()])

    def harvest(self, study: Study[Any]) -> None:
        """Record the values that came back while no run was waiting for them."""
        self.drop(set(self._flights) - set(study.ledger.outstanding(retry=True)))
        for point, flight in list(self._flights.items()):
            if isinstance(result := flight.result(None), Outcome) and result.outputs:
                study.record([result])
                self.drop([point])
                self._vigil.warn_of_differences(result)
            elif isinstance(result, BaseException):
                # The executor may have been closed since. If the call is to blame, it will show.
                self.drop([point])
        if self._journal:
            tickets.tidy(self._journal)

    def leave(self, interrupted: bool) -> None:
        """Stop waiting. The calls that have begun go on."""
        self._unvalued, self._errors = [], []
        for point, flight in list(self._flights.items()):
            flight.interrupted |= interrupted
            if flight.recall():
                self.drop([point])
            else:
                flight.leave()

    def drop(self, points: Iterable[Point]) -> None:
        for point in list(points):
            if flight := self._flights.pop(point, None):
                flight.close()

    def report(self, study: Study[Any], skip: bool) -> None:
        """Raise what went wrong, as the policy says."""
        unvalued, self._unvalued = self._unvalued, []
        errors, self._errors = self._errors, []
        if errors and isinstance(errors[0], BrokenExecutor):
            raise _explained(errors[0], study, unvalued)
        if errors:
            raise errors[0]
        study.report(sorted(unvalued, key=lambda call: call.point), skip)

    def _is_excused(self, flight: Flight, result: Outcome | BaseException) -> bool:
        """Whether the call gave no value because a signal from outside has ended it."""
        if isinstance(result, Outcome) and result.outputs:
            return False
        if isinstance(result, Exception):
            result = Outcome(flight.task.point, None)
        return flight.interrupted or (
            isinstance(result, Outcome) and bool(self.stops.excuse([result], flight.launched))
        )

    def _land(self, study: Study[Any], flight: Flight, result: Outcome | BaseException) -> None:
        point = flight.task.point
        if isinstance(result, KeyboardInterrupt):
            raise result
        if isinstance(result, BaseException):
            # Dask has tried several workers by then, and lives on.
            survived = type(result).__name__ == "KilledWorker"
            if not survived:
                self._errors.append(result)
            if flight.begun is False or not (survived or isinstance(result, BrokenExecutor)):
                return
            if flight is not self._trial:
                study.suspect(point)
                return
            reason = f"it killed its worker ({type(result).__name__})"
            result = Outcome(point, None, reason, fatal=True)
        if result.outputs is None:
            self._unvalued.append(result)
        study.record([result])
        self._vigil.warn_of_differences(result)


def _seed(study: Study[Any], point: Point) -> int:
    """A point that is called again, for lack of a value or after a retraction, has a new seed."""
    inputs = list(point)
    repeats = sum(record.get("x") == inputs for record in study.records)
    return call_seed(study.records[0]["seed"], point, repeats)


def _explained(error: BrokenExecutor, study: Study[Any], unvalued: list[Outcome]) -> BaseException:
    name, suspects = study.model.describe, study.ledger.suspects
    if killers := [call.point for call in unvalued if call.fatal]:
        finding = (
            f"the call at {name(killers[0])} killed its worker, and is recorded without a value"
        )
    elif suspects:
        finding = (
            f"a worker died during the calls at {', '.join(map(name, sorted(suspects)))}. They "
            "will be made one at a time, to find which one is to blame"
        )
    elif not study.ledger.calls:
        finding = (
            "the workers died before their first call. On Windows and macOS they run the script "
            'again, so it needs an `if __name__ == "__main__":` guard, or setWorkersNumber instead '
            "of a pool"
        )
    else:
        return error
    explained = type(error)(
        f"{finding}. The executor is broken: run the script again from its journal, or give "
        "setExecutor a new one and resume()"
    )
    explained.__cause__ = error
    return explained
