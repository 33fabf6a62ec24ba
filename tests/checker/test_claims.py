"""The checker under a claim of convexity: its blends, and faults that are planted in the run's."""

import warnings
from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from scipy.optimize import linprog
from support import configured, run

import otmrm
from benchmarks.grey_box import formulas
from otmrm._algorithms.checking import full_check
from otmrm._checker import blends as checked
from otmrm._checker import check
from otmrm._checker.programs import Effort
from otmrm._directions.convexity import Convexity
from otmrm._proof import blends

SIZE, NAMES = 3000, ["a", "b", "c"]
LAW = ot.JointDistribution([ot.LogNormal(0.0, 0.8)] * 3)
# It is linear in the inputs, so that no stronger claim than the powers 1 is true of it.
MARGIN = "a + b + c - 1.3"


def study(powers=(1, 1, 1), tolerance=0.0, model=None, make=otmrm.MonotonicReliabilityAlgorithm):
    algo = make(model or formulas(NAMES, margin=MARGIN), LAW, [1, 1, 1])
    algo.setConvexityPowers(powers)
    algo.setMonotonicityTolerance(tolerance)
    with warnings.catch_warnings():
        # The quick check may have had the time to see a fault, or not.
        warnings.filterwarnings("ignore", "The independent checker disagrees")
        return run(configured(algo, 30, block=6))


def disagreements(result):
    return " ".join(x.statement for x in result.checkBounds(SIZE).findings if not x.agrees)


def is_above(ingredients, target):
    ones = np.ones((1, len(ingredients)))
    return len(ingredients) and linprog(ones[0], ingredients.T, target, ones, [1.0]).success


@pytest.mark.parametrize("side", [1, -1])
def test_its_bounds_are_those_of_one_program_for_each_point_and_call(side):
    rng, powers, signs, tolerance = (
        np.random.default_rng(0),
        [0, -1, None],
        np.array([1, -1, 1]),
        0.05,
    )
    calls, points = (np.exp(rng.normal(size=(size, 3)) * [1, 1, 0.1]) for size in (14, 25))
    points[:, 2] *= 1.1**side

    def turned(x):
        return np.column_stack([np.log(x[:, 0]), 1.0 / x[:, 1], x[:, 2]])

    own, effort = turned(calls), Effort()
    values = np.minimum(own[:, 0], own[:, 1] - 1.0) + own[:, 2]

    def proves(x, call):
        if side > 0:
            return is_above(own[(values >= values[call]) & (own[:, 2] <= x[2]), :2], x[:2])
        better = (values > values[call] + tolerance) & (own[:, 2] <= own[call, 2])
        return x[2] <= own[call, 2] and is_above(np.vstack([own[better], x])[:, :2], own[call, :2])

    bounds = side * values - tolerance
    truth = [
        next((bounds[k] for k in np.argsort(-bounds) if proves(x, k)), -np.inf)
        for x in turned(points)
    ]
    effort.allow(10_000)
    found, wide = (
        checked.BlendedCalls(calls, signs, values, powers, tolerance, effort),
        np.full(25, np.inf),
    )
    assert found.prove(points, side, -wide, wide, best=True).tolist() == truth
    assert len(set(truth)) > 5
    assert not effort.doubts
    assert not found.refutations(0.0)


@pytest.fixture(scope="module")
def sound():
    return study()


def test_it_leaves_nothing_of_a_sound_run_in_doubt(sound):
    verdict = sound.checkBounds(SIZE)
    assert verdict.getBinaryQualityMeasure()
    assert not any("doubt" in each.found for each in verdict.findings)
    assert "with the powers a 1, b 1, c 1" in " ".join(str(verdict).split())


@pytest.mark.parametrize("limit", [(check, "_PROGRAMS"), (checked, "_MOST_CALLS")])
def test_without_programs_it_raises_no_alarm_and_says_what_it_left(sound, limit, monkeypatch):
    monkeypatch.setattr(*limit, 0)
    verdict = sound.checkBounds(SIZE)
    assert verdict.getBinaryQualityMeasure()
    assert sum("doubt" in each.found for each in verdict.findings) == 3


