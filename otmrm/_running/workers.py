"""Processes that otmrm owns, and so may kill.

They are loky's, which start afresh on every system and do not run the user's script again. A pool
would break whole when one dies, so each has its own pipe, and a thread that waits on it.
"""

import contextlib
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import cloudpickle
import psutil
from loky.backend import get_context

from .._model.calls import Outcome
from . import trees
from .reaper import continue_under_a_reaper
from .task import Task, crashed, timed_out

# A dead worker's pipe stays open if a process that it forked lives on, so its life is polled too.
_POLL_SECONDS = 0.1
# The time that an idle worker has to close the model's files and run its exit handlers.
_EXIT_SECONDS = 5.0


class Workers(Executor):
    """They start with the first job. `shutdown` ends them and their programs, done or not."""

    def __init__(self, number: int) -> None:
        self._number, self._mark = number, trees.new_mark()
        self._threads = ThreadPoolExecutor(number, "otmrm-worker")
        self._closing = threading.Event()
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._keeper: Any = None

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        job = partial(fn, *args, **kwargs)
        return self._assign(lambda worker: worker.do(job))

    def call(self, task: Task) -> Future[Outcome]:
        """As `submit`, but a timeout or a crash is the call's outcome."""
        return self._assign(lambda worker: worker.call(task))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        try:
            self._threads.shutdown(cancel_futures=True)
            workers = [self._idle.get() for _ in range(self._idle.qsize())]
            for worker in workers:
                worker.dismiss()
            for worker in workers:
                worker.end(_EXIT_SECONDS)
        finally:
            if self._keeper:
                # Ctrl-C may have cut the above short.
                trees.end(self._mark)
                self._keeper.kill()
                self._keeper.wait()

    def _assign(self, use: Callable[["_Worker"], Any]) -> Future[Any]:
        def run() -> Any:
            worker = self._idle.get()
            try:
                return use(worker)
            finally:
                self._idle.put(worker)

        if not self._keeper:
            self._keeper = trees.start_keeper(self._mark)
            for _ in range(self._number):
                self._idle.put(_Worker(self._mark, self._closing))
        return self._threads.submit(run)


@contextlib.contextmanager
def executor_for(executor: Executor | None, workers: int | None) -> Iterator[Executor | None]:
    """The user's executor, or so many workers for as long as they are needed."""
    with Workers(workers) if workers else contextlib.nullcontext(executor) as chosen:
        yield chosen


class _Lost(RuntimeError):
    """A worker died, or with no exit code was ended for taking too long."""

    def __init__(self, exit_code: int | None) -> None:
        super().__init__(
            f"a worker ended with exit code {exit_code} outside any call of the model. See what "
            "it has printed, then run again: the finished calls are kept"
        )
        self.exit_code = exit_code


class _Worker:
    """One process at a time: a new one takes the place of one that is lost."""

    def __init__(self, common_mark: str, closing: threading.Event) -> None:
        self._common_mark, self._closing = common_mark, closing
        self._start()

    def call(self, task: Task) -> Outcome:
        # To start and to load the model are neither timed, nor the fault of this point.
        self.do(partial(_load, task))
        try:
            return self.do(replace(task, timeout=None, isolated=False), task.timeout)
        except _Lost as lost:
            if lost.exit_code is not None:
                return crashed(task.point, lost.exit_code)
            assert task.timeout
            return timed_out(task.point, task.timeout)

    def do(self, job: Callable[[], Any], timeout: float | None = None) -> Any:
        data = cloudpickle.dumps(job)
        if self._pipe.closed or not self._process.is_alive():
            self.end()
            self._start()
        try:
            value, error = cloudpickle.loads(self._exchange(data, timeout))
        except BaseException:
            self.end()
            raise
        self._has_served = True
        if error:
            raise error
        return value

    def dismiss(self) -> None:
        with contextlib.suppress(OSError):
            self._pipe.send_bytes(b"")

    def end(self, patience: float = 0.0) -> None:
        if not self._pipe.closed:
            self._pipe.close()
            self._process.join(patience if self._has_served else 0.0)
            trees.end(self._mark, self._roots())
            self._process.join(0.0)

    def _roots(self) -> list[int]:
        """The worker, whose session outlives it, unless another process has taken its number."""
        pid = self._process.pid
        return [pid] if self._process.is_alive() or not psutil.pid_exists(pid) else []

    def _start(self) -> None:
        context, self._mark = get_context("loky"), trees.new_mark()
        pipe, far_end = context.Pipe()
        marks = dict.fromkeys([self._common_mark, self._mark], "1")
        with far_end:
            process = context.Process(target=_serve, args=[far_end], env=marks)
            process.start()
        self._pipe, self._process, self._has_served = pipe, process, False

    def _exchange(self, data: bytes, timeout: float | None) -> bytes:
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send_bytes(data)
            deadline = time.monotonic() + (timeout or float("inf"))
            while not self._pipe.poll(_POLL_SECONDS) and self._process.is_alive():
                if self._closing.is_set():
                    raise RuntimeError("the run was stopped during this call")
                if time.monotonic() > deadline:
                    raise _Lost(None)
            if self._pipe.poll():
                return self._pipe.recv_bytes()
        while self._process.is_alive() and not self._closing.wait(_POLL_SECONDS):
            pass
        raise _Lost(self._process.exitcode or 0)


def _load(task: Task) -> None:
    task.unpack()


def _serve(pipe: Any) -> None:
    """The life of a worker."""
    if sys.platform != "win32":
        # A terminal's Ctrl-C is for the run to hear, and the session shows what a worker started.
        os.setsid()
        os.set_inheritable(pipe.fileno(), False)
    continue_under_a_reaper(pipe.close)
    with contextlib.suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while job := pipe.recv_bytes():
            try:
                answer: tuple[Any, Any] = cloudpickle.loads(job)(), None
            except BaseException as error:
                answer = None, error
            # What the model has printed would be lost if a later call were killed.
            print(end="", flush=True)
            pipe.send_bytes(cloudpickle.dumps(answer))
