"""A block: the points that are proposed, and answered, together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from .audit import Attempt, Round
from .draws import Draw, Estimator

Point = tuple[float, ...]
Stage = Literal["initial", "walk", "probe", "search"]


@dataclass(frozen=True)
class Entry:
    """One proposed point, in physical units.

    It costs no call if it has a `value`. That is the value of an earlier call at the same point,
    NaN if that call gave none, or minus or plus infinity if the point is proved failed or safe.
    `point` is None if there is nothing to call, as when the volumes already know the point's side.
    """

    point: Point | None
    draw: Draw | None = None
    value: float | None = None
    # The rounds of the audit that begin here: one for each event.
    opens: tuple[Round, ...] = ()
    # The point of the audit that this is meant to label.
    audited: Attempt | None = None
    # Whether the point is a uniform draw that was made only because the surrogate broke down.
    fallback: bool = False
    # The model's inputs, if they differ from the inputs of the call in `point`, as for a grey box.
    at: Point | None = None

    @property
    def is_random(self) -> bool:
        """Whether the call is at a random point, whose exact value the bets will use."""
        return bool(self.draw or (self.audited and self.audited.direct))


@dataclass(frozen=True)
class Block:
    stage: Stage
    entries: tuple[Entry, ...]
    estimator: Estimator = "likelihood"

    @cached_property
    def calls(self) -> list[Point]:
        """The distinct points at which the model must be called."""
        return list(dict.fromkeys(e.point for e in self.entries if e.point and e.value is None))
