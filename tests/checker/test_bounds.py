"""The checker's tests of the certain bounds, in `checkBounds` and at the end of a run."""

import pickle
import random
from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import bounds, configured, ends, run

import otmrm
from benchmarks.grey_box import formulas
from otmrm._algorithms import checking
from otmrm._problem import cube, pieces, problem

FUNCTION = ot.SymbolicFunction(["a", "b"], ["2.5 + a - b"])
STEP = ot.SymbolicFunction(["a", "b"], ["0.5 + 0.5 * tanh(2.5 + a - b)"])
SIZE = 40_000


def event(operator=ot.Less, threshold=0.0, function=FUNCTION, law=None):
    inputs = law if isinstance(law, ot.RandomVector) else ot.RandomVector(law or ot.Normal(2))
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), operator(), threshold)


def union():
    inputs = ot.RandomVector(ot.Normal(2))
    other = ot.SymbolicFunction(["a", "b"], ["b - 0.2 * a"])
    return ot.UnionEvent([event(law=inputs), event(ot.Greater, 2.0, other, inputs)])


def with_domain():
    algo = otmrm.MonotonicReliabilityAlgorithm(event(), [1, -1])
    algo.setMonotonicityDomain({"b": (-2.5, 3.0)})
    return algo


def of(formula, directions, law=None):
    function = ot.SymbolicFunction(["a", "b"], [formula])
    return otmrm.MonotonicReliabilityAlgorithm(function, law or ot.Normal(2), directions)


QUESTIONS = {
    "under": lambda: otmrm.MonotonicReliabilityAlgorithm(event(), [1, -1]),
    "over": lambda: otmrm.MonotonicReliabilityAlgorithm(event(ot.Greater, 5.0), [1, -1]),
    "union": lambda: otmrm.MonotonicReliabilityAlgorithm(union(), [1, -1]),
    "domain": with_domain,
    "peak": lambda: of("3 - abs(a - 0.3) - b", [otmrm.Peak(0.3), -1]),
    "valley": lambda: of("1 + a^2 - b", [otmrm.Valley(0.0, symmetric=True), -1]),
    "scenario": lambda: of(
        "2 - sin(a) - b", [0, -1], ot.JointDistribution([ot.Binomial(2, 0.4) * 1.1, ot.Normal()])
    ),
    "low quantile": lambda: otmrm.MonotonicQuantileAlgorithm(FUNCTION, ot.Normal(2), [1, -1], 0.05),
    "high quantile": lambda: otmrm.MonotonicQuantileAlgorithm(FUNCTION, ot.Normal(2), [1, -1], 0.9),
    "expectation": lambda: otmrm.MonotonicExpectationAlgorithm(
        STEP, ot.Normal(2), [1, -1], ot.Interval(0.0, 1.0)
    ),
}


def result_of(name):
    algo = QUESTIONS[name]()
    return run(configured(algo, 60, None if name == "expectation" else otmrm.UniformStrategy(), 5))


def plant(monkeypatch, change):
    """Make the run misread the law of its second input."""
    usual = cube._axis

    def misread(law, sign, name):
        return usual(change(law) if name == "b" else law, sign, name)

    monkeypatch.setattr(cube, "_axis", misread)


@pytest.mark.filterwarnings("ignore:The mass outside", "ignore:The independent checker disagrees")
@pytest.mark.parametrize("name", QUESTIONS)
def test_true_bounds_agree_and_an_error_in_a_law_is_caught(name, monkeypatch):
    verdict = result_of(name).checkBounds(SIZE)
    assert isinstance(verdict, ot.TestResult)
    assert verdict.getBinaryQualityMeasure()
    # One shift makes the lower bound false, and the other the upper one.
    for shift in (-0.8, 0.8):
        with monkeypatch.context() as patch:
            plant(patch, lambda law, shift=shift: ot.Normal(shift, 1.0))
            assert not result_of(name).checkBounds(SIZE).getBinaryQualityMeasure()


@pytest.mark.filterwarnings("ignore:The independent checker disagrees")
@pytest.mark.parametrize("name", ["under", "over", "union", "high quantile"])
def test_an_error_in_an_orientation_is_caught(name, monkeypatch):
    def reversing(distribution, directions, sign, names):
        return pieces.whole_cube(distribution, [directions[0], -directions[1]], sign, names)

    monkeypatch.setattr(problem, "whole_cube", reversing)
    algo = configured(QUESTIONS[name](), 40, otmrm.UniformStrategy())
    algo.setDirectionCheck(False)
    assert not run(algo).checkBounds(SIZE).getBinaryQualityMeasure()


