"""All that a strategy may do: ask for points, and have the proof draw for it."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._measure.arrays import Flags, Floats
from .audit import Attempt, Audit, Round
from .blocks import Entry
from .draws import Draw
from .pool import Pool, draw_pool
from .rounds import RoundPlan, draw_rounds
from .state import Proof
from .terms import Advice, advised_term, two_part_term, uniform_term
from .volume import Volume

T = TypeVar("T")


class Proposals:
    """The next `room` entries of a block, after those that are `pending`.

    Whatever is drawn here enters the block, so that a strategy cannot choose among its draws. To
    that end, all that the strategy hands over is copied and checked before anything is drawn. If
    one of its functions raises, the draw is finished without it before the error goes on.
    With `audits` the run bets on rounds, and otherwise on terms.
    """

    def __init__(
        self, proof: Proof, pending: list[Entry], room: int, audits: bool, rng: np.random.Generator
    ) -> None:
        self._proof, self._entries, self._audits, self._rng = proof, pending, audits, rng
        self._end = len(pending) + room
        self._audit = proof.audit_with(pending)
        # Rounds that are drawn, and wait for the entry that will carry them.
        self._opened: tuple[Round, ...] = ()
        self._busy = False

    @property
    def room(self) -> int:
        return self._end - len(self._entries)

    @property
    def turn(self) -> int:
        """How many proposals the run has made."""
        return self._proof.turn + len(self._entries)

    @property
    def audit(self) -> Audit:
        """The audit, with the rounds and the attempts of this block."""
        return self._audit

    def call(self, point: Floats, aimed_at: int | None = None, fallback: bool = False) -> None:
        """Ask for a point of the cube, which may be meant to label a point of the audit."""
        point = np.array(point, dtype=float)
        if point.shape != (self._proof.question.measure.dimension,):
            raise ValueError(f"a point of the cube cannot have the shape {point.shape}")
        if np.isnan(point).any():
            raise FloatingPointError("a point of the cube cannot hold NaN")
        with self._step():
            attempt = None if aimed_at is None else self._audit.attempt_at(aimed_at, direct=False)
            self._add(point.clip(0.0, 1.0), audited=attempt, fallback=bool(fallback))

    def call_code(self, inputs: Floats, aimed_at: int | None = None) -> None:
        """As `call`, at inputs of the code in physical units."""
        inputs = np.array(inputs, dtype=float)
        if inputs.shape != self._proof.design.inputs.shape[1:]:
            raise ValueError(f"the inputs of a call cannot have the shape {inputs.shape}")
        with self._step():
            attempt = None if aimed_at is None else self._audit.attempt_at(aimed_at, direct=False)
            self._append(replace(self._proof.code_entry(inputs), audited=attempt))

    def pass_turn(self) -> None:
        """Use up a turn without a call. A run that does so for long ends as exhausted."""
        with self._step():
            self._append(Entry(None, value=np.nan))

    def call_at(self, index: int) -> None:
        """Ask for a call at a point of the audit itself.

        If the point has had its last try, the value is not taken as its label. Otherwise a noisy
        model could be called until it gave a favourable value.
        """
        with self._step():
            attempt = self._audit.attempt_at(index, direct=index not in self._audit.spent)
            self._add(self._audit.points[index], audited=attempt)

    def draw_uniformly(self, weight: float, fallback: bool = False) -> Flags:
        """Draw uniformly among the points whose side is not known.

        Tells, for each point of known side that was drawn before that one, whether it was failed.
        """
        volume, weight, fallback = self._single_volume(), _finite(weight), bool(fallback)
        undecided = volume.undecided
        with self._step():
            if volume.boxes_fill_the_gap:
                point, skipped = undecided.draw(1, self._rng)[0], np.empty(0, dtype=bool)
                draw = Draw.uniform(undecided.lower, undecided.volume, weight)
            else:
                point, draw, skipped = uniform_term(
                    undecided, volume.known_sides, volume.window[1], weight, self._rng
                )
            self._add(point, draw, fallback=fallback)
        return skipped

    def draw_with_advice(
        self, size: int, centres: Floats | None, advise: Callable[[Pool], Advice], weight: float
    ) -> None:
        """Draw a pool of points, ask `advise` about it, and pick one of them at random."""
        undecided, weight = self._single_volume().undecided, _finite(weight)
        size, centres = max(int(size), 1), None if centres is None else np.array(centres, float)
        with self._step() as errors:
            pool = draw_pool(undecided, size, centres, self._rng)
            ask = _guarded(lambda seen: Advice.checked(advise(seen), pool), Advice.blank, errors)
            self._add(*advised_term(undecided, pool, ask(pool), weight, self._rng))

    def draw_from_parts(
        self, classify: Callable[[Floats], Flags], failed_share: float, weight: float
    ) -> None:
        """Draw among the points classified as failed with that probability, else among the rest."""
        undecided = self._single_volume().undecided
        failed_share, weight = float(failed_share), _finite(weight)
        with self._step() as errors:
            ask = _guarded(
                lambda points: np.array(classify(points), dtype=bool).reshape(len(points)),
                lambda points: np.zeros(len(points), dtype=bool),
                errors,
            )
            self._add(*two_part_term(undecided, ask, failed_share, weight, self._rng))

    def note_tally(self, tally: tuple[float, float, float, float]) -> None:
        """Give the latest draw its `Draw.tally`, which serves an estimate and no bound."""
        entry, (outside, volume, free, failed) = self._entries[-1], map(_finite, tally)
        if entry.draw:
            draw = replace(entry.draw, tally=(outside, volume, free, failed))
            self._entries[-1] = replace(entry, draw=draw)

    def open_round(self, *asked: RoundPlan) -> None:
        """Draw a round of the audit for each event, from one plan each.

        The next entry carries them.
        """
        if not self._audits or self._opened:
            raise RuntimeError("a round needs a strategy that audits, and an entry of its own")
        plans, proof = list(map(RoundPlan.checked, asked)), self._proof
        count, levels = len(proof.volumes), max((len(plan.levels) for plan in plans), default=0)
        if len(plans) != count or min(count, levels) > 1:
            raise ValueError(
                "a round needs a plan for each event, with one level if there are more"
            )
        with self._step() as errors:
            plans = [
                plan._replace(guess=_guarded(plan.checked_entries, plan.blank_entries, errors))
                for plan in plans
            ]
            self._opened = draw_rounds(plans, proof.volumes, self.turn, self._rng)
            self._audit = proof.opening(self._audit, self._opened)

    def close(self) -> None:
        """Record a round that no entry has come to carry, and take no more.

        It does nothing in the middle of a draw, which has yet to be recorded.
        """
        if self._busy:
            return
        if self._opened:
            self._entries.append(Entry(None, value=np.nan, opens=self._opened))
        self._opened, self._end, self._entries = (), 0, list(self._entries)

    def _single_volume(self) -> Volume:
        if len(self._proof.volumes) > 1:
            raise RuntimeError("a term estimates a single event, and this question has several")
        if not self._proof.question.labels_by_value:
            raise RuntimeError("a term needs a point's value, and a call gives no critical value")
        return self._proof.volumes[0]

    @contextmanager
    def _step(self) -> Iterator[list[BaseException]]:
        if self._busy or self.room <= 0:
            raise RuntimeError("a strategy makes as many proposals as it is asked, one at a time")
        errors: list[BaseException] = []
        self._busy = True
        try:
            # NumPy must not raise here. An error would discard the draw because of where its points
            # fell, and so would bias the draws that are kept.
            with np.errstate(all="ignore"):
                yield errors
        finally:
            self._busy = False
        if errors:
            raise errors[0]

    def _add(
        self,
        point: Floats,
        draw: Draw | None = None,
        audited: Attempt | None = None,
        fallback: bool = False,
    ) -> None:
        proof = self._proof
        if draw and self._audits:
            # The audit takes the whole risk of the interval. An empty range keeps this draw from
            # being bet on.
            draw = replace(draw, low=0.0, high=0.0)
        if draw and proof.question.seeks_level:
            draw = replace(draw, frame=None)
        if draw and proof.question.measure.blocks:
            failed, rest = proof.volumes[0].undecided.masses
            draw = replace(draw, masses=(*failed, *rest))
        self._append(replace(proof.entry(point), draw=draw, audited=audited, fallback=fallback))

    def _append(self, entry: Entry) -> None:
        self._entries.append(replace(entry, opens=self._opened))
        self._opened = ()
        if entry.audited:
            self._audit = self._audit.attempting(entry.audited)


def _finite(number: float) -> float:
    """Return a plain finite float. Any other object might not be writable to the journal."""
    if not math.isfinite(number := float(number)):
        raise FloatingPointError(f"a draw needs finite numbers, got {number}")
    return number


def _guarded(
    ask: Callable[[Any], T], otherwise: Callable[[Any], T], errors: list[BaseException]
) -> Callable[[Any], T]:
    """Wrap a function of the strategy. From its first error on, `otherwise` answers for it."""

    def answer(drawn: Any) -> T:
        try:
            if not errors:
                return ask(copy.deepcopy(drawn))
        except BaseException as error:
            errors.append(error)
        return otherwise(drawn)

    return answer
