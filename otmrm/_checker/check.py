"""Check each statement of a run in turn. doc/checking.rst says what that does and does not show."""

import contextlib
import copy
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from . import masses
from .bets import LOWER, UPPER, are_fair, sums_wealth
from .calls import Calls, GivenFormulas, table, threshold_of
from .inputs import Inputs, QuantileFailure
from .interval import Intervals
from .journal import Record, StandingRun
from .labels import Labels, recompute_labels
from .margins import SeveralCalls
from .masses import ProvedShare, Tested
from .programs import Effort
from .question import FAILED, SAFE, Asked, Flags, Floats
from .verdict import NOT_CHECKED, RECOMPUTED, RISK, SAMPLED, CheckResult, Finding

# A bound for which a plain sample expects fewer points than this also gets a test for rare sets.
_ENOUGH_POINTS = 3000
# The size of such a test is a twentieth of the plain sample's, within these limits.
_RARE_SIZES = 8000, 50_000
# A quick check begins one only if it has at least this many seconds left.
_RARE_SECONDS = 0.4
# It compares only so many of the last calls with each other.
_QUICK_CALLS = 2000
# Under a claim of convexity: the most points of the plain sample, the size of a test for a rare
# set, the most linear programs of one stage, and the least seconds that a quick check gives them.
_BLENDED_SIZE, _BLENDED_RARE_SIZE, _PROGRAMS, _BLENDED_SECONDS = 50_000, 4000, 20_000, 0.02
# A point of a design value is tried at so many levels of the parameter.
_LEVELS = 9
_UNSTATED = "the journal does not state it"
_IN_DOUBT = "their linear programs were not solved, so the run has the benefit of the doubt"


def check(
    records: Sequence[Record],
    distribution: ot.Distribution,
    formulas: GivenFormulas | None,
    size: int,
    seconds: float = math.inf,
) -> CheckResult:
    """Check the statement that ends the records, with a plain sample of that `size`.

    With a limit in `seconds` it is the quick form, which samples only while it has time.
    """
    with np.errstate(all="ignore"):
        checker = _Checker(StandingRun(records), Inputs(distribution), formulas, seconds)
        assumptions, interval = [checker.directions(), *checker.convexity()], [*checker.interval()]
        certain = [*checker.certain_bounds(size), *checker.condition(size)]
        findings = [*assumptions, *certain, *interval]
    wrong = any(not each.agrees and each.method == RECOMPUTED for each in findings)
    chance = 0.0 if wrong else min(checker.tests * checker.chance, 1.0)
    return CheckResult([*findings, *checker.not_checked()], chance, checker.size)


def _unchecked(statement: str, why: str) -> Finding:
    return Finding(statement, why, NOT_CHECKED, True)


def _direction_text(direction: Any) -> str:
    if isinstance(direction, list):
        return f"{'symmetric ' * direction[2]}{direction[0]} at {direction[1]:g}"
    return f"{direction:+g}" if direction else "0"