def test_it_leaves_the_random_state_and_says_what_it_cannot_see():
    result = result_of("under")
    ot.RandomGenerator.SetSeed(3)
    expected = list(ot.RandomGenerator.Generate(3))
    ot.RandomGenerator.SetSeed(3)
    first = ot.RandomGenerator.Generate()
    assert "about 0.003" in " ".join(str(result.checkBounds(10_000)).split())
    assert [first, *ot.RandomGenerator.Generate(2)] == expected
    with pytest.raises(ValueError, match="size"):
        result.checkBounds(0)


def scanned_law():
    bent = ot.CompositeDistribution(ot.SymbolicFunction(["x"], ["x + 0.1 * sin(x)"]), ot.Normal())
    return ot.JointDistribution([ot.Normal(), bent])


def test_a_scanned_law_is_named_in_the_summary_and_a_trusted_one_is_not():
    summary = " ".join(str(run(configured(of("2.5 + a - b", [1, -1], scanned_law()), 12))).split())
    assert "The law of 'b' has a function that was scanned at" in summary
    assert "The bounds agree with" in summary
    assert "The law of" not in str(result_of("under"))


def test_a_run_withdraws_its_claims_if_its_own_check_fails(monkeypatch):
    plant(monkeypatch, lambda law: law - 0.8 if "Composite" in repr(law) else law)
    algo = configured(of("2.5 + a - b", [1, -1], scanned_law()), 60, otmrm.UniformStrategy(), 5)
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        result = pickle.loads(pickle.dumps(run(algo)))
    assert bounds(result) == ends(result.getConfidenceInterval()) == (0.0, 1.0)
    assert result.getCallsNumber() == len(result.getInputSample()) == 60
    assert "to sign nothing" in " ".join(str(result).split())
    assert not result.checkBounds(SIZE).getBinaryQualityMeasure()
    assert np.diff(ends(result.computeBounds(ot.Normal(2)))) < 0.2
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        assert ends(result_of("under").computeBounds(scanned_law())) == (0.0, 1.0)


class Die(ot.PythonDistribution):
    """OpenTURNS draws it with a solver, which lands beside the atoms."""

    def __init__(self):
        super().__init__(1)

    def computeCDF(self, x):
        return min(max(np.floor(x[0]) + 1.0, 0.0), 4.0) / 4.0

    def computePDF(self, x):
        return 0.25 * (x[0] in range(4))

    def isDiscrete(self):
        return True

    def getSupport(self, interval):
        return ot.Sample([[0.0], [1.0], [2.0], [3.0]])

    def getRange(self):
        return ot.Interval(0.0, 3.0)


FAR = ot.TruncatedDistribution(ot.Normal(), 7.0, ot.TruncatedDistribution.LOWER)


@pytest.mark.parametrize(
    ("law", "limit", "size"),
    [(FAR, 7.7, SIZE), (FAR * 2.0, 15.4, SIZE), (ot.Distribution(Die()), 0.5, 2000)],
    ids=["far tail", "scaled far tail", "solved atoms"],
)
@pytest.mark.filterwarnings("ignore:The tail of the law")
def test_an_inexact_sampler_raises_no_alarm(law, limit, size, monkeypatch):
    monkeypatch.setattr("otmrm._algorithms.checking._QUICK_SIZE", size)
    function = ot.SymbolicFunction(["x"], [f"{limit} - x"])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, law, [-1])
    result = run(configured(algo, 25, otmrm.UniformStrategy()))
    assert 0.0 < bounds(result)[1] < 1.1 * bounds(result)[0]
    assert result.checkBounds(size).getBinaryQualityMeasure()


RARE = 1e-9


def from_calls(function, law, points):
    """A result that rests on these calls alone."""
    algo = otmrm.MonotonicReliabilityAlgorithm(function, law, [1] * law.getDimension())
    slow = function.getCode() if isinstance(function, otmrm.GreyBoxFunction) else function
    algo.setInitialSample(points, slow(points))
    algo.setMaximumCallsNumber(0)
    return run(algo)


def skewed(size):
    return ot.JointDistribution(
        [ot.LogNormal(), ot.Gumbel(), ot.Uniform(1, 2), ot.Gamma(2, 1)] * 3
    ).getMarginal(range(size))


def system(kind, size):
    """One call proves all the failures of a parallel system, or the safe set of a series one."""
    law, names = skewed(size), [f"x{index}" for index in range(size)]
    level = RARE / size if kind == "min" else RARE ** (1 / size)
    corner = [law.getMarginal(index).computeQuantile(level)[0] for index in range(size)]
    parts = ", ".join(f"{name} - {x!r}" for name, x in zip(names, corner, strict=True))
    function = formulas(names, margin=f"{kind}({parts}, {parts})")
    return from_calls(function, law, [np.nextafter(corner, np.inf if kind == "min" else -np.inf)])


def staircase(law):
    """Two inputs, with calls on either side of their sum's limit."""
    limit = -np.sqrt(3.0) * law.getMarginal(0).computeQuantile(RARE)[0]
    firsts = np.linspace(-0.9, -0.1, 60) * limit
    points = [[x, -limit - x + way] for x in firsts for way in (-0.01, 0.01)]
    points += [[-limit, 0.01], [0.01, -limit]]
    return from_calls(formulas(["a", "b"], margin=f"{limit} + a + b"), law, points)


