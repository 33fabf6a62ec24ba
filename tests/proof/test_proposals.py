"""A wrong, crashing or hostile strategy can waste calls, and can make no statement false."""

import contextlib
import copy
import logging

import numpy as np
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from kinds import DESIGN_KINDS, INDEX, KINDS, assert_true, figures
from scipy import stats
from support import RISK, covers, holds, reliability, run, square_proof

import otmrm
from benchmarks import problems
from otmrm._measure.measure import Measure
from otmrm._proof.audit import LEAST_DENSITY, LOWER, UPPER
from otmrm._proof.enclosure import Enclosure
from otmrm._proof.event import Event
from otmrm._proof.formulas import IdentityFormulas
from otmrm._proof.proposals import Proposals
from otmrm._proof.rounds import DENSER, GUESS_STEPS, RoundPlan
from otmrm._proof.sampled_volume import SampledVolume
from otmrm._proof.terms import Advice
from otmrm._strategies.base import Strategy

PLANE = problems.linear(2, 2.0)


def guess_nothing(points):
    return np.ones((2, GUESS_STEPS, len(points)))


PLAN = RoundPlan([0.0], [30.0, 30.0], guess_nothing, DENSER * 30.0)


def fresh(room=1, audits=True):
    entries = []
    return Proposals(square_proof(), entries, room, audits, np.random.default_rng(0)), entries


class Scripted(Strategy):
    _needs_sides, _serves_curves = False, True

    def __init__(self, step, audits=False):
        self.step, self.audits = step, audits

    @property
    def _audits(self):
        return self.audits

    def _propose(self, view, proposals, rng):
        while proposals.room:
            self.step(view, proposals, rng)


def audit_without_a_guess(view, proposals, rng):
    """Call each point of rounds that guess 0."""
    if waiting := set(range(proposals.audit.starts[-1])) - proposals.audit.spent:
        return proposals.call_at(min(waiting))
    stakes = [np.full(2, 4.0 / volume.undecided.volume) for volume in view.volumes]
    levels = [[volume.event.level] for volume in view.volumes]
    proposals.open_round(
        *(RoundPlan(*own, guess_nothing) for own in zip(levels, stakes, strict=True))
    )
    return proposals.pass_turn()


def vandalise(item, seen, depth=0):
    """Overwrite every array and every attribute within public reach."""
    if id(item) in seen or depth > 6 or callable(item):
        return
    seen[id(item)] = item
    if isinstance(item, np.ndarray):
        with contextlib.suppress(ValueError):
            item[...] = 1
    elif isinstance(item, tuple | list):
        for part in item:
            vandalise(part, seen, depth + 1)
        with contextlib.suppress(AttributeError):
            item.clear()
    elif hasattr(item, "__dict__"):
        assert not {"cut", "add", "remove", "tell", "carve", "update"} & set(dir(item))
        # The surrogate is the strategy's own, and so are the goals that it predicts.
        own = "surrogate", "goals"
        for name in (name for name in dir(item) if name[0] != "_" and name not in own):
            with contextlib.suppress(ValueError, AttributeError, TypeError):
                vandalise(getattr(item, name), seen, depth + 1)
                setattr(item, name, getattr(item, name) if callable(getattr(item, name)) else None)


@pytest.mark.slow_if(lambda kind: kind.model == "grey" and kind.question != "probability")
@pytest.mark.parametrize("kind", KINDS + DESIGN_KINDS, ids=str)
def test_nothing_that_a_strategy_is_shown_can_change_the_proof(kind):
    def vandal(view, proposals, rng):
        audit_without_a_guess(view, proposals, rng)
        if not proposals.room:
            rng.random(3)
            returned = view.volume.undecided_at(0.0), view.measure.holding(0), view.undecided.masses
            vandalise([view, proposals, view.of_event(0), view.at(0.0), *returned], {})

    steps = audit_without_a_guess, vandal
    results = [run(kind.algorithm(18, Scripted(step, audits=True), block=3)) for step in steps]
    assert results[0]._found.audit.rounds
    assert figures(results[0]) == figures(results[1])


