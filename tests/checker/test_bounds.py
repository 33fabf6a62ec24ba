"""`checkBounds`, and the short check that ends a run whose law has caveats."""

import pickle

import numpy as np
import openturns as ot
import pytest
from support import bounds, configured, ends, run

import otmrm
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
