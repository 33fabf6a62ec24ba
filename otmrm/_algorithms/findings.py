"""What a run found, as plain data."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .._estimators.audit import Audit, Round
from .._estimators.best import within_bounds
from .._estimators.confidence import Trials
from .._estimators.draws import Draws
from .._estimators.volume import Estimate
from .._geometry.arrays import Floats
from .._loop.blocks import Point, Stage
from .._loop.goals import Bounds, Quantity
from .._loop.loop import Step


@dataclass(frozen=True)
class Account:
    """The calls of a run."""

    inputs: Floats
    outputs: list[Point]
    # The points of the calls that gave no value, and how many points were left without one.
    failures: list[Point]
    skipped: int
    calls: int
    reason: str
    duration: float
    block_size: int
    bounds: Bounds
    tolerance: float = field(default=0.0, kw_only=True)

    def to_state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Account":
        return cls(**state)


@dataclass(frozen=True)
class Integral(Account):
    method: str
    estimate: float
    error: float


@dataclass(frozen=True)
class Findings(Account):
    estimate: Estimate
    steps: list[Step]
    draws: Draws
    stages: list[Stage]
    strategy: str
    target: float | None
    exact: bool
    inaccuracy: str | None
    check: Literal["passed", "off", "failed"]
    # The inputs that the direction check did not move.
    unmoved: list[str]
    cap: int
    # Pickles of format 1 lack the rest.
    audit: Audit = field(default_factory=Audit)
    blurred: list[int] = field(default_factory=list)
    confidence: float | None = None

    def trials(self, index: int = -1) -> Trials:
        """What had been drawn at a step."""
        step = self.steps[index]
        return Trials(
            self.draws[: step.draws].unanswering(self.blurred),
            self.audit.until(step.rounds, step.labels),
        )

    def voided(self, quantity: Quantity) -> "Findings":
        """What is left once the directions are contradicted: the evaluations, and no claim."""
        lower, upper = (0.0, 1.0) if quantity.level is None else (-np.inf, np.inf)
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
            check="failed",
        )

    def to_state(self) -> dict[str, Any]:
        return {**super().to_state(), "steps": [tuple(step) for step in self.steps]}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Findings":
        rebuilt = {
            "estimate": Estimate(**state["estimate"]),
            "steps": [Step(*step) for step in state["steps"]],
            "draws": Draws(**state["draws"]),
        }
        if "audit" in state:
            rounds = tuple(Round(**each) for each in state["audit"]["rounds"])
            rebuilt["audit"] = Audit(rounds, state["audit"]["labels"])
        return cls(**{**state, **rebuilt})
