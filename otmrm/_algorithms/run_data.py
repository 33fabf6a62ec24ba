"""What a run found, as plain data."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypedDict, TypeVar

import numpy as np

from .._estimators.best import within_bounds
from .._estimators.volume import Estimate
from .._loop.loop import Step
from .._measure.arrays import Floats
from .._proof.audit import Audit
from .._proof.blocks import Point, Stage
from .._proof.draws import Draws
from .._proof.guarantee import Grounds
from .._proof.orthants import Bounds
from .._proof.question import Question, leading
from .._records.records import Record
from .._records.rounds import read_rounds, rounds_record

A = TypeVar("A", bound="RunData")


class JournalDigest(TypedDict):
    """The file that held the records of a run, and nothing else, when its result was made."""

    path: str
    size: int
    sha256: str
    # The certain bounds that it ends by stating, if it does.
    bounds: list[list[float | str]]


@dataclass(frozen=True)
class RunData:
    """The calls of a run."""

    inputs: Floats
    outputs: list[Point]
    # The points of the calls that gave no value, and how many points were left without one.
    unvalued: list[Point]
    skipped: int
    calls: int
    reason: str
    duration: float
    block_size: int
    # The certain bounds: one row for each answer.
    rows: list[Bounds]
    # So many of the last rows are calls without a value, with the infinite outputs of a failure.
    presumed: int = field(default=0, kw_only=True)
    policy: str = field(default="skip", kw_only=True)
    # The commonest reason for a call without a value, and how many calls had it.
    cause: tuple[str, int] | None = field(default=None, kw_only=True)
    tolerance: float = field(default=0.0, kw_only=True)
    # Whether some calls were chosen under a claim of convexity that was then weakened or withdrawn.
    withdrawn_claim: bool = field(default=False, kw_only=True)
    # The figures come from a pickle of format 1 or 2, and do not allow for the tolerance.
    outdated: bool = field(default=False, kw_only=True)
    # The size of the sample that the run checked its bounds against, and those that it refuted.
    checked: int = field(default=0, kw_only=True)
    refuted: list[Bounds] | None = field(default=None, kw_only=True)
    # The message of the error for which the claims were withdrawn, such as a contradiction.
    fault: str = field(default="", kw_only=True)
    # How the run was made. Results that were stored by release 0.3.0 or before do not say.
    seed: int | None = field(default=None, kw_only=True)
    versions: dict[str, str] | None = field(default=None, kw_only=True)
    journal: JournalDigest | None = field(default=None, kw_only=True)
    asynchronous: bool = field(default=False, kw_only=True)
    direction_check: bool | None = field(default=None, kw_only=True)
    # For the checker: the run's records, and its statement if the quick check disagreed with it.
    records: list[Record] = field(default_factory=list, kw_only=True)
    withdrawn: Record | None = field(default=None, kw_only=True)

    @property
    def bounds(self) -> Bounds:
        """The row that stands for all."""
        return self.rows[leading(self.rows)]

    @property
    def valued(self) -> slice:
        """The rows that the model gave."""
        return slice(len(self.inputs) - self.presumed)

    @property
    def claims_nothing(self) -> bool:
        raise NotImplementedError

    def voided(self: A, question: Question) -> A:
        """What is left once the claims are withdrawn: the evaluations."""
        raise NotImplementedError

    def to_state(self) -> dict[str, Any]:
        # Records never change, and are slow to copy.
        return asdict(replace(self, records=[])) | {"records": self.records}

    @classmethod
    def from_state(cls: type[A], state: dict[str, Any]) -> A:
        return cls(**state)


@dataclass(frozen=True)
class ExpectationData(RunData):
    method: str
    estimate: float
    error: float

    @property
    def claims_nothing(self) -> bool:
        return not np.isfinite(self.rows).any()

    def voided(self, question: Question) -> "ExpectationData":
        return replace(self, rows=[(-np.inf, np.inf)], estimate=np.nan, error=np.inf)


@dataclass(frozen=True)
class SequentialData(RunData):
    estimates: list[Estimate]
    steps: list[Step]
    draws: Draws
    audit: Audit
    stages: list[Stage]
    strategy: str
    target: float | None
    exact: bool
    inaccuracy: str | None
    check: Literal["passed", "off", "contradicted"]
    # The inputs that the direction check did not move.
    unmoved: list[str]
    # Whether a stop rule would still have to wait for the direction check.
    checking: bool
    cap: int
    confidence: float | None = None
    # As in `Proof`: the draws that cannot be bet on.
    coarse: list[int] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    fallbacks: int = 0
    # The model's inputs at the points that have cut the boxes without being calls.
    cuts: list[Point] = field(default_factory=list)
    # Whether the `fault` is that the calls refute the claim of convexity.
    convexity_refuted: bool = False

    @property
    def estimate(self) -> Estimate:
        """The one that goes with the `bounds`."""
        return self.estimates[leading(self.rows)]

    @property
    def has_random_draws(self) -> bool:
        return bool(len(self.draws.answered) or self.audit.rounds)

    @property
    def claims_nothing(self) -> bool:
        return self.check == "contradicted"

    def grounds(self, index: int = -1) -> Grounds:
        """Those of the run after one of its steps."""
        step = self.steps[index]
        draws = self.draws[: step.draws].without_values(self.coarse + self.repeated)
        audit = self.audit.until(step.rounds, step.labels)
        return Grounds(np.array(step.rows), draws, audit, self.tolerance)

    def voided(self, question: Question) -> "SequentialData":
        rows = [question.widest] * len(self.rows)
        # Any further rows are those of a condition.
        events = rows + [(0.0, 1.0)] * (len(self.steps[-1].rows) - len(rows))
        return replace(
            self,
            rows=rows,
            estimates=[within_bounds(None, *row) for row in rows],
            steps=[step._replace(rows=events, draws=0, rounds=0, labels=0) for step in self.steps],
            draws=self.draws[:0],
            audit=Audit(),
            check="contradicted",
        )

    def to_state(self) -> dict[str, Any]:
        rounds, labels = list(map(rounds_record, self.audit.rounds)), np.array(self.audit.labels)
        plain = {
            "steps": list(map(tuple, self.steps)),
            "audit": {"rounds": rounds, "labels": labels},
        }
        return RunData.to_state(replace(self, audit=Audit())) | plain

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "SequentialData":
        rebuilt: dict[str, Any] = {
            "estimates": [Estimate(**each) for each in state["estimates"]],
            "steps": [Step(*step) for step in state["steps"]],
            "draws": Draws(**state["draws"]),
            "audit": Audit(
                tuple(map(read_rounds, state["audit"]["rounds"])), state["audit"]["labels"]
            ),
        }
        return cls(**state | rebuilt)