@pytest.mark.slow_if(lambda kind: kind.model == "grey" and kind.question != "probability")
@pytest.mark.parametrize("kind", KINDS + DESIGN_KINDS, ids=str)
def test_a_strategy_that_hides_failures_and_drops_its_rounds_makes_nothing_false(kind):
    """It guesses that nothing fails, tries to abandon each round, and labels safe points only."""

    def step(view, proposals, rng):
        if not proposals.audit.rounds:
            levels = [[volume.event.level] for volume in view.volumes]
            with contextlib.suppress(GeneratorExit):
                plan = RoundPlan([], [400.0, 400.0], leave, DENSER * 400.0)
                proposals.open_round(*(plan._replace(levels=own) for own in levels))
        points = proposals.audit.points
        safe = np.flatnonzero(stats.norm.ppf(points[:, :3]) @ [0.6, 0.64, 0.48] > -INDEX + 0.5)
        left = sorted(set(safe.tolist()) - proposals.audit.spent)
        return proposals.call_at(left[0]) if left else proposals.pass_turn()

    result = run(kind.algorithm(24, Scripted(step, audits=True), block=6))
    assert len(result._found.audit.rounds) == 1
    assert_true(result, kind.truth)


@pytest.mark.slow_if(lambda kind: kind.question != "probability")
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_round_that_is_thin_where_the_failures_are_makes_nothing_false(kind):
    """Its centre lies on the safe side, so the failures can only be seen in the sample."""

    def step(view, proposals, rng):
        if proposals.turn < 12:
            return audit_without_a_guess(view, proposals, rng)
        if proposals.audit.rounds[-1][0].turn < 12:
            levels = [[volume.event.level] for volume in view.volumes]
            centres = np.full((1, view.dimension), 2.0)
            plan = RoundPlan([], [3000.0, 3000.0], guess_nothing, 0.0, centres, 3000.0)
            proposals.open_round(*(plan._replace(levels=own) for own in levels))
        return proposals.pass_turn()

    result = run(kind.algorithm(30, Scripted(step, audits=True), block=6))
    assert_true(result, kind.truth)
    # The sample holds all the failures that the boxes do, whether or not the calls prove them.
    masses = [stats.norm.cdf(-INDEX)] if kind.question == "quantile" else sorted(kind.truth)
    for each, failed in zip(result._found.audit.rounds[-1], masses, strict=True):
        scores = stats.norm.ppf(each.points[:, :3]) @ [0.6, 0.64, 0.48]
        count = (scores <= stats.norm.ppf(failed)).sum()
        assert count >= stats.poisson.ppf(RISK, 3000.0 * max(failed - each.known[UPPER], 0.0))
    if kind.model == "grey" and kind.question != "quantile":
        assert any((each.sides < 0).any() for each in result._found.audit.rounds[-1])


def test_a_strategy_cannot_foresee_its_draws():
    foreseen = []

    def step(view, proposals, rng):
        foreseen.append(view.undecided.draw(1, copy.deepcopy(rng))[0])
        proposals.draw_uniformly(1.0)

    algo = reliability(PLANE, 20, Scripted(step))
    algo.run()
    gaps = np.abs(algo._loop.view().points[:, None] - foreseen).max(axis=2)
    assert gaps.min() > 1e-9


def test_a_run_that_starts_from_the_calls_of_another_draws_afresh_under_the_same_seed():
    def first_uniform_numbers(existing):
        numbers = []

        def step(view, proposals, rng):
            numbers.append(proposals._rng.random())
            proposals.draw_uniformly(1.0)

        algo = reliability(PLANE, 20, Scripted(step))
        if existing:
            algo.setInitialSample(existing.getInputSample(), existing.getOutputSample())
        return run(algo), set(numbers)

    first, numbers = first_uniform_numbers(None)
    assert first_uniform_numbers(None)[1] == numbers
    second, later = first_uniform_numbers(first)
    assert later.isdisjoint(numbers)
    assert first_uniform_numbers(second)[1].isdisjoint(numbers | later)


