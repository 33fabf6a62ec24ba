"""How an algorithm calls its model, and for how long."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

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
    asynchronous: bool = False
    timeout: float | None = None
    # In seconds. There is none unless it is positive.
    time_limit: float = -1.0

    @property
    def budget(self) -> int:
        return self.blocks * self.block_size if self.calls is None else self.calls

    @property
    def skipping(self) -> bool:
        return self.policy == "skip"


def checked_executor(executor: Any) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, got a {type(executor).__name__}; "
            "for a Dask client, give client.get_executor()"
        )
    return executor


def checked_callback(callback: Any) -> Any:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    return callback
