"""How an algorithm calls its model, and for how long."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from .._base.arguments import count
from .._directions.monotonicity import Check


@dataclass
class Hooks:
    """The user's live objects, which a copy shares."""

    executor: Executor | None = None
    stop: Callable[[], bool] | None = None
    progress: Callable[[float], Any] | None = None


@dataclass
class Settings:
    show_progress: bool = False
    check: Check = field(default_factory=Check)
    journal: str | None = None
    policy: str = "stop"
    blocks: int = 0
    block_size: int = 1
    # If not None, it takes the place of blocks times block size.
    calls: int | None = None
    # The default number of blocks, for as long as the user has set neither budget nor block size.
    default_blocks: int | None = None
    # How many processes of otmrm's own make the calls. There is then no executor.
    workers: int | None = None
    asynchronous: bool = False
    timeout: float | None = None
    # In seconds. There is none unless it is positive.
    time_limit: float = -1.0

    @property
    def budget(self) -> int:
        return self.blocks * self.block_size if self.calls is None else self.calls

    @property
    def skipping(self) -> bool:
        """Whether a run goes on past a call without a value."""
        return self.policy != "stop"


def checked_executor(executor: Any) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, got a {type(executor).__name__}; "
            "for a Dask client, give client.get_executor()"
        )
    return executor


def checked_workers(number: Any) -> int | None:
    return None if number is None else count(number, "workersNumber", least=1)


class Parallel:
    """The choice between workers and an executor, for an algorithm that has no driver."""

    _executor: Executor | None = None
    _workers: int | None = None

    def setWorkersNumber(self, workersNumber: int | None) -> None:
        """Set how many processes of otmrm's own share the work; None, the default, for none.

        Of this and `setExecutor`, the later holds.
        """
        self._workers = checked_workers(workersNumber)
        if self._workers:
            self._executor = None

    def getWorkersNumber(self) -> int | None:
        """Return the number of otmrm's own processes, or None."""
        return self._workers

    def setExecutor(self, executor: Executor | None) -> None:
        """Set an executor, to which all the work is submitted at once. It is not pickled."""
        self._executor, self._workers = checked_executor(executor), None

    def getExecutor(self) -> Executor | None:
        """Return the executor, or None."""
        return self._executor


def checked_callback(callback: Any) -> Any:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    return callback