@pytest.mark.parametrize("error", [IndexError, SystemExit])
def test_what_was_drawn_before_a_crash_is_recorded_and_called(error, tmp_path):
    def step(view, proposals, rng):
        proposals.open_round(PLAN)
        raise error("this sample does not suit me")

    algo = reliability(PLANE, 40, Scripted(step, audits=True))
    algo.setJournalFile(tmp_path / "study.jsonl")
    with pytest.raises(error, match="does not suit"):
        algo.run()
    again = reliability(PLANE, 40)
    again.setJournalFile(tmp_path / "study.jsonl")
    result = run(again)
    assert again._loop.proof.audit.rounds[0][0].stakes.tolist() == PLAN.stakes
    assert holds(result, PLANE.probability)
    assert covers(result, PLANE.probability, 1 - RISK)


def refuse(seen):
    raise KeyError("not these points")


def leave(seen):
    raise GeneratorExit


@pytest.mark.parametrize(
    "draw",
    [
        lambda proposals: proposals.open_round(PLAN._replace(guess=refuse)),
        lambda proposals: proposals.open_round(PLAN._replace(guess=lambda points: [0])),
        lambda proposals: proposals.draw_with_advice(10, None, refuse, 1.0),
        lambda proposals: proposals.draw_with_advice(10, None, lambda _: Advice([0], [], []), 1.0),
        lambda proposals: proposals.draw_with_advice(10, None, leave, 1.0),
        lambda proposals: proposals.draw_with_advice(10, None, lambda _: proposals.close(), 1.0),
        lambda proposals: proposals.open_round(PLAN._replace(guess=leave)),
        lambda proposals: proposals.open_round(PLAN._replace(guess=lambda _: proposals.close())),
        lambda proposals: proposals.draw_from_parts(leave, 0.5, 1.0),
        lambda proposals: (proposals.draw_uniformly(1.0), proposals.note_tally([KeyError] * 4)),
        lambda proposals: proposals.draw_from_parts(refuse, 0.5, 1.0),
        lambda proposals: proposals.draw_from_parts(lambda _: proposals.call([0, 0]), 0.5, 1.0),
    ],
)
def test_a_draw_cannot_be_abandoned_for_its_points(draw):
    proposals, entries = fresh(room=2)
    with pytest.raises((KeyError, ValueError, TypeError, RuntimeError, GeneratorExit)):
        draw(proposals)
    proposals.close()
    assert len(entries) == 1
    assert entries[0].opens or entries[0].draw


@pytest.mark.parametrize(("knots", "doubt"), [(0, 1.0), (1, np.inf), (1, 5e-324), (2, np.nan)])
def test_senseless_advice_still_gives_a_draw(knots, doubt):
    proposals, entries = fresh()
    advice = Advice(np.full(knots, doubt), np.full((knots, 10), doubt), np.full(10, doubt))
    proposals.draw_with_advice(10, None, lambda pool: advice, 1.0)
    assert 0.0 < entries[0].draw.scale <= 1.0 / 0.3


def test_a_strategy_cannot_draw_more_than_is_recorded():
    proposals, entries = fresh()
    proposals.open_round(PLAN)
    with pytest.raises(RuntimeError, match="entry of its own"):
        proposals.open_round(PLAN)
    proposals.draw_uniformly(1.0)
    with pytest.raises(RuntimeError, match="as many proposals"):
        proposals.draw_uniformly(1.0)
    assert len(entries) == 1