def grey_sum(size):
    names, index = [f"x{index}" for index in range(size)], stats.norm.isf(RARE)
    before = formulas(names, load=f"({' + '.join(names)}) / sqrt({size})")
    after = formulas([*names, "effect"], margin=f"{index} + effect")
    model = otmrm.GreyBoxFunction(formulas(["load"], effect="load"), [1], after, before)
    return from_calls(model, ot.Normal(size), [[-index - 1e-6], [-index + 1e-6]])


HALF = ot.CorrelationMatrix([[1.0, 0.5], [0.5, 1.0]])
# Each with the ends that the calls make sharp. A grey box's own are not, so it is given others.
RARE_CASES = {
    "series of 1": (lambda: system("min", 1), [1]),
    "series of 10": (lambda: system("min", 10), [1]),
    "parallel of 4": (lambda: system("max", 4), [0]),
    "parallel of 10": (lambda: system("max", 10), [0]),
    "normal pair": (lambda: staircase(ot.Normal([0, 0], [1, 1], HALF)), [0, 1]),
    "student pair": (lambda: staircase(ot.Student(8, [0, 0], [1, 1], HALF)), [0, 1]),
    "grey sum of 10": (lambda: grey_sum(10), [0, 1]),
}


@pytest.mark.slow_if(lambda name: name in ("student pair", "grey sum of 10"))
@pytest.mark.parametrize("name", RARE_CASES)
def test_a_factor_of_2_is_seen_at_one_in_a_billion(name):
    def agreements(row):
        result._found = replace(found, rows=[tuple(row)], records=[])
        return [each.agrees for each in result.checkBounds(SIZE).findings[1:3]]

    make, sharp = RARE_CASES[name]
    found = (result := make())._found
    row = np.array([0.9999, 1.0001]) * RARE if "grey" in name else np.array(found.rows[0])
    assert ((row[sharp] > 0.3 * RARE) & (row[sharp] < 10.0 * RARE)).all()
    assert agreements(row) == [True, True]
    row[sharp] *= np.array([2.0, 0.5])[sharp]
    assert agreements(row) == [end not in sharp for end in (0, 1)]


def test_a_slow_run_gives_its_quick_check_the_time_to_see_a_rare_error(monkeypatch):
    # On a busy machine, two seconds might not be enough.
    monkeypatch.setattr(checking, "_QUICK_SECONDS", 100.0)
    result = system("min", 3)
    found = replace(result._found, rows=[(0.0, 0.5 * RARE)], records=[])
    assert checking.objection(result._problem, found, 0.0)[1] is None
    assert checking.objection(result._problem, found, 3600.0)[1] is not None


class Drawn(ot.PythonDistribution):
    """A uniform law whose sampler takes from the random streams of Python and NumPy."""

    def __init__(self):
        super().__init__(1)

    def computeCDF(self, x):
        return min(max(x[0], 0.0), 1.0)

    def computePDF(self, x):
        return float(0.0 <= x[0] <= 1.0)

    def getRange(self):
        return ot.Interval(0.0, 1.0)

    def getSample(self, size):
        return (np.random.random((size, 1)) + random.random()) % 1.0


def test_the_quick_check_moves_no_random_stream():
    def states():
        own = list(ot.RandomGenerator.GetState().getBuffer())
        return (
            own,
            ot.RandomGenerator.GetState().getIndex(),
            random.getstate(),
            str(np.random.get_state()),
        )

    function = ot.SymbolicFunction(["x"], ["x - 0.1"])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Distribution(Drawn()), [1])
    configured(algo, 6).run()
    before = states()
    assert "The bounds agree with" in " ".join(str(algo.getResult()).split())
    assert states() == before


def test_a_checker_that_breaks_down_costs_no_result(monkeypatch):
    monkeypatch.setattr(checking, "check", lambda *_: 1 / 0)
    with pytest.warns(RuntimeWarning, match="could not run.*ZeroDivisionError"):
        assert bounds(result_of("under"))[1] < 0.1


def test_a_parameter_that_is_set_for_the_next_study_raises_no_alarm():
    whole = formulas(["R", "S", "stress", "k"], margin="k * R - stress")
    after = ot.ParametricFunction(whole, [3], [1.0])
    model = otmrm.GreyBoxFunction(formulas(["S"], stress="S"), [1], after)
    algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal([5, 2], [0.6, 0.8]), [1, -1])
    configured(algo, 6).run()
    after.setParameter([0.5])
    result = algo.getResult()
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert bounds(each)[1] < 0.1
        assert each.checkBounds(SIZE).getBinaryQualityMeasure()
    assert list(after.getParameter()) == [0.5]
