"""What a driver needs to know of the procedure that chooses its calls."""

from abc import ABC, abstractmethod
from typing import Any, Generic

from .._base.errors import ModelEvaluationError, MonotonicityError
from .._problem.problem import Problem
from .._proof.blocks import Block, Point
from .._records.ledger import L, Ledger
from .._records.records import Record
from .._records.study import Study
from .controls import Settings
from .display import Rows
from .run_data import RunData


class Procedure(ABC, Generic[L]):
    """Says what to call next and when to stop. It holds its own settings, and nothing of a run."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings

    @property
    def patience(self) -> tuple[int, int]:
        """After how many calls in a row without a value the model is down: at first, and later.

        If half of the calls give none, twenty in a row come once in a million times.
        """
        return 5, 20

    def control_point(self, ledger: Ledger[L]) -> Point | None:
        """A point that should give a value, if calls that give none are to be expected in a row."""
        return None

    def identity(self) -> Record:
        """What a journal must agree with."""
        return self.problem.identity()

    def ask_instead(self, problem: Problem, study: Study[L] | None) -> None:
        """Take another question on the same model, and keep the evaluations of the study."""
        raise NotImplementedError

    @abstractmethod
    def learner(self, header: Record) -> L:
        """What takes in the values of a run."""

    @abstractmethod
    def prepare(self, study: Study[L]) -> None:
        """Add to the study what the settings bring, before any call."""

    @abstractmethod
    def stop_reason(self, ledger: Ledger[L], limit: str | None) -> str | None:
        """Why to stop now, given the `limit` met, if any. Raises on a contradiction."""

    @abstractmethod
    def next_block(self, ledger: Ledger[L], size: int) -> Block:
        """A block of at most `size` calls."""

    @abstractmethod
    def run_data(self, ledger: Ledger[L], account: dict[str, Any]) -> RunData:
        """The figures of the run, beside the `account` of its calls."""

    def advise(self, error: ModelEvaluationError | MonotonicityError, ledger: Ledger[L]) -> None:
        """Add to an error's message what the procedure's own settings can do about it."""
        return None

    def bounds(self, ledger: Ledger[L]) -> tuple[float, float] | None:
        """The bounds for the progress bar, if they are at hand."""
        return None

    @abstractmethod
    def rows(self) -> Rows:
        """The procedure's own settings, for a summary."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """The procedure's own settings, for a pickle."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Take back what `state` gave."""
