"""The steps of the guided strategy, whatever the question and whatever a call is.

The audit's points are pairs of a point of the cube and an event. The `Auditor` decides what each
step is for, and a `Search` finds the call that serves that purpose best.
"""

from abc import ABC, abstractmethod
from collections.abc import Sized
from typing import Generic, TypeVar

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._proof.audit import Audit
from .._proof.proposals import Proposals
from .early_rounds import is_early, plan_early_round
from .event_guides import Guides
from .round_plan import Density, Pilot, crude_plan, plan_rounds
from .view import View

# These constants were tuned. No round is opened as long as a single call can decide this share of
# the undecided volume.
LARGE_CUT = 0.15
# The run may end before the last waiting point matters, so labelling it is worth only this share of
# labelling the first.
LATE_WORTH = 0.4

# The form in which a search describes the points that wait for a label.
W = TypeVar("W", bound=Sized)


class Search(ABC, Generic[W]):
    """Finds the calls of one block. It assumes that the calls under way will go as predicted."""

    def __init__(self, guides: Guides, proposals: Proposals) -> None:
        self.guides, self.view, self.proposals = guides, guides.view, proposals

    def challenge(self) -> bool:
        """Try to refute a claim of convexity if this turn is for that, and say whether it was."""
        return False

    @abstractmethod
    def draw_term(self) -> bool:
        """Make an estimating step if this turn is one, and say whether it was."""

    @abstractmethod
    def is_auditing(self) -> bool:
        """Whether this turn is for the audit, in a run that has one."""

    @abstractmethod
    def unlabelled(self, audit: Audit) -> Flags:
        """The points of which the bets still need to know more."""

    @abstractmethod
    def waiting(self, rows: Indices) -> W:
        """Describe what a call must do to label the earliest of these points of the audit."""

    @abstractmethod
    def label(self, waiting: W) -> None:
        """Propose a call that labels the first waiting point, and as many others as it can."""

    @abstractmethod
    def bounding_call(self) -> Floats | None:
        """The call that should narrow the certain bounds most, if any is of use."""

    @abstractmethod
    def instead_of_a_round(self) -> tuple[Floats | None, bool]:
        """A bounding call, and whether the next round is to wait for it."""

    @abstractmethod
    def make(self, call: Floats | None) -> None:
        """Propose this bounding call. If it is None, use the turn in some other way."""

    @abstractmethod
    def density(self, pilot: Pilot, stakes: Floats, calls: float) -> Density:
        """How dense a round should be that aims at these stakes, and at so many calls."""


class Auditor(Generic[W]):
    def __init__(self, search: Search[W]) -> None:
        self._search, self._guides, self._proposals = search, search.guides, search.proposals

    def step(self) -> None:
        """Make one proposal: an estimating step, an audit step or a bounding step."""
        search, view = self._search, self._guides.view
        if search.challenge() or (view.tuning.draws_terms and search.draw_term()):
            return
        if not view.audits or not search.is_auditing():
            return search.make(search.bounding_call())
        call = None
        if not len(waiting := self._waiting()):
            call, round_waits = search.instead_of_a_round()
            if not round_waits:
                self._open_rounds()
                waiting = self._waiting()
        return search.label(waiting) if len(waiting) else search.make(call)

    def _open_rounds(self) -> None:
        if is_early(self._guides.view, self._proposals.audit.rounds):
            self._proposals.open_round(plan_early_round(self._guides[0]))
        else:
            self._proposals.open_round(*plan_rounds(self._guides, self._search.density))

    def _waiting(self) -> W:
        """The points that need a call and can still get one, in their order of arrival."""
        audit = self._proposals.audit
        if not audit.rounds:
            return self._search.waiting(np.empty(0, dtype=np.intp))
        waiting = self._search.unlabelled(audit)
        waiting[list(audit.spent)] = False
        for index in np.unique(audit.events[waiting]).tolist():
            rows = np.flatnonzero(waiting & (audit.events == index))
            waiting[rows] = ~self._guides[index].out_of_reach(audit.points[rows])
        return self._search.waiting(np.flatnonzero(waiting))


def crude_step(view: View, proposals: Proposals, rng: np.random.Generator) -> None:
    """Without a surrogate, call the next point of a round that guesses 0: crude Monte Carlo."""
    if not len(_untried(proposals.audit)):
        proposals.open_round(crude_plan(view))
    if len(waiting := _untried(proposals.audit)):
        proposals.call_at(int(waiting[0]))
    else:
        proposals.call(view.undecided.draw(1, rng)[0])


def _untried(audit: Audit) -> Indices:
    least, most = audit.ranges
    return np.setdiff1d(np.flatnonzero((least <= 0.0) & (most > 0.0)), list(audit.tried))


def latest_levels(audit: Audit) -> Floats:
    """For each point, the levels of the latest round of its event."""
    return np.array([each.levels for each in audit.rounds[-1]])[audit.events]
