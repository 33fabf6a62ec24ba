"""The latest calls, if none of them gave a value: the sign of a model that is down."""

from .._model.calls import Outcome
from .._proof.blocks import Stage
from .records import Record, read_point


class Streak:
    def __init__(self) -> None:
        self.calls: list[Outcome] = []
        self.model_worked = False
        # How many of the calls speak against the model, and the most that did before a value.
        self.length = 0
        self.longest = 0
        # How many calls gave a value, and how many spoke against the model before one did.
        self._valued, self._excused = 0, 0
        # The calls that were withdrawn because the model was down, until another one is made.
        self.withdrawn: list[Outcome] = []

    def add(self, outcome: Outcome, stage: Stage, again: bool) -> None:
        """Take the next call.

        One that is made `again` does not count, or else a region that truly has no values would
        stop every start at the same place.
        """
        self.withdrawn = []
        if outcome.outputs is not None:
            self.longest = max(self.longest, self.length)
            self._valued, self._excused = self._valued + 1, self._excused + self.length
            self.calls, self.length, self.model_worked = [], 0, True
            return
        self.calls.append(outcome)
        # Probes are all alike, and may well all be beyond what the model can do.
        telling = stage == "search" or not self.model_worked
        self.length += telling and not outcome.collective and not again

    def patience(self, usual: int) -> float:
        """How long a streak must be. A model that often gives no value has long ones by itself."""
        return max(usual * (1.0 + 2.0 * self._excused / self._valued), 2 * self.longest)

    def note_retraction(self, record: Record) -> None:
        if "reason" in record:
            self.withdrawn = [Outcome(read_point(x), None, record["reason"]) for x in record["x"]]