class _Checker:
    def __init__(
        self, run: StandingRun, inputs: Inputs, formulas: GivenFormulas | None, seconds: float
    ) -> None:
        self._deadline, self._quick = time.perf_counter() + seconds, seconds < math.inf
        self._run, self._inputs, self._grey = run, inputs, formulas is not None
        self._formulas, self._rare_seconds = formulas, _RARE_SECONDS
        self._asked = asked = Asked(run.problem)
        self._by_outputs = self._grey or bool(asked.further)
        self._calls = (SeveralCalls if asked.further else Calls)(run, asked, formulas)
        if self._by_outputs:
            self._calls.find_ways(inputs.first)
        widest = [(0.0, 1.0) if asked.is_probability else (-np.inf, np.inf)] * len(asked.events)
        stated = run.statement.get("eventBounds", run.statement.get("bounds", widest))
        self._certain = self._margins(table(stated, 2)[: len(asked.events)])
        # Under a condition, the tail of a design value is a share of the condition's probability.
        self._whole = np.append(table(stated, 2)[len(asked.events) :], [1.0, 1.0])[:2]
        # The risk is shared by the tests of each event: two for each bound, and two for its sums.
        self.tests, self.chance, self.size = 6 * len(asked.events), 1.0, 0

    def directions(self) -> Finding:
        run, asked = self._run, self._asked
        window = (
            (0.0, 0.0)
            if asked.is_probability or asked.kind == "design"
            else tuple(self._certain[0])
        )
        count = min(len(self._calls.inputs), _QUICK_CALLS if self._quick else math.inf)
        by_values = run.statement.get("monotoneValues", False)
        wrong = self._calls.reversals(by_values, window, int(count))
        pairs = zip(asked.names, asked.directions, strict=True)
        listed = ", ".join(f"{name} {_direction_text(direction)}" for name, direction in pairs)
        statement = f"The calls agree with the directions: {listed}"
        if self._grey:
            statement = "The calls agree with the directions of the code"
        statement += f", up to a tolerance of {run.tolerance:g}" * bool(run.tolerance)
        found = f"{wrong or 'none'} of {count:,} calls in the domain went against them"
        return Finding(statement, found, RECOMPUTED, not wrong)

    def convexity(self) -> Iterator[Finding]:
        if not self._run.powers:
            return
        effort = self._allow_programs(0.3)
        wrong, count = self._calls.refutations(), len(self._calls.inputs)
        pairs = zip(self._run.problem["inputs"], self._run.powers, strict=True)
        listed = ", ".join(f"{name} {power + 0:g}" for name, power in pairs if power is not None)
        found = f"{wrong or 'none'} of {count:,} calls in the domain went against it"
        statement = f"The calls agree with the claim of convexity, with the powers {listed}"
        yield Finding(statement, found, RECOMPUTED, not wrong)
        if effort.doubts:
            yield _unchecked(f"{effort.doubts:,} of those comparisons with blends", _IN_DOUBT)

    def certain_bounds(self, size: int, first: int = 0) -> list[Finding]:
        """Those of the events from the `first` on."""
        events = self._asked.events[first:]
        claims = [self._claim(k, side) for k in events for side in (FAILED, SAFE)]
        proved = np.zeros(len(claims), dtype=int)
        began, effort = time.perf_counter(), self._allow_programs(0.5)
        size = min(size, _BLENDED_SIZE) if self._run.powers else size
        try:
            for batch in self._inputs.draw(size, 0.5 * self._left):
                proved += [claim.proved(batch).sum() for claim in claims[::-1]][::-1]
                self.size += len(batch)
                if effort.doubts and effort.spent:
                    break
        except (RuntimeError, TypeError) as error:
            why = f"OpenTURNS cannot sample the distribution: {str(error).splitlines()[0]}"
            return [_unchecked("The certain bounds", why)]
        # A test for a rare set looks at about five times its size, and its points are the slowest.
        pace = (time.perf_counter() - began) / (self.size * len(claims))
        self._rare_seconds = max(_RARE_SECONDS, 10.0 * _RARE_SIZES[0] * pace)
        rare = int(np.clip(size // 20, *_RARE_SIZES)) if not self._quick else _RARE_SIZES[0]
        rare = _BLENDED_RARE_SIZE if self._run.powers else rare
        findings, doubts = {}, effort.doubts
        # The safe sides come first, since they give the figures to sign.
        for index in sorted(range(len(claims)), key=lambda index: -claims[index].side):
            self._allow_programs(1.0, len(claims))
            findings[index] = self._bound(claims[index], proved[index], rare)
            doubts += effort.doubts
        statement = f"The blends at {doubts:,} of the points that tested the certain bounds"
        unchecked = [_unchecked(statement, _IN_DOUBT)] if doubts else []
        return [*(findings[index] for index in range(len(claims))), *unchecked]

    def condition(self, size: int) -> Iterator[Finding]:
        """Under a condition, the certain bounds on the answers follow from those on the events."""
        run, asked, calls = self._run, self._asked, self._calls
        if not asked.given or not run.statement:
            return
        if run.problem["fixedCondition"] and asked.parameter is not None:
            fixed = isinstance(calls, SeveralCalls) and calls.has_fixed_condition(
                self._inputs.first
            )
            found = "its formulas give the same at every value" if fixed else "its formulas do"
            yield Finding("The condition does not depend on the parameter", found, SAMPLED, fixed)
        if asked.kind == "design":
            # Its condition is that of a fragility, at any one value.
            curve = copy.copy(run)
            curve.problem = run.problem | {
                "question": "fragility",
                "values": run.problem["range"][:1],
            }
            curve.statement = run.statement | {"eventBounds": [(0.0, 1.0), self._whole]}
            other = _Checker(curve, self._inputs, self._formulas, self._left)
            yield from other.certain_bounds(size, first=1)
            self.chance = min(self.chance, other.chance)
            return
        rows = zip(table(run.statement["bounds"], 2), asked.ratios(self._certain), strict=True)
        for event, (stated, found) in enumerate(rows):
            statement = "{} is in [{:.9g}, {:.9g}] for certain".format(asked.answer(event), *stated)
            agrees = stated[0] <= found[0] * (1.0 + 1e-8) and stated[1] >= found[1] * (1.0 - 1e-8)
            yield Finding(statement, "[{:.9g}, {:.9g}]".format(*found), RECOMPUTED, bool(agrees))

    def interval(self) -> Iterator[Finding]:
        run, asked = self._run, self._asked
        if asked.kind == "expectation":
            yield _unchecked("The estimate and its worst-case error", "they are not recomputed")
        elif asked.kind == "design" and not run.statement:
            yield _unchecked("The interval", _UNSTATED)
        elif run.statement and "labels" not in run.statement:
            yield _unchecked("The interval", "this result has no draws to recompute it from")
        else:
            self._allow_programs(0.6)
            labels = recompute_labels(run, asked, self._inputs, self._calls, self._certain[0])
            intervals = Intervals(run, asked, labels, self._certain, self._whole)
            yield from self._labels(labels)
            yield from [self._sums(intervals)] if intervals.rounds[0] else []
            for stated in run.statement.get("intervals", [{"risk": 0.025}]):
                yield from self._ends(intervals, stated)

    def not_checked(self) -> Iterator[Finding]:
        run = self._run
        statement = "The outputs are the solver's, and the model is monotone between the calls"
        statement += ", and as convex as is claimed" * bool(run.powers)
        yield _unchecked(statement, "only new calls could tell")
        if run.presumed:
            statement = f"{len(run.presumed)} calls without a value are failures"
            yield _unchecked(statement, "the run presumes it")
        if any("round" in entry or "draw" in entry for entry in run.entries):
            statement = (
                "The draws are random, none was dropped, and each has the masses of its time"
            )
            yield _unchecked(statement, "the records are taken at their word")

    def _labels(self, labels: Labels) -> Iterator[Finding]:
        count = int(((labels.least > -np.inf) | (labels.most < np.inf)).sum()) - labels.trusted
        count -= (doubts := min(self._calls.effort.doubts, count))
        found = f"they prove {count:,} labels among {len(labels.least):,} random points"
        found += f", and not {labels.wrong:,} others that the run states" * bool(labels.wrong)
        if len(labels.least) or labels.wrong:
            statement = "The calls prove each label of the random points"
            yield Finding(statement, found, RECOMPUTED, not labels.wrong)
        if labels.trusted:
            why = "they follow from the masses of orthants, which the checker does not compute"
            yield _unchecked(f"The labels of {labels.trusted:,} more points", why)
        if doubts:
            yield _unchecked(f"Up to {doubts:,} labels that rest on blends", _IN_DOUBT)

    def _sums(self, intervals: Intervals) -> Finding:
        enclosed = self._by_outputs or bool(self._run.powers)
        pairs = itertools.product(intervals.rounds, (UPPER, LOWER))
        wealth = max(sums_wealth(own, bet, intervals.bettors, enclosed) for own, bet in pairs)
        found = f"a bet that they do not has multiplied its stake by {np.exp(wealth):.2g} at most"
        return self._sampled("The rounds' sums agree with their samples", found, np.exp(-wealth))

    @property
    def _left(self) -> float:
        return self._deadline - time.perf_counter()

    def _allow_programs(self, share: float, parts: int = 1) -> Effort:
        """Give the next statement its linear programs, and that share of the time that is left."""
        self._calls.effort.allow(_PROGRAMS // parts, max(share * self._left, _BLENDED_SECONDS))
        return self._calls.effort

    def _margins(self, rows: Floats) -> Floats:
        """From the ends of a quantile to margins, or back. Other ends stay as they are."""
        return -rows[:, ::-1] if self._asked.mirrored else rows

    def _claim(self, event: int, side: int) -> ProvedShare:
        """What the calls must prove for the certain bound that rests on one side to hold."""
        asked, (lower, upper), rng = self._asked, self._certain[event], np.random.default_rng(0)
        level = threshold_of(side)
        if asked.kind == "quantile":
            # The tail lies at or under the upper bound, and all the rest at or over the lower one.
            level = -upper if side == FAILED else lower
            level -= self._inputs.slack * abs(level)
            lower, upper = (asked.tail, asked.tail) if level > -np.inf else (0.0, 1.0)
        elif asked.kind == "design":
            # The same holds of the critical values. The run may have proved a point at any harder
            # level, and most likely did so between its bounds.
            own, other = (lower, upper)[::side]
            knots = np.clip([own, other, side * np.inf], *asked.span)
            levels = np.interp(np.linspace(0.0, 2.0, _LEVELS), range(3), knots).tolist()
            lower, upper = asked.tail * self._whole[::-1] if np.isfinite(own) else (0.0, 1.0)
        elif asked.kind == "expectation":
            # The mean gives the probability of lying under a threshold that is drawn in the range.
            low, high = self._run.problem["range"]
            lower, upper = np.clip((high - np.array([upper, lower])) / (high - low), 0.0, 1.0)
        shares = (lower, 1.0 - lower) if side == FAILED else (1.0 - upper, upper)

        def proved(points: Floats) -> Flags:
            if asked.kind == "expectation":
                found = self._calls.prove(points, event, side, self._inputs.slack)
                return found >= side * rng.uniform(low, high, len(points))
            if asked.kind == "design":
                return self._calls.prove_critical(points, side, self._inputs.slack, levels)
            return self._calls.prove_side(points, event, side, self._inputs.slack, level)

        return ProvedShare(proved, event, side, *shares)

    def _bound(self, claim: ProvedShare, proved: int, size: int) -> Finding:
        """`proved` counts points of the plain sample. `size` is that of a test for rare sets."""
        asked, inputs, name = self._asked, self._inputs, self._asked.name(claim.event)
        # What is proved safe gives the upper bound of a probability, and the lower one of a margin.
        upper = (claim.side == SAFE) == (asked.is_probability or asked.mirrored)
        stated = self._margins(self._certain)[claim.event, int(upper)]
        statement = f"{name} {'<=' if upper else '>='} {stated:.6g} for certain"
        if not self._run.statement:
            statement = f"The certain {'upper' if upper else 'lower'} bound on {name}"
            if not asked.is_probability:
                return _unchecked(statement, _UNSTATED)
            # The plain sample then tells which of the two sets is the rare one.
            share = (proved + 0.5) / (self.size + 1.0)
            claim = claim._replace(share=share, rest=1.0 - share)

        tested = masses.by_counting(claim, proved, self.size, inputs.error)
        needed, light = min(claim.share, claim.rest), claim.share < claim.rest
        too_few = claim.share > 0.0 and needed * self.size < _ENOUGH_POINTS
        # Without OpenTURNS' quantiles, the plain sample is all that tests the bound.
        with contextlib.suppress(QuantileFailure):
            if too_few and (rare := self._rare(claim, size)):
                tested = rare._replace(chance=min(rare.chance, tested.chance))

        sides = (
            ("inside that event", "outside that event")
            if asked.denominators
            else ("failed", "safe")
        )
        side = sides[claim.side == SAFE]
        if asked.kind == "design":
            side += " at that value"
        elif not asked.is_probability:
            side = "at most that" if upper else "at least that"
        side = side.replace("that", "a random threshold") if asked.kind == "expectation" else side
        found = (
            f"what the calls {'prove' if light else 'do not prove'} to be {side} has a probability "
            f"of {tested.mass:.4g} +- {tested.deviation:.1g}"
        )
        if not self._run.statement:
            return _unchecked(statement, f"{_UNSTATED}, but {found}")
        found += f", and the bound needs at {'least' if light else 'most'} {needed:.4g}"
        found += f" ({tested.how})"
        if inputs.error > 0.01 * needed > 0.0:
            found += f". OpenTURNS' own distribution may be off by {inputs.error:.1g}"
        return self._sampled(statement, found, tested.chance)

    def _rare(self, claim: ProvedShare, size: int) -> Tested | None:
        asked, inputs, corners = self._asked, self._inputs, self._calls.corners
        possible = self._left >= self._rare_seconds and asked.kind != "expectation"
        if not possible or not inputs.has_standard_space:
            return None
        if claim.share < claim.rest:
            corners = asked.placed(corners, claim.event)
            proving = corners[claim.proved(corners)]
            enclosed = self._by_outputs or self._run.powers
            boxes = None if enclosed else masses.orthants(asked, inputs, proving, claim.side)
            if boxes is not None:
                return masses.by_orthants(claim, inputs, boxes, size)
            # Beside a turning point the proved set has slivers, which a sample may not find.
            if self._quick or any(each not in (-1, 1) for each in asked.directions):
                return None
        levels = inputs.levels(np.vstack([corners[-2000:], inputs.first]))
        # OpenTURNS may give NaN, or a level just outside [0, 1], far in a tail.
        starts = special.ndtri(np.nan_to_num(levels, nan=0.5).clip(0.0, 1.0))
        return masses.by_importance(claim, inputs, starts.clip(-8.0, 8.0), size)

    def _ends(self, intervals: Intervals, stated: Record) -> Iterator[Finding]:
        asked, risk = self._asked, stated["risk"]
        rows = self._margins(table(stated["ends"], 2)) if "ends" in stated else None
        tried = table(stated["eventEnds"], 2) if asked.denominators and rows is not None else rows
        found = asked.ratios(intervals.rows(risk, tried, searching=not self._quick))
        for event in asked.answers:
            own = "[{:.9g}, {:.9g}]".format(*self._margins(found)[event])
            each = f"each end with {100 * (1.0 - risk):g}% confidence"
            if rows is None:
                why = f"{_UNSTATED}, but its draws alone give {own}"
                yield _unchecked(f"The interval of {asked.answer(event)}, {each}", why)
                continue
            (lower, upper), ends = rows[event], self._margins(rows)[event]
            off = 1e-8 * (np.abs(rows[event]) if asked.is_probability else self._scale())
            agrees = lower <= found[event, 0] + off[0] and upper >= found[event, 1] - off[-1]
            statement = f"{asked.answer(event)} is in [{ends[0]:.9g}, {ends[1]:.9g}], {each}"
            yield Finding(statement, own, RECOMPUTED, bool(agrees and are_fair(intervals.bettors)))

    def _scale(self) -> Floats:
        return np.abs(self._certain[np.isfinite(self._certain)]).max(initial=0.0, keepdims=True)

    def _sampled(self, statement: str, found: str, chance: float) -> Finding:
        self.chance = min(self.chance, float(chance))
        return Finding(statement, found, SAMPLED, bool(self.tests * chance > RISK))
