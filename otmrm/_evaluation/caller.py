"""Call the model on a block, in this process or through an executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, as_completed

from .._loop.blocks import Point
from .interrupts import interruptible, reclaim_interrupt
from .model import Model, Outcome

Recorder = Callable[[list[Outcome]], None]


class Caller:
    """Evaluates blocks, and remembers the calls that Ctrl-C left running in an executor."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._running: dict[Point, Future[list[Outcome]]] = {}

    def evaluate(
        self, points: Sequence[Point], executor: Executor | None, record: Recorder
    ) -> None:
        """Evaluate the points, and hand each outcome to `record` as soon as it is known."""
        with interruptible():
            if executor is None:
                record(self._model(points))
            else:
                self._submit(points, executor, record)

    def _submit(self, points: Sequence[Point], executor: Executor, record: Recorder) -> None:
        # An error of the executor or of `record` waits for the other calls, which are paid for.
        errors: list[Exception] = []
        futures: dict[Future[list[Outcome]], Point] = {}

        def collect(future: Future[list[Outcome]]) -> None:
            del self._running[futures[future]]
            try:
                record(future.result())
            except Exception as error:
                errors.append(error)

        try:
            try:
                for point in points:
                    if point not in self._running or _is_void(self._running[point]):
                        self._running[point] = executor.submit(self._model, [point])
                    futures[self._running[point]] = point
            except Exception as error:
                errors.append(error)
            reclaim_interrupt()
            for future in as_completed(futures):
                collect(future)
        finally:
            for future, point in futures.items():
                if (
                    point in self._running
                    and not future.cancel()
                    and future.done()
                    and not _is_void(future)
                ):
                    collect(future)
        if errors:
            raise errors[0]


def _is_void(future: Future[list[Outcome]]) -> bool:
    return future.cancelled() or (future.done() and future.exception() is not None)
