import pickle
import shutil

import numpy as np
import openturns as ot
import pytest
from dependent_laws import accepted_by_version_1, correlation, elliptical, equal, linear, waves
from openturns.usecases import cantilever_beam
from scipy import stats
from support import (
    DATA,
    RISK,
    Counted,
    assert_unbiased,
    bounds,
    configured,
    covers,
    digest,
    ends,
    holds,
    quantile,
    reliability,
    run,
    stored_by_1_24,
)

import otmrm
from benchmarks import problems

UNIFORM = otmrm.UniformStrategy()
COPULAS = [
    ot.ClaytonCopula(2.0),
    ot.ClaytonCopula(-0.3),
    ot.GumbelCopula(1.8),
    ot.FrankCopula(-4.0),
    ot.PlackettCopula(3.0),
]
conditional_laws = pytest.mark.skipif(
    not hasattr(ot, "JointByConditioningDistribution"), reason="needs a newer OpenTURNS"
)


def expectation(case, budget, span=(0.0, 1.0), **settings):
    arguments = case.function, case.distribution, case.directions, ot.Interval(*span)
    return configured(otmrm.MonotonicExpectationAlgorithm(*arguments), budget, **settings)


def joint(copula):
    return ot.JointDistribution([ot.Normal()] * copula.getDimension(), copula)


def corner_case(copula, signs, t):
    """Both inputs are within t of their failing ends: a rectangle of the copula."""
    gaps = [f"x{i}" if sign > 0 else f"1 - x{i}" for i, sign in enumerate(signs)]
    box = ot.Interval([0 if s > 0 else 1 - t for s in signs], [t if s > 0 else 1 for s in signs])
    formula = f"max({', '.join(gaps)}) - {t}"
    return problems.symbolic(formula, copula, copula.computeProbability(box), signs)


def assert_solved(result, truth, ratio):
    assert holds(result, truth)
    assert result.getUpperBound() < ratio * result.getLowerBound()


@pytest.mark.slow_if(lambda signs, nu: nu is not None or signs != [1, 1])
@pytest.mark.parametrize(
    ("matrix", "signs", "nu", "probability", "ratio"),
    [
        (equal(0.6), [1, 1], None, 1e-10, 20.0),
        (equal(0.9), [1, -1], None, 1e-10, 1e4),
        (equal(0.5), [-1, -1], 10.0, 1e-10, 20.0),
        (correlation(3, 0), [1, -1, 1], None, 1e-3, 100.0),
        (correlation(4, 1), [1, 1, -1, 1], 8.0, 1e-3, 1e4),
        (correlation(6, 2), [1, -1, 1, 1, -1, -1], None, 1e-10, np.inf),
    ],
)
def test_linear_models_of_elliptical_laws(matrix, signs, nu, probability, ratio):
    result = run(reliability(linear(matrix, signs, probability, nu), 60, block=6))
    assert_solved(result, probability, ratio)
    assert covers(result, probability, 1 - RISK)


@pytest.mark.parametrize("copula", COPULAS, ids=str)
def test_copulas_of_either_sign_between_opposite_directions(copula):
    case = corner_case(copula, [1, -1], 0.5)
    assert_solved(run(reliability(case, 36, UNIFORM, block=4)), case.probability, 5.0)


def test_the_upper_tail_of_a_copula_is_accurate_far_out():
    theta, t = 1.8, 1e-13
    law = ot.JointDistribution([ot.Exponential()] * 2, ot.GumbelCopula(theta))
    case = problems.symbolic(
        f"{-np.log(t).item()!r} - min(x0, x1)", law, t * (2 - 2 ** (1 / theta)), [-1, -1]
    )
    assert_solved(run(reliability(case, 150, UNIFORM, block=3)), case.probability, 1.5)


@conditional_laws
def test_a_period_given_its_height():
    case = waves(19.5)
    assert_solved(run(reliability(case, 36, block=12)), case.probability, 50.0)


def test_a_copula_may_link_discrete_and_constant_inputs():
    copula = ot.NormalCopula(ot.CorrelationMatrix(correlation(3, 0).tolist()))
    law = ot.JointDistribution([ot.Poisson(3.0), ot.Dirac(1.0), ot.Normal()], copula)
    levels = [stats.poisson.cdf(1, 3.0), stats.norm.cdf(-1.0)]
    truth = copula.getMarginal([0, 2]).computeCDF(levels)
    case = problems.symbolic("max(x0 - x1, x2 + 1)", law, truth)
    assert_solved(run(reliability(case, 40, UNIFORM)), truth, 2.0)


@pytest.mark.replication
@pytest.mark.parametrize(("strategy", "seeds"), [(UNIFORM, 20), (otmrm.GuidedStrategy(), 10)])
def test_the_estimate_is_unbiased(strategy, seeds):
    case = linear(equal(0.6), [1, -1], 0.01)
    results = [run(reliability(case, 48, strategy, block=6, seed=seed)) for seed in range(seeds)]
    assert_unbiased([result.getUnbiasedEstimate() for result in results], case.probability)


