"""What a run found, as plain data."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeVar, cast

import numpy as np

from .._estimators.best import within_bounds
from .._estimators.volume import Estimate
from .._loop.loop import Step
from .._measure.arrays import Floats
from .._proof.audit import Audit, Round
from .._proof.blocks import Point, Stage
from .._proof.bounds import Bounds
from .._proof.draws import Draws
from .._proof.quantity import Quantity

A = TypeVar("A", bound="RunData")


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
    bounds: Bounds
    # So many of the last rows are calls without a value, with the infinite outputs of a failure.
    presumed: int = field(default=0, kw_only=True)
    policy: str = field(default="skip", kw_only=True)
    # The commonest reason for a call without a value, and how many calls had it.
    cause: tuple[str, int] | None = field(default=None, kw_only=True)
    tolerance: float = field(default=0.0, kw_only=True)
    # The figures come from a pickle of format 1 or 2, and do not allow for the tolerance.
    outdated: bool = field(default=False, kw_only=True)
    # The size of the sample that the run checked its bounds against, and those that it refuted.
    checked: int = field(default=0, kw_only=True)
    refuted: Bounds | None = field(default=None, kw_only=True)

    @property
    def valued(self) -> slice:
        """The rows that the model gave."""
        return slice(len(self.inputs) - self.presumed)

    def voided(self: A, quantity: Quantity) -> A:
        """What is left once the claims are withdrawn: the evaluations."""
        raise NotImplementedError

    def to_state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_state(cls: type[A], state: dict[str, Any]) -> A:
        # Formats 1 and 2 have other words for these two.
        state = {"unvalued" if key == "failures" else key: x for key, x in state.items()}
        if state.get("check") == "failed":
            state["check"] = "contradicted"
        return cls(**state)


@dataclass(frozen=True)
class ExpectationData(RunData):
    method: str
    estimate: float
    error: float

    def voided(self, quantity: Quantity) -> "ExpectationData":
        return replace(self, bounds=(-np.inf, np.inf), estimate=np.nan, error=np.inf)


@dataclass(frozen=True)
class SequentialData(RunData):
    estimate: Estimate
    steps: list[Step]
    draws: Draws
    stages: list[Stage]
    strategy: str
    target: float | None
    exact: bool
    inaccuracy: str | None
    check: Literal["passed", "off", "contradicted"]
    # The inputs that the direction check did not move.
    unmoved: list[str]
    cap: int
    # Pickles of format 1 lack the rest.
    audit: Audit = field(default_factory=Audit)
    blurred: list[int] = field(default_factory=list)
    confidence: float | None = None
    # Those of format 2 lack these too.
    repeated: list[int] = field(default_factory=list)
    fallbacks: int = 0
    # Whether a stop rule would still have to wait for the direction check.
    checking: bool = False
    # For a grey box, the model's inputs at the free points that cut the boxes.
    cuts: list[Point] = field(default_factory=list)

    def interval(self, quantity: Quantity, risk: float, index: int = -1) -> Bounds:
        """Both confidence bounds at a step, each at that risk."""
        step = self.steps[index]
        draws = self.draws[: step.draws].unanswering(self.blurred + self.repeated)
        audit = self.audit.until(step.rounds, step.labels)
        return quantity.interval(draws, audit, (step.lower, step.upper), risk)

    def voided(self, quantity: Quantity) -> "SequentialData":
        lower, upper = quantity.widest
        return replace(
            self,
            bounds=(lower, upper),
            estimate=within_bounds(None, lower, upper),
            steps=[
                step._replace(lower=lower, upper=upper, draws=0, rounds=0, labels=0)
                for step in self.steps
            ],
            draws=self.draws[:0],
            audit=Audit(),
            check="contradicted",
        )

    def to_state(self) -> dict[str, Any]:
        return {**super().to_state(), "steps": [tuple(step) for step in self.steps]}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "SequentialData":
        size = len(state["draws"]["values"])
        older = {"masses": np.full((size, 6), np.nan), "overturned": np.zeros(size, dtype=bool)}
        rebuilt = {
            "estimate": Estimate(**state["estimate"]),
            "steps": [Step(*step) for step in state["steps"]],
            "draws": Draws(**older | state["draws"]),
        }
        checking = bool(state["unmoved"]) and "search" not in state["stages"]
        rebuilt["checking"] = state.get("checking", checking)
        if "audit" in state:
            rounds = tuple(Round(**each) for each in state["audit"]["rounds"])
            rebuilt["audit"] = Audit(rounds, state["audit"]["labels"])
        return super().from_state(state | rebuilt)


@dataclass(frozen=True, kw_only=True)
class CurveData(SequentialData):
    """The single bounds and estimate are those of the leading section."""

    # The certain bounds and the estimate of each section, and its bounds before they were voided.
    rows: list[Bounds]
    estimates: list[Estimate]
    earlier_rows: list[Bounds] = field(default_factory=list)

    def voided(self, quantity: Quantity) -> "CurveData":
        void, size = cast(CurveData, super().voided(quantity)), len(self.rows)
        rows, estimates = [void.bounds] * size, [void.estimate] * size
        return replace(void, rows=rows, estimates=estimates, earlier_rows=self.rows)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "CurveData":
        estimates = [Estimate(**each) for each in state["estimates"]]
        return cast(CurveData, super().from_state(state | {"estimates": estimates}))