@pytest.mark.parametrize(("end", "factor"), [(0, 2.0), (1, 0.5)])
def test_a_certain_bound_that_is_twice_too_good_for_the_calls(sound, end, factor):
    findings = [
        each for each in sound.checkBounds(SIZE).findings if "for certain" in each.statement
    ]
    rows = np.array(sound._found.rows)
    rows[0, end] = factor * float(findings[end].found.split("probability of ")[1].split()[0])
    verdict = full_check(sound._problem, replace(sound._found, rows=rows.tolist()), SIZE)
    assert [x.agrees for x in verdict.findings if "for certain" in x.statement] == [end, not end]


def test_a_refutation_that_is_missed(monkeypatch):
    monkeypatch.setattr(Convexity, "counterexamples", lambda *_: [])
    algo = otmrm.MonotonicReliabilityAlgorithm(formulas(NAMES, margin=MARGIN), LAW, [1, 1, 1])
    algo.setConvexityPowers([1, 1, None])
    algo.setInitialSample([[1, 4, 1], [4, 1, 1], [2.6, 2.6, 1]], [[1.0], [2.0], [-1.0]])
    with pytest.warns(RuntimeWarning, match="independent checker disagrees"):
        result = run(configured(algo, 0))
    assert "agree with the claim of convexity" in disagreements(result)


def with_powers(patch, powers):
    usual = blends.Blends.of

    def wrong(claim, *rest):
        return usual(claim._replace(powers=np.array(powers, dtype=float)), *rest)

    patch.setattr(blends.Blends, "of", wrong)


def grey_box():
    code, after = formulas(NAMES, s="a + b + c"), formulas([*NAMES, "s"], margin="s - 1.3")
    return {"model": otmrm.GreyBoxFunction(code, [1, 1, 1], after)}


def quantile():
    return {"make": lambda *parts: otmrm.MonotonicQuantileAlgorithm(*parts, 0.02)}


def curve():
    def make(function, law, directions):
        event = ot.ThresholdEvent(
            ot.CompositeRandomVector(function, ot.RandomVector(law)), ot.Less(), 0
        )
        return otmrm.MonotonicExceedanceAlgorithm(event, directions, [0.0, 0.3])

    return {"make": make}


@pytest.mark.slow
@pytest.mark.parametrize("kind", [dict, grey_box, quantile, curve])
def test_a_wrong_power_in_the_kernel(kind, monkeypatch):
    """Its blends are true of this model, but do not follow from the claim that was made."""
    with_powers(monkeypatch, [1, 1, 1])
    assert "label" in disagreements(study((3, 3, 3), **kind()))


@pytest.mark.slow
def test_an_input_that_is_left_out_and_blended_all_the_same(monkeypatch):
    with_powers(monkeypatch, [1, 1, 1])
    assert "label" in disagreements(study((1, 1, None)))


@pytest.mark.slow
def test_blends_that_are_accepted_without_verification(monkeypatch):
    def unverified(self, solver, inputs, usable, extras=None):
        own = () if extras is None else (self.scaled(self.coordinates(extras)),)
        found = solver(*self.programs(inputs, usable)[:3], *own)
        return found._replace(shares=found.shares * (found.excess < 0.1)[:, None])

    monkeypatch.setattr(Convexity, "counterexamples", lambda *_: [])
    monkeypatch.setattr(blends.Blends, "_verified", unverified)
    assert "label" in disagreements(study())


@pytest.mark.slow
def test_a_tolerance_that_the_blends_forget(monkeypatch):
    usual = blends.Blends.of
    monkeypatch.setattr(blends.Blends, "of", lambda *arguments: usual(*arguments[:-1], 0.0))
    assert "label" in disagreements(study(tolerance=0.2))