@pytest.mark.parametrize(
    "strategy",
    [
        otmrm.MonteCarloStrategy(),
        otmrm.SubsetStrategy(8),
        otmrm.MaximinStrategy(classifier=otmrm.MonotonicSVMClassifier()),
        otmrm.ImportanceStrategy(otmrm.MonotonicSVMClassifier()),
    ],
    ids=lambda strategy: strategy.getClassName(),
)
def test_every_strategy_runs(strategy):
    case = linear(equal(0.6), [1, -1], 0.01)
    result = run(reliability(case, 32, strategy, block=4))
    assert holds(result, case.probability)
    assert covers(result, case.probability, 1 - RISK)


@pytest.mark.parametrize(
    ("matrix", "nu", "strategy", "level"),
    [
        (equal(0.7), None, None, 1e-3),
        (equal(0.7), 5.0, UNIFORM, 0.99),
        (correlation(4, 0), None, UNIFORM, 0.99),
    ],
)
@pytest.mark.filterwarnings("ignore:A budget of")
def test_quantiles(matrix, nu, strategy, level):
    case = linear(matrix, [1, -1, 1, 1][: len(matrix)], level, nu)
    assert np.isfinite(bounds(run(quantile(case, 2, strategy)))).all()
    result = run(quantile(case, 24, strategy, block=12))
    assert holds(result, 0.0)
    assert covers(result, 0.0, 1 - RISK)


def test_the_expectation_keeps_its_worst_case_error():
    law = elliptical(equal(0.9))
    case = problems.symbolic("x0 - x1 > 0.3 ? 1 : 0", law, stats.norm.sf(0.3 / 0.2**0.5), [1, -1])
    results = [run(expectation(case, 8, block=8, seed=seed)) for seed in range(20)]
    assert all(holds(result, case.probability) for result in results)
    estimates = np.array([result.getExpectationEstimate() for result in results]).ravel()
    assert_unbiased(estimates, case.probability)
    assert np.std(estimates) <= results[0].getWorstCaseError()


def test_what_follows_a_run():
    case = linear(equal(0.6), [1, -1], 0.02)
    result = run(reliability(case, 52, UNIFORM, block=4))
    assert ends(result.computeBounds()) == pytest.approx(bounds(result), rel=1e-9)
    lower, upper = ends(result.computeBounds(elliptical(equal(0.4), 6.0)))
    truth = stats.t.sf(stats.norm.isf(0.02) * np.sqrt(0.8 / 1.2), 6.0)
    assert truth / 5 < lower <= truth <= upper < 5 * truth
    assert result.drawDesign().getDrawables()
    assert result.drawBoundsAgainstThreshold().getDrawables()
    bootstrap = otmrm.BootstrapBiasCorrection(result, otmrm.MonotonicSVMClassifier())
    bootstrap.setReplicatesNumber(3)
    bootstrap.run()
    assert holds(result, bootstrap.getResult().getClassifierProbability())


def test_sampled_masses_are_the_same_when_a_run_is_resumed():
    case = linear(correlation(3, 0), [1, -1, 1], 0.01, nu=5.0)
    half = reliability(case, 16, UNIFORM, block=8)
    half.run()
    half = pickle.loads(pickle.dumps(half))
    half.setMaximumOuterSampling(3)
    half.resume()
    assert digest(half.getResult()) == digest(run(reliability(case, 24, UNIFORM, block=8)))


def test_a_journal_tells_dependences_apart(tmp_path):
    laws = [joint(copula) for copula in COPULAS[1:3]]
    laws += [
        elliptical(equal(rho), nu)
        for rho, nu in ((0.5, None), (0.501, None), (0.5, 5.0), (0.5, 5.1))
    ]
    for number, law in enumerate(laws):
        for other in laws[number:]:
            algo = reliability(problems.symbolic("x0 - x1 + 3", other, None, [1, -1]), 1)
            algo.setJournalFile(tmp_path / f"{number}.jsonl")
            if other is law:
                algo.run()
                continue
            with pytest.raises(otmrm.JournalError, match="other input laws"):
                algo.run()


@pytest.mark.slow_if(lambda name: name != "probability")
@pytest.mark.versioned
@pytest.mark.parametrize("name", ["probability", "quantile", "expectation"])
def test_journals_of_version_1_are_continued(tmp_path, name):
    case = Counted(accepted_by_version_1())
    case.function.setOutputDescription(["y0"])
    algo, truth, calls = {
        "probability": (reliability(case, 28, UNIFORM), case.probability, 4),
        "quantile": (quantile(case, 28, UNIFORM), 0.0, 4),
        "expectation": (expectation(case, 24, span=(-14.0, 26.0)), 6.0, 8),
    }[name]
    algo.setJournalFile(shutil.copy(DATA / f"dependent-{name}-v1.jsonl", tmp_path))
    assert holds(run(algo), truth)
    assert len(case.points) == calls


