"""Models that are monotone only in part: a domain, turning points, scenarios."""

import pickle
import re

import numpy as np
import openturns as ot
import pytest
from scipy import integrate, stats
from support import (
    RISK,
    Counted,
    bounds,
    covers,
    digest,
    ends,
    estimate,
    holds,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks import field, problems
from otmrm import Peak, Valley

MAKERS = pytest.mark.parametrize("make", [reliability, quantile])
UNIFORM = otmrm.UniformStrategy()
PHI = stats.norm.cdf
LIMIT = {"x1": (-3.4, 3.0)}
OUTSIDE = PHI(-3.4) + PHI(-3.0)


def normal(formula, probability, directions=None, dimension=2):
    return problems.symbolic(formula, ot.Normal(dimension), probability, directions)


def integral(function, low=-12.0, high=12.0, points=(0.0, 0.5)):
    return integrate.quad(lambda x: function(x) * stats.norm.pdf(x), low, high, points=points)[0]


def confined(algo, domain=LIMIT):
    algo.setMonotonicityDomain(domain)
    return algo


def truth(make, case):
    return case.probability if make is reliability else 0.0


INSIDE = integral(lambda x: PHI(-2.5 - x), -3.4, 3.0)
# Outside the domain, one of these always fails and the other never does.
WORST = normal("if(x1 < -3.4 or x1 > 3, -9, x0 + x1 + 2.5)", INSIDE + OUTSIDE)
BEST = normal("if(x1 < -3.4 or x1 > 3, 9, x0 + x1 + 2.5)", INSIDE)


@pytest.mark.slow_if(lambda strategy: strategy is None)
@MAKERS
@pytest.mark.parametrize("strategy", [None, UNIFORM], ids=repr)
def test_no_call_leaves_the_domain_and_the_result_holds_whatever_lies_outside(make, strategy):
    for case in (WORST, BEST):
        model = Counted(case)
        result = run(confined(make(model, 48, strategy, block=8)))
        assert all(-3.4 < point[1] < 3.0 for point in model.points)
        assert holds(result, truth(make, case))
        assert covers(result, truth(make, case), 1 - RISK)
    assert result.getOutsideProbability() == pytest.approx(OUTSIDE, rel=1e-9)
    assert "outside the domain" in str(result)


@MAKERS
def test_the_domain_is_pickled(make):
    algo = confined(make(WORST, 12, UNIFORM))
    result = run(algo)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert digest(pickle.loads(pickle.dumps(algo)).getResult()) == digest(result)


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, otmrm.GuidedStrategy))
@pytest.mark.parametrize(
    "strategy",
    [UNIFORM, otmrm.GuidedStrategy(), otmrm.GuidedStrategy("bounds"), otmrm.MaximinStrategy()],
    ids=repr,
)
def test_a_heavy_outside_enters_the_interval_and_is_warned_of(strategy):
    case = normal("x0 + x1 + 3", None)
    inside = integral(lambda x: PHI(-3.0 - x), high=1.5)
    with pytest.warns(RuntimeWarning, match="outside the monotonicity domain"):
        result = run(confined(reliability(case, 64, strategy, block=8), {"x1": (None, 1.5)}))
    lower, upper = ends(result.getConfidenceInterval(1 - RISK))
    assert lower <= inside < inside + PHI(-1.5) <= upper
    assert estimate(result) == pytest.approx(inside, rel=0.5)


def test_existing_runs_outside_the_domain_prove_and_contradict_nothing():
    algo = confined(reliability(WORST, 0))
    algo.setInitialSample([[0.0, 0.0], [5.0, 5.0], [-5.0, -5.0]], [2.5, -9.0, 9.0])
    result = run(algo)
    assert bounds(result) == pytest.approx((0.0, 1 - 0.5 * (PHI(3.0) - 0.5)))
    assert "2 of the evaluations lie outside" in " ".join(str(result).split())
    shifted = ot.Normal([0.0, 1.0], [1.0, 1.0])
    assert ends(result.computeBounds(shifted))[1] == pytest.approx(1 - 0.5 * (PHI(2.0) - PHI(-1.0)))