def test_one_kind_of_evidence_gets_the_risk():
    proposals, entries = fresh(audits=True)
    proposals.draw_uniformly(1.0)
    assert entries[0].draw.low == entries[0].draw.high
    with pytest.raises(RuntimeError, match="strategy that audits"):
        fresh(audits=False)[0].open_round(PLAN)


def test_only_the_first_call_at_a_point_of_the_audit_labels_it():
    proposals, entries = fresh(room=2)
    proposals.open_round(PLAN)
    proposals.call_at(0)
    proposals.call_at(0)
    assert [entry.audited.direct for entry in entries] == [True, False]


@pytest.mark.parametrize("seed", range(5))
def test_any_plan_gives_a_round_that_meets_the_inequalities(seed):
    rng = np.random.default_rng(seed)
    stakes, (proposals, _) = 10.0 ** rng.uniform(1, 3, 2), fresh()
    guess = lambda points: rng.integers(-2, 6, (2, GUESS_STEPS, len(points)))  # noqa: E731
    proposals.open_round(RoundPlan([-1, 0, 1], stakes, guess, -5.0, [[np.nan, -1.0]], 4000.0))
    ((drawn,),) = proposals.audit.rounds
    for level in range(3):
        guesses = (drawn.entries <= level).mean(axis=1)
        assert (drawn.intensities >= stakes[UPPER] * (1.0 - guesses[UPPER])).all()
        assert (drawn.intensities >= stakes[LOWER] * guesses[LOWER]).all()
    assert (drawn.squares * LEAST_DENSITY * stakes[UPPER] <= drawn.counts * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    "changes", [{"stakes": [1.0, -1.0]}, {"stakes": [np.inf, 1.0]}, {"levels": [1.0, 0.0]}]
)
def test_a_senseless_plan_is_refused_before_anything_is_drawn(changes):
    proposals, _ = fresh()
    with pytest.raises((ValueError, FloatingPointError), match="a round needs"):
        proposals.open_round(PLAN._replace(**changes))
    assert not proposals.audit.rounds


class Failing(otmrm.GuidedStrategy):
    def __init__(self, error):
        super().__init__()
        self.error = error

    def _surrogate(self, view):
        raise self.error


@pytest.mark.parametrize("error", [IndexError("a bug"), ValueError("a bug")], ids=repr)
def test_a_bug_in_a_guided_step_is_not_swallowed(error):
    with pytest.raises(type(error), match="a bug"):
        reliability(PLANE, 30, Failing(error)).run()


@pytest.mark.breakdown
def test_fallbacks_are_counted_logged_and_kept_in_the_journal(tmp_path, caplog):
    def journaled():
        algo = reliability(PLANE, 30, Failing(np.linalg.LinAlgError("not positive definite")))
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    algo = journaled()
    with caplog.at_level(logging.INFO, "otmrm"), pytest.warns(RuntimeWarning, match="broke down"):
        algo.run()
    assert "not positive definite" in caplog.text
    note = f"{algo._loop.proof.turn} of the steps fell back on a uniform draw"
    assert note in " ".join(str(journaled().getResult()).split())
    assert holds(algo.getResult(), PLANE.probability)


def test_the_search_for_free_cuts_cannot_cut_on_the_other_side():
    """Only the strip 0.4 < x <= 0.5 of the failed call's orthant lies in the code's domain."""

    class Confined(IdentityFormulas):
        whole_orthants = False, True

        def in_domain(self, loads):
            return loads[:, 0] > 0.4

    calls = np.array([[0.5, 0.5], [0.5, 0.51]])
    formulas = Confined(square_proof().formulas.space)
    enclosure = Enclosure.empty(formulas, 0.0).extended(calls, np.array([-1.0, 1.0]))
    volume = SampledVolume(Measure(2), Event(), 150_000, 1, lambda *_: calls[:1])
    volume._affordable = lambda calls: 1.0
    volume.update(enclosure, 0)
    assert 0.0 < volume.mass[0] <= 0.05
