"""The loop of every sequential run."""

import copy
import zlib
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._estimators.best import answer_estimates, best_estimate
from .._estimators.volume import Estimate
from .._proof.blocks import Block, Entry, Point, Stage
from .._proof.draws import Estimator
from .._proof.orthants import Bounds
from .._proof.proposals import Proposals
from .._proof.state import Proof
from .._strategies.base import Priorities, Strategy
from .._strategies.view import View
from .assembly import make_opening, view_of
from .conclusion import conclude

# A proposed point of known side costs no call, and so leaves room in its block. The strategy is
# asked at most this many times to fill the block.
_FILLING_ROUNDS = 4
# While the walk is under way, the search may make this many calls, plus this many for each input.
# Both were tuned.
_BESIDE_THE_WALK, _BESIDE_AN_INPUT = 6, 2
# After this many blocks in a row without a call, nothing is left that a call could decide.
_IDLE_BLOCKS = 300


class Step(NamedTuple):
    """The state after a block."""

    calls: int
    # The certain bounds for each event.
    rows: Sequence[Bounds]
    draws: int
    estimator: Estimator
    # How many rounds and labels the audit had.
    rounds: int = 0
    labels: int = 0


class AbandonedBlock(Exception):
    """A strategy raised an error. What it had drawn must still be recorded."""

    def __init__(self, block: Block, error: BaseException) -> None:
        self.block, self.error = block, error