@pytest.mark.slow_if(lambda beyond: beyond == "9")
@pytest.mark.filterwarnings("ignore:The mass outside")
@pytest.mark.parametrize("beyond", ["sqrt(-1)", "9"], ids=["crash", "reversal"])
def test_an_error_in_a_tail_proposes_a_domain_that_loses_no_call(beyond, tmp_path):
    case = normal("x0 + 0.2 * x1 + 2", PHI(-2 / 1.04**0.5))
    wrong = np.nan if beyond != "9" else 9.0
    model = Counted(case, lambda _, x: wrong if x[1] < -3.0 else None)

    def journaled():
        algo = reliability(model, 60)
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    algo = journaled()
    with pytest.raises((otmrm.ModelEvaluationError, otmrm.MonotonicityError)) as caught:
        algo.run()
    low = float(re.search(r"Domain\(\{'x1': \((\S+), None\)\}\)", str(caught.value))[1])
    assert model.points[-1][1] < low < -2.0
    before = len(model.points)
    confined(algo, {"x1": (-3.0, None)}).resume()
    assert len(set(model.points)) == len(model.points) == 60
    assert min(point[1] for point in model.points[before:]) > -3.0
    assert holds(algo.getResult(), case.probability)
    assert digest(confined(journaled(), {"x1": (-3.0, None)}).getResult()) == digest(
        algo.getResult()
    )


def test_a_domain_with_dependent_and_with_discrete_inputs():
    case = field.slope()
    result = run(confined(reliability(case, 32, block=8), {"friction": (None, 60.0)}))
    assert holds(result, case.probability)
    tail = case.distribution.getMarginal(1).computeComplementaryCDF(60.0)
    assert result.getOutsideProbability() == pytest.approx(tail, rel=1e-6)

    law = ot.JointDistribution([ot.Poisson(3.0), ot.Binomial(4, 0.5)])
    model = Counted(problems.symbolic("8.5 - x0 - x1", law, None, [-1, -1]))
    with pytest.warns(RuntimeWarning, match="outside"):
        result = run(confined(reliability(model, 99), {"x0": (1, 7.5)}))
    masses = stats.poisson.pmf(np.arange(1, 8), 3.0)
    inside = masses @ stats.binom.sf(8.5 - np.arange(1, 8), 4, 0.5)
    assert bounds(result) == pytest.approx((inside, inside + 1 - masses.sum()), rel=1e-9)
    assert {point[0] for point in model.points} <= set(range(1, 8))


SCENARIOS = ot.Mixture([ot.Dirac(1.0), ot.Dirac(2.0), ot.Dirac(3.0)], [0.6, 0.39, 0.01])
PIECES = {
    "peak": normal(
        "x0 + 3.5 - max(0.5 - x1, 2 * (x1 - 0.5))",
        integral(lambda x: PHI(max(0.5 - x, 2 * (x - 0.5)) - 3.5)),
        [1, Peak(0.5)],
    ),
    "valley": normal(
        "x0 + 2 + max(-x1, x1^3)", integral(lambda x: PHI(-2 - max(-x, x**3))), [1, Valley(0)]
    ),
    "symmetric": normal(
        "x0 + 4 - (x1 - 0.5)^2 / 2",
        integral(lambda x: PHI((x - 0.5) ** 2 / 2 - 4)),
        [1, Peak(0.5, symmetric=True)],
    ),
    "scenario": problems.symbolic(
        "x0 + x1 + if(x2 == 1, 4, if(x2 == 2, 5, 1))",
        ot.JointDistribution([ot.Normal(), ot.Normal(), SCENARIOS]),
        PHI(-np.array([4, 5, 1]) / 2**0.5) @ [0.6, 0.39, 0.01],
        [1, 1, 0],
    ),
}


@pytest.mark.slow_if(lambda make, name: make is quantile or name in ("valley", "symmetric"))
@MAKERS
@pytest.mark.parametrize("name", PIECES)
def test_turning_points_and_scenarios(make, name):
    case = PIECES[name]
    result = run(make(case, 96, block=8))
    assert holds(result, truth(make, case))
    assert covers(result, truth(make, case), 1 - RISK)
    assert np.diff(bounds(result))[0] < (1.2 * case.probability if make is reliability else 2.0)
    assert np.diff(ends(result.getConfidenceInterval())) < np.diff(bounds(result))
    assert abs(estimate(result) - truth(make, case)) < 0.05 * (truth(make, case) or 1.0)
    assert ends(result.computeBounds()) == pytest.approx(bounds(result), rel=1e-9)
    assert bounds(pickle.loads(pickle.dumps(result))) == bounds(result)
    assert "has not moved" not in str(result)


