"""Call the model on fixed points, outside any study."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future

from .._base.interrupts import interruptible
from .._model.calls import Model, Outcome
from .._proof.blocks import Point
from .executors import Vigil, parcel_for
from .flight import Flight, pause
from .seeds import call_seed, peeked_seed
from .task import Task

Recorder = Callable[[list[Outcome]], None]


class Caller:
    def __init__(self, model: Model) -> None:
        self._model = model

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
        # An error of the executor waits for the other calls, which are paid for.
        errors: list[BaseException] = []
        flights: list[Flight] = []
        parcel, vigil, seed = parcel_for(executor, self._model), Vigil(executor), peeked_seed()

        def collect() -> None:
            for flight in list(flights):
                if (result := flight.result(None)) is None:
                    continue
                flights.remove(flight)
                flight.close()
                vigil.note_answer()
                if isinstance(result, Outcome):
                    record([result])
                    try:
                        vigil.warn_of_differences(result)
                    except Warning as error:
                        errors.append(error)
                else:
                    errors.append(result)

        def keep(future: Future[Outcome]) -> None:
            """A call that ends after Ctrl-C is paid for too."""
            if not future.cancelled() and not future.exception() and future.result().outputs:
                record([future.result()])

        try:
            try:
                for point in points:
                    flights.append(Flight(Task(parcel, point, call_seed(seed, point)), executor))
            except Exception as error:
                errors.append(error)
            while flights:
                pause(flights)
                collect()
                vigil.check()
        finally:
            collect()
            for flight in flights:
                flight.future.cancel()
                flight.future.add_done_callback(keep)
        if errors:
            raise errors[0]