@pytest.mark.slow
@pytest.mark.versioned
@stored_by_1_24
def test_a_pickle_of_version_1_is_continued_with_narrower_bounds():
    algo, result = pickle.loads((DATA / "dependent-probability-v1.pickle").read_bytes())
    assert algo.getResult().getCallsNumber() == result.getCallsNumber() == 24
    assert algo.getResult().getUpperBound() < result.getUpperBound()
    algo.setMaximumOuterSampling(26)
    algo.resume()
    assert algo.getResult().getCallsNumber() == 26
    assert holds(algo.getResult(), accepted_by_version_1().probability)


@pytest.mark.parametrize("by_copula", [True, False])
def test_independent_blocks(by_copula):
    first, second = COPULAS[0], ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))
    law = ot.BlockIndependentDistribution([first, second])
    if by_copula:
        law = ot.JointDistribution(
            [ot.Uniform(0, 1)] * 4, ot.BlockIndependentCopula([first, second])
        )
    truth = first.computeCDF([0.5] * 2) * second.computeCDF([0.5] * 2)
    case = problems.symbolic("max(x0, x1, x2, x3) - 0.5", law, truth)
    assert_solved(run(reliability(case, 40, UNIFORM, block=10)), truth, 30.0)


@pytest.mark.slow
@pytest.mark.versioned
def test_the_cantilever_beam_runs_as_it_is():
    beam = cantilever_beam.CantileverBeam()
    output = ot.CompositeRandomVector(beam.model, ot.RandomVector(beam.distribution))
    event = ot.ThresholdEvent(output, ot.Greater(), 0.25)
    algo = otmrm.MonotonicReliabilityAlgorithm(event, {"E": -1, "F": 1, "L": 1, "I": -1})
    result = run(configured(algo, 96, block=8))
    # Given the other inputs, the probability is a tail of the force's law.
    E, _, L, inertia = np.array(beam.distribution.getSample(50_000)).T
    forces = ot.Sample((0.25 * 3 * E * inertia / L**3)[:, None])
    tails = np.array(beam.distribution.getMarginal(1).computeComplementaryCDF(forces))
    assert_solved(result, tails.mean(), 50.0)
    deviation = np.hypot(result.getStandardDeviation(), stats.sem(tails, axis=None))
    assert abs(result.getProbabilityEstimate() - tails.mean()) < 5 * deviation


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (joint(ot.MinCopula(2)), "'x0', 'x1', a MinCopula, .* no density"),
        (joint(ot.MarshallOlkinCopula(0.5, 0.5)), "a MarshallOlkinCopula, .* no density"),
        (joint(ot.ClaytonCopula(-1.0)), "a ClaytonCopula, .* follows from the other"),
        (ot.Dirichlet([1.0, 2.0, 3.0, 4.0]), "'x0', 'x1', 'x2', a Dirichlet, .* more than two"),
        (
            joint(ot.BlockIndependentCopula([COPULAS[0], ot.MinCopula(2)])),
            "inputs 'x2', 'x3', a MinCopula",
        ),
    ],
)
def test_a_refusal_names_the_inputs_the_class_and_a_way_forward(law, cause):
    with pytest.raises(ValueError, match=f"{cause}.* Use a Normal or Student copula"):
        reliability(problems.symbolic("x0", law, None), 10)


def test_a_conditional_function_that_disagrees_with_the_density_is_refused(monkeypatch):
    right = ot.Distribution.computeConditionalCDF
    monkeypatch.setattr(
        ot.Distribution, "computeConditionalCDF", lambda *given: right(*given) ** 1.001
    )
    with pytest.raises(ValueError, match=r"AliMikhailHaqCopula, .* verified to"):
        reliability(problems.symbolic("x0", joint(ot.AliMikhailHaqCopula(0.5)), None), 10)


@conditional_laws
def test_a_conditional_law_is_refused_by_the_names_of_the_function():
    link = ot.SymbolicFunction(["a", "b"], ["a + b", "1"])
    law = ot.JointByConditioningDistribution(ot.Normal(), ot.Normal(2), link)
    function = ot.SymbolicFunction(["wind", "height", "period"], ["wind + height + period"])
    with pytest.raises(ValueError, match="'wind', 'height', 'period', a JointByConditioning"):
        otmrm.MonotonicReliabilityAlgorithm(function, law, [1, 1, 1])


def test_the_inputs_of_a_block_need_not_stand_side_by_side():
    normal = ot.NormalCopula(ot.CorrelationMatrix([[1.0, 0.7], [0.7, 1.0]]))
    copula = ot.BlockIndependentCopula([normal, ot.IndependentCopula(1)]).getMarginal([1, 2, 0])
    truth = stats.norm.cdf(-5.0 / np.sqrt(1.0 + 0.01 + 1.0 + 2.0 * 0.7))
    case = problems.symbolic("5 + x0 - 0.1 * x1 + x2", joint(copula), truth, [1, -1, 1])
    assert_solved(run(reliability(case, 50)), truth, 10.0)