@pytest.mark.parametrize(
    "strategy",
    [UNIFORM, otmrm.MonteCarloStrategy(), otmrm.MaximinStrategy(), otmrm.ImportanceStrategy()],
    ids=repr,
)
def test_pieces_under_other_strategies_and_a_domain(strategy):
    case = PIECES["peak"]
    model = Counted(case)
    result = run(confined(reliability(model, 60, strategy), {"x1": (-3.4, 3.0), "x0": (-4, None)}))
    assert covers(result, case.probability, 1 - RISK)
    assert all(-3.4 <= point[1] <= 3.0 and point[0] > -4 for point in model.points)
    assert result.getOutsideProbability() == pytest.approx(1 - (1 - OUTSIDE) * PHI(4), rel=1e-6)


def test_a_symmetric_turning_point_costs_nothing():
    half = ot.TruncatedDistribution(ot.Normal(), 0.0, ot.TruncatedDistribution.LOWER)
    plain = problems.symbolic(
        "x0 + 4 - x1", ot.JointDistribution([ot.Normal(), half]), None, [1, -1]
    )
    folded = normal("x0 + 4 - abs(x1)", None, [1, Peak(0, symmetric=True)])
    first, algo = run(reliability(plain, 40, UNIFORM)), reliability(folded, 0)
    either_side = np.array(first.getInputSample()) * np.resize([[1, 1], [1, -1]], (40, 2))
    algo.setInitialSample(either_side, first.getOutputSample())
    assert bounds(run(algo)) == pytest.approx(bounds(first), rel=1e-9)


@pytest.mark.slow
def test_pieces_resume_from_a_journal_and_serve_another_law(tmp_path):
    case = PIECES["scenario"]

    def journaled(budget, directions=case.directions):
        algo = reliability(
            problems.Case(case.function, case.distribution, directions, None), budget, block=8
        )
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    run(journaled(48))
    result = run(journaled(64))
    assert digest(result) == digest(run(reliability(case, 64, block=8)))
    with pytest.raises(otmrm.JournalError, match="directions"):
        journaled(64, [Peak(9), 1, 0]).run()
    # The fourth scenario was never tried.
    other = ot.Mixture([ot.Dirac(3.0), ot.Dirac(4.0)], [0.9, 0.1])
    lower, upper = ends(result.computeBounds(ot.JointDistribution([ot.Normal()] * 2 + [other])))
    assert 0.0 < lower <= 0.9 * PHI(-(0.5**0.5)) <= upper - 0.1 < 0.5
    result.drawDesign()


def test_each_piece_is_checked():
    law = PIECES["scenario"].distribution
    for case, name in [
        (problems.symbolic("3 + x0 + if(x2 == 3, -x1, x1)", law, None, [1, 1, 0]), "x1"),
        (normal("3 + x0 + x1", None, [1, Peak(0)]), "x1"),
    ]:
        with pytest.raises(otmrm.MonotonicityError, match=f"input '{name}'"):
            reliability(case, 60).run()


def test_a_scenario_alone_is_enumerated():
    result = run(reliability(problems.symbolic("abs(x0 - 2) - 0.5", SCENARIOS, None, [0]), 20))
    assert bounds(result) == pytest.approx((0.39, 0.39))
    assert (result.getCallsNumber(), result.getStopReason()) == (3, "exhausted")


def with_law(law, direction):
    joint = law if law.getDimension() > 1 else ot.JointDistribution([ot.Normal(), law])
    return problems.symbolic("x0", joint, None, [1, direction])


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (with_law(ot.Normal(), 0), "no bound exists.*setMonotonicityDomain.*Peak.*scenarios"),
        (with_law(ot.Geometric(0.01), 0), "the limit is 200"),
        (normal("x0", None, [Peak(0)] * 8, 8), "256 pieces"),
        (with_law(field.slope().distribution, Peak(30)), "depends on other inputs"),
    ],
)
def test_what_cannot_be_bounded_is_refused(case, cause):
    with pytest.raises(ValueError, match=cause):
        reliability(case, 10)


def test_an_empty_domain_is_refused_and_changes_nothing():
    algo = confined(reliability(problems.series(2, 0.01), 10), {"x0": (0.0, 0.5)})
    with pytest.raises(ValueError, match="'x1' holds none"):
        algo.setMonotonicityDomain({"x1": (2.0, 3.0)})
    assert algo.getMonotonicityDomain().getUpperBound()[0] == 0.5


def test_the_comparison_keeps_its_own_methods_in_the_domain():
    model = Counted(BEST)
    event = problems.Case(model.function, model.distribution, [1, 1], None).event
    comparison = confined(otmrm.ReliabilityComparison(event, [1, 1], 30))
    comparison.setMethods(["otmrm guided", "otmrm uniform"])
    assert run(comparison).getBounds().contains([WORST.probability])
    assert all(-3.4 < point[1] < 3.0 for point in model.points)
