"""One call as a worker runs it: against the clock, and in a process of its own if it may crash."""

import contextlib
import os
import pickle
import signal
import sys
import tempfile
import uuid
from dataclasses import dataclass, replace
from functools import partial

from .._base.interrupts import in_main_thread
from .._model.calls import Model, Outcome
from .._proof.blocks import Point
from . import tickets, trees
from .deadline import Deadline
from .parcel import Parcel
from .seeds import seed_generators


def timed_out(point: Point, timeout: float) -> Outcome:
    return Outcome(point, None, f"it ran longer than the evaluation timeout of {timeout:g} s")


def crashed(point: Point, exit_code: int) -> Outcome:
    cause = f"exit code {exit_code}"
    with contextlib.suppress(ValueError):
        cause = f"{signal.Signals(-exit_code).name}, {signal.strsignal(-exit_code)}"
    return Outcome(point, None, f"it killed its process ({cause})", fatal=True)


@dataclass(frozen=True)
class Task:
    """The worker keeps the time, since only it knows when a call leaves the queue."""

    parcel: Parcel
    point: Point
    seed: int
    timeout: float | None = None
    isolated: bool = False
    ticket: str | None = None
    # What the call's programs are known by, if it has its process to itself.
    mark: str | None = None
    # The call needs what an initializer has left in the worker's thread.
    in_place: bool = False
    # Dask shows tasks by this name, and would otherwise print the whole model.
    __name__ = "otmrm"

    def __call__(self) -> Outcome:
        tickets.stamp(self.ticket)
        with trees.marking(self.mark):
            # A process whose other threads are at work cannot be forked safely.
            apart = self.isolated and in_main_thread() and hasattr(os, "fork")
            outcome = self._in_child() if apart else self._timed()
        tickets.stamp(self.ticket, outcome)
        return outcome

    def __dask_tokenize__(self) -> str:
        # Dask would otherwise try to hash the function, which it cannot.
        return uuid.uuid4().hex

    def unpack(self) -> Model:
        return self.parcel.open().model

    def _plain(self, model: Model) -> Outcome:
        try:
            return model([self.point])[0]
        except SystemExit as error:
            return Outcome(self.point, None, f"it called sys.exit({error.code!r})")

    def _timed(self) -> Outcome:
        unpacked = self.parcel.open()
        if unpacked.generators is not None:
            seed_generators(self.seed, unpacked.generators)
        return replace(self._within_timeout(unpacked.model), differences=unpacked.differences)

    def _within_timeout(self, model: Model) -> Outcome:
        call = partial(self._plain, model)
        if self.timeout is None:
            return call()
        if outcome := Deadline(call, self.timeout, self.mark).run(self.in_place):
            return outcome
        # The model may have started another program on its way out.
        if self.mark:
            trees.end(self.mark)
        return timed_out(self.point, self.timeout)

    def _in_child(self) -> Outcome:
        # Unlike a pipe, a file is not held open by the programs that a dead child leaves behind.
        with tempfile.TemporaryFile(buffering=0) as file:
            if not (child := os.fork()):
                try:
                    file.write(pickle.dumps(self._timed()))
                    sys.stdout.flush()
                except KeyboardInterrupt:
                    file.write(pickle.dumps(None))
                finally:
                    os._exit(0)
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            file.seek(0)
            data = file.read()
        if not data:
            trees.end(self.mark)
            return crashed(self.point, code)
        if (outcome := pickle.loads(data)) is None:
            raise KeyboardInterrupt
        return outcome
