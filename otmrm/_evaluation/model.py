"""Call the model on a block, in this process or through an executor."""

import re
import signal
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._geometry.arrays import Floats
from .._loop.blocks import Point

Function = Callable[[ot.Sample], ot.Sample]

_INTERRUPTION = re.compile(r"\AInterruption(Exception| in )|^KeyboardInterrupt\b", re.MULTILINE)


@dataclass(frozen=True)
class Outcome:
    """What one call gave: its outputs, or why there are none."""

    point: Point
    outputs: tuple[float, ...] | None
    error: str = ""
    # The call was one of several that were lost together, and may not be the one at fault.
    collective: bool = False


def sample(rows: Floats | Sequence[Sequence[float]], names: Sequence[str]) -> ot.Sample:
    """A sample with its description, of the right dimension even when empty."""
    array = np.array(rows, dtype=float).reshape(-1, len(names))
    made = ot.Sample(array) if len(array) else ot.Sample(0, len(names))
    made.setDescription(list(names))
    return made


def outcomes(points: Sequence[Point], outputs: Floats) -> list[Outcome]:
    return [
        Outcome(point, None, "it returned NaN")
        if np.isnan(row).any()
        else Outcome(point, tuple(row.tolist()))
        for point, row in zip(points, outputs, strict=True)
    ]


@dataclass(frozen=True)
class Model:
    """A function of named inputs. Calling it never raises the function's own errors."""

    function: Function
    input_names: Sequence[str]
    output_names: Sequence[str]

    def __call__(self, points: Sequence[Point]) -> list[Outcome]:
        try:
            outputs = np.array(self.function(sample(points, self.input_names)))
        except Exception as error:
            if is_interruption(error):
                raise KeyboardInterrupt from None
            reason = f"it raised {type(error).__name__}: {str(error).strip()}"
            return [Outcome(point, None, reason, len(points) > 1) for point in points]
        return outcomes(points, outputs)

    def __dask_tokenize__(self) -> str:
        # Dask would otherwise try to hash the function, which it cannot.
        return uuid.uuid4().hex

    def evaluate(
        self,
        points: Sequence[Point],
        executor: Executor | None,
        record: Callable[[list[Outcome]], None],
    ) -> None:
        """Evaluate the points, and hand each outcome to `record` as soon as it is known."""
        with interruptible():
            if executor is None:
                record(self(points))
            else:
                self._submit(points, executor, record)

    def _submit(
        self, points: Sequence[Point], executor: Executor, record: Callable[[list[Outcome]], None]
    ) -> None:
        waiting: set[Future[list[Outcome]]] = set()
        # An error of the executor or of `record` waits for the running calls, which are paid for.
        errors: list[Exception] = []

        def collect(future: Future[list[Outcome]]) -> None:
            waiting.remove(future)
            try:
                record(future.result())
            except Exception as error:
                errors.append(error)
                for other in waiting:
                    other.cancel()

        try:
            try:
                for point in points:
                    waiting.add(executor.submit(self, [point]))
            except Exception as error:
                errors.append(error)
            reclaim_interrupt()
            for future in as_completed(list(waiting)):
                collect(future)
        finally:
            for future in list(waiting):
                if not future.cancel() and future.done() and future.exception() is None:
                    collect(future)
        if errors:
            raise errors[0]


def is_interruption(error: BaseException) -> bool:
    """Whether the error is Ctrl-C, which OpenTURNS turns into an error of its own."""
    if type(error) is RuntimeError:
        return bool(_INTERRUPTION.search(str(error)))
    return isinstance(error, KeyboardInterrupt)


def reclaim_interrupt() -> None:
    """Give Ctrl-C back to Python.

    OpenTURNS can leave the signal blocked, and 1.24 leaves a handler that aborts the process.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    if (handler := signal.getsignal(signal.SIGINT)) is not None:
        signal.signal(signal.SIGINT, handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


@contextmanager
def interruptible() -> Iterator[None]:
    """Reclaim Ctrl-C afterwards."""
    try:
        yield
    finally:
        reclaim_interrupt()
