"""What a strategy is asked."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from .._estimators.volume import Estimate
from .._proof.draws import Estimator
from .._proof.proposals import Proposals
from .view import View


class Priorities(NamedTuple):
    """What the stop rules ask of the calls."""

    # A probability or quantile to be proved on one side of.
    target: float | None = None
    # Whether a stop rule waits for the certain bounds to narrow.
    certain: bool = False
    # The risk at which the target is to be decided.
    target_risk: float = 0.0


class Strategy(ABC):
    """Base class of the strategies, which choose the points once the start is over."""

    # Whether the strategy needs each call to be failed or safe, and whether it can serve several
    # events.
    _needs_sides: ClassVar[bool] = True
    _serves_curves: ClassVar[bool] = False

    @property
    def _audits(self) -> bool:
        """Whether the interval is to come from rounds of the audit, and not from terms."""
        return False

    @abstractmethod
    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        """Fill the room in `proposals` with points to be evaluated together."""

    def _estimator(self, view: View) -> Estimator:
        """Name the estimator that makes the most of this strategy's draws."""
        return "likelihood"

    def _conclude(self, view: View, estimate: Estimate, rng: np.random.Generator) -> Estimate:
        """Return the estimate to report, given the one that comes from the draws."""
        return estimate

    def getClassName(self) -> str:
        """Return the name of the class."""
        return type(self).__name__

    def __repr__(self) -> str:
        settings = (f"{key.lstrip('_')}={value!r}" for key, value in vars(self).items())
        return f"{self.getClassName()}({', '.join(settings)})"