class Loop:
    """`propose` a block, `open` it, `tell` its values, and read the bounds from `proof`.

    The next block follows from what was opened and told, and from the seed.
    """

    def __init__(self, proof: Proof, seed: int) -> None:
        self.proof, self.design, self.opening = proof, proof.design, make_opening(proof)
        self.stage: Stage = "initial"
        # The steps that were uniform draws only because the surrogate broke down.
        self.fallbacks = 0
        self._seed = seed
        # A checksum of the inputs of the existing runs that were taken in, if there are any.
        self._existing: list[int] = []
        self._steps: dict[int, Step] = {}
        self._estimator: Estimator = "likelihood"
        self._idle = 0
        self._cache: dict[str, tuple[int, Any]] = {}
        self._strategy: Strategy | None = None
        self._strategy_audits = False
        # What `conclude` last gave, and in which state. A few more calls hardly change it.
        self.latest_conclusion: list[Estimate] = []
        self._concluded: object = None

    def begin(self, size: int, walk: bool, probe: bool) -> Block | None:
        """The next block of the start or of the direction check, of at most `size` calls.

        None if there is no such call to make now. Without `walk`, only the check holds up the run.
        """
        blocks = self.proof.open_blocks
        awaited = {point for block in blocks for point in block.calls}
        walking = walk and self.stage in ("initial", "walk") and not self.exhausted
        stage: Stage = "walk"
        points = self.opening.walk() if walking else []
        waits = points or any(block.stage == "walk" for block in blocks)
        if probe and not waits and (self.stage != "search" or self.opening.spread):
            stage, points = "probe", self.opening.probes(finishing=not walk)
        points = [point for point in points if point not in awaited]
        return Block(stage, tuple(map(Entry, points[:size]))) if points else None

    def spare(self, size: int) -> int:
        """How many of `size` idle workers may be given calls of the search now.

        The first calls depend on each other, so few of them can run in parallel. The search fills
        the rest of their blocks, but only with as many points as a surrogate needs. More would be
        wasted before the walk has found the limit state, except with many inputs, where they are
        the first round of the audit.
        """
        if self.opening.spread or all(block.stage != "walk" for block in self.proof.open_blocks):
            return size
        needed = _BESIDE_THE_WALK + _BESIDE_AN_INPUT * self.proof.question.dimension
        return min(size, max(needed - self.proof.turn, 0))

    def is_far(self, block: Block) -> bool:
        return self.opening.is_far(block)

    def propose(self, size: int, strategy: Strategy, priorities: Priorities) -> Block:
        """The strategy's next block, of at most `size` calls."""
        if strategy is not self._strategy:
            # `_audits` is read only once for a strategy. Otherwise it could choose, in view of the
            # results, whether the terms or the audit get the risk.
            self._cache, self._strategy, self._strategy_audits = {}, strategy, strategy._audits
        hidden, rng = self._generators(0)
        view, entries = self.view(priorities), list[Entry]()
        block = Block("search", (), strategy._estimator(view))
        for _ in range(_FILLING_ROUNDS if size > 1 else 1):
            view = self.view(priorities, entries) if entries else view
            proposals = Proposals(self.proof, entries, size - len(block.calls), view.audits, hidden)
            try:
                with closing(proposals):
                    strategy._propose(view, proposals, rng)
            except KeyboardInterrupt:
                # The user ends the run. It will draw the very same points when it is resumed.
                raise
            except BaseException as error:
                raise AbandonedBlock(replace(block, entries=tuple(entries)), error) from error
            block = replace(block, entries=tuple(entries))
            if len(block.calls) >= size:
                break
        return block

    def open(self, block: Block) -> None:
        """Take note of a block whose calls are under way."""
        # A search that only keeps the workers busy does not end the start.
        starting = any(other.stage != "search" for other in self.proof.open_blocks)
        if self.stage != "search" and not (block.stage == "search" and starting):
            self.stage = block.stage
        self.proof.open(block)
        self.opening.open(block)
        self.fallbacks += sum(entry.fallback for entry in block.entries)

    def tell(
        self, block: Block, values: Mapping[Point, float], calls: int, moved: Mapping[Point, Point]
    ) -> None:
        """As `Proof.tell`. `calls` counts all the calls so far."""
        # Far from the limit state, values would only bend the surrogate's fit.
        self.proof.tell(block, values, moved, shown=not self.is_far(block))
        points = [moved.get(point, point) for point in block.calls]
        self.opening.add(block.calls, points, [values[p] for p in block.calls], block.stage)
        self._estimator = block.estimator if block.stage == "search" else self._estimator
        self._idle = 0 if block.calls else self._idle + 1
        self._steps[calls] = self._step(calls)

    def absorb(self, points: Sequence[Point], values: Sequence[float], calls: int) -> None:
        """Take evaluations that serve the bounds and the surrogate, and are not random draws."""
        self._existing = [zlib.crc32(np.array(points, dtype="<f8").tobytes(), *self._existing)]
        self.proof.absorb(points, values, "initial")
        self.opening.add((), points, values, "initial")
        self._steps[calls] = self._step(calls)

    @property
    def exhausted(self) -> bool:
        """Whether no call can usefully narrow the bounds."""
        return self._idle >= _IDLE_BLOCKS or self.opening.exhausted(self.design.space.resolution)

    def history(self, calls: int) -> list[Step]:
        """The state after each block, and now that `calls` calls have been made."""
        return list({**self._steps, calls: self._step(calls)}.values())

    def estimates(self) -> list[Estimate]:
        """For each answer, what the terms say of it alone."""
        return answer_estimates(self.proof.question, self._from_terms(), self.proof.rows)

    def _from_terms(self) -> list[Estimate]:
        """The same for each event."""
        question, draws = self.proof.question, self.proof.draws
        rows = self.proof.event_rows[: len(question.events)].tolist()
        # Curves that were saved in format 3 may hold terms, which do not say which event they
        # estimate.
        draws = draws if len(question.events) == 1 else draws[:0]
        return [best_estimate(question, draws, self._estimator, tuple(row)) for row in rows]

    @property
    def steps(self) -> int:
        return len(self._steps)

    def conclude(self, strategy: Strategy) -> list[Estimate]:
        """The estimates to report. They are slow to compute, and so are kept."""
        proof, design = self.proof, self.design
        if self.opening.exhausted(design.space.resolution):
            return self.estimates()
        state = len(design.seen), len(design), proof.turn, len(proof.open_blocks), strategy
        if self._concluded != state:
            found = conclude(
                proof, self.view(), strategy, self._from_terms(), self._generators(1)[1]
            )
            found = answer_estimates(proof.question, found, proof.rows)
            self._concluded, self.latest_conclusion = state, found
        return self.latest_conclusion

    def view(self, priorities: Priorities | None = None, pending: Sequence[Entry] = ()) -> View:
        target, certain, risk = priorities or Priorities()
        # With one input and no tolerance, bisection closes the bounds faster than any sample could.
        bisects = self.proof.question.dimension == 1 and not self.design.tolerance
        audits = self._strategy_audits and not certain and not bisects
        return view_of(self.proof, pending, target, audits, self._cache, risk)

    def copy(self) -> "Loop":
        # The space is immutable, and may hold objects that are slow to copy.
        shared = self.proof.formulas.space, self.design.space, *self.design.space.pieces
        spaces = {id(space): space for space in shared}
        return copy.deepcopy(self, {**spaces, id(self._cache): {}})

    def _generators(self, purpose: int) -> tuple[np.random.Generator, np.random.Generator]:
        """One for the proof, and one for the strategy, which cannot foresee the first from it.

        The existing runs enter the seed. They may come from a run that had the same seed, and its
        random numbers must not serve again, since the calls that they led to are now known.
        """
        hidden = np.random.default_rng([self._seed, self.proof.turn, purpose, *self._existing])
        return hidden, np.random.default_rng(hidden.integers(2**63, size=2))

    def _step(self, calls: int) -> Step:
        proof = self.proof
        audit = len(proof.audit.rounds), len(proof.audit.labels)
        return Step(
            calls,
            list(map(tuple, proof.event_rows.tolist())),
            proof.settled,
            self._estimator,
            *audit,
        )
