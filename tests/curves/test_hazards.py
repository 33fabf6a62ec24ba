"""Tables of hazard, against their definition in mpmath, closed forms and quadrature."""

import copy
import functools
import itertools
import pickle
from dataclasses import replace

import mpmath as mp
import numpy as np
import openturns as ot
import pytest
from scipy import integrate, stats
from support import RISK, bounds, configured, ends, run

import otmrm
from otmrm._laws.axes import make_axis
from otmrm._laws.margins.numerics import quiet
from otmrm._laws.margins.reading import read_law

MANY = np.geomspace(0.01, 5.0, 3000)
TABLES = {
    "usual": ([0.05, 0.1, 0.3, 1.0], [2e-2, 6e-3, 5e-4, 4e-6]),
    "steps": ([1.0, 1.0, 2.0, 2.0, 2.0, 4.0, 4.0], [3.0, 1.0, 0.5, 0.4, 0.1, 0.01, 0.002]),
    "plateaus": ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], [0.1, 0.1, 0.01, 0.01, 1e-4, 1e-4]),
    "zeros": ([1.0, 2.0, 4.0, 8.0], [0.1, 0.01, 0.0, 0.0]),
    "step to zero": ([1.0, 2.0, 2.0], [0.1, 0.01, 0.0]),
    "atoms alone": ([1.0, 2.0, 2.0, 3.0, 4.0], [0.1, 0.1, 0.01, 0.01, 0.0]),
    "frequent": ([1e3, 1e4, 1e5], [900.0, 2.0, 1e-3]),
    "close rows": ([1.0, 1.0 + 1e-12, 2.0, 3.0], [1e-3, 1e-5, 1e-5 * (1 - 1e-12), 1e-30]),
    "many": (MANY.tolist(), (0.1 * stats.norm.sf(np.log(MANY / 0.05))).tolist()),
}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
# The fragility of the studies below is lognormal.
MEDIAN, DISPERSION = 0.4, 0.5


@functools.cache
def exact_rows(levels, rates):
    return [(mp.mpf(level), mp.mpf(rate)) for level, rate in zip(levels, rates, strict=True)]


def true_rate(table, x):
    """Written from the manual's words, one row at a time."""
    rows = exact_rows(*map(tuple, table))
    if x < rows[0][0]:
        return mp.inf if x < 0 else rows[0][1]
    place = int(np.searchsorted(table[0], x, side="right")) - 1
    (level, rate), later = rows[place], rows[place + 1 :]
    pairs = [(rows[place], later[0])] if later and later[0][1] else []
    for low, high in pairs or reversed(list(itertools.pairwise(rows[: place + 1]))):
        if rate and low[0] < high[0] and (later or low[1] > high[1]):
            return rate * (x / level) ** (mp.log(high[1] / low[1]) / mp.log(high[0] / low[0]))
    return rate


def places(table):
    levels = np.array(table[0])[:: 1 + len(table[0]) // 10]
    around = np.outer(levels, [0.5, 1 - 1e-15, 1.0, 1 + 1e-15, 1 + 1e-7, 1.3]).ravel()
    return np.unique([-1.0, 0.0, *around, 1e3 * levels[-1], 1e12 * levels[-1]]).tolist()


@tables
@quiet
def test_masses_are_enclosed_tightly_and_openturns_sees_the_same_law(table):
    hazard = otmrm.HazardCurve(*table)
    law, points = (
        read_law(ot.JointDistribution([hazard, ot.Normal()]).getMarginal(0)),
        places(table),
    )
    assert not law.caveats
    with mp.workdps(400):
        levels = {x: mp.exp(-true_rate(table, x)) for x in points} | {np.inf: mp.mpf(1)}
        spans = [*itertools.pairwise(points), *((x, np.inf) for x in points)]
        for low, high in [*spans, *((-1.0, x) for x in points[1:])]:
            lower, _, upper = law.enclose(low, high, (False, True)).tolist()
            truth = levels[high] - levels[low]
            assert lower - 1e-300 <= truth <= upper + 1e-300, (low, high)
            assert upper - lower <= 1e-9 * truth + 1e-300, (low, high)
        for x in points:
            assert hazard.computeCDF(x) == pytest.approx(float(levels[x]), rel=1e-9, abs=1e-300)
            tail = pytest.approx(float(1 - levels[x]), rel=1e-9, abs=1e-300)
            assert hazard.computeComplementaryCDF(x) == tail


@tables
def test_quantiles_invert_the_distribution_function(table):
    hazard, tails = otmrm.HazardCurve(*table), np.geomspace(1e-13, 0.999, 40)
    by_openturns = [hazard.computeQuantile(p, True)[0] for p in tails]
    for values in by_openturns, make_axis(hazard, -1.0).physical(tails):
        for p, x in zip(tails, values, strict=True):
            assert hazard.computeComplementaryCDF(x * (1 + 1e-14)) <= p * (1 + 1e-6)
            assert hazard.computeComplementaryCDF(x * (1 - 1e-14) - 1e-300) >= p * (1 - 1e-6)


def test_a_power_law_is_a_frechet_law_above_its_first_row():
    levels = np.array([0.1, 0.7, 2.0])
    hazard, frechet = otmrm.HazardCurve(levels, levels**-4.0), stats.invweibull(4.0)
    assert hazard.computePDF(1.5) == pytest.approx(frechet.pdf(1.5))
    assert hazard.computeQuantile(0.999)[0] == pytest.approx(frechet.ppf(0.999))
    assert hazard.getMean()[0] == pytest.approx(frechet.mean())
    assert hazard.getStandardDeviation()[0] == pytest.approx(frechet.std())
    ot.RandomGenerator.SetSeed(0)
    assert stats.kstest(np.ravel(hazard.getSample(5000)), frechet.cdf).pvalue > RISK


def test_the_three_kinds_of_table_agree_in_any_order():
    levels, rates = map(np.array, TABLES["zeros"])
    with np.errstate(divide="ignore"):
        curves = [
            otmrm.HazardCurve(levels[::-1], returnPeriods=1.0 / rates[::-1]),
            otmrm.HazardCurve(ot.Point(levels), probabilities=-np.expm1(-50 * rates), period=50),
            otmrm.HazardCurve(ot.Sample(levels[:, None]), rates.tolist()),
        ]
    for curve in curves:
        assert list(curve.getIntensities()) == levels.tolist()
        assert list(curve.getRates()) == pytest.approx(rates, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": [0.1, 0.01, 0.02]}, "rises at row 2, .* 3 is exceeded more often than 2"),
        ({"returnPeriods": [100, 10, 1000]}, "rises at row 1"),
        ({"rates": [0.1, 0.0, 0.01]}, "rises at row 2"),
        ({"rates": [0.1, np.nan, 0.01]}, "row 1, from 0, has nan"),
        ({"probabilities": [1.0, 0.5, 0.1]}, "leave it out.* row 0"),
        ({"probabilities": [40, 10, 2]}, "under 1"),
        ({"returnPeriods": [0, 10, 100]}, "returnPeriods must be positive"),
        ({"rates": [0.1, 0.1, 0.1]}, "no slope"),
        ({"rates": [0, 0, 0]}, "ever exceeded"),
        ({"rates": [0.1, 0.01]}, "same length"),
        ({"rates": [0.1, 0.01, 0.001], "period": 50}, "probabilities only"),
        ({"rates": [0.1, 0.01, 0.001], "intensities": [0, 1, 2]}, "intensities must be positive"),
        ({"rates": [[0.1, 1]] * 3}, "sequence of numbers"),
        ({"rates": [0.1, 0.01, 0.001], "returnPeriods": [1, 2, 3]}, "exactly one"),
        ({}, "got none"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        otmrm.HazardCurve(**{"intensities": [1, 2, 3]} | arguments)


def yearly_failure(table):
    """The mean over the capacity of the chance that the year's greatest intensity exceeds it."""

    def integrand(score):
        rate = true_rate(table, MEDIAN * np.exp(DISPERSION * score))
        return -np.expm1(-float(rate)) * stats.norm.pdf(score)

    kinks = np.log(np.array(table[0]) / MEDIAN) / DISPERSION
    return integrate.quad(integrand, -9.0, 9.0, points=kinks, epsabs=0.0)[0]


def study(hazard, *curve, budget=40):
    law = ot.JointDistribution([hazard, ot.LogNormal(np.log(MEDIAN), DISPERSION)])
    margin = ot.SymbolicFunction(["shaking", "capacity"], ["capacity - shaking"])
    kind = otmrm.MonotonicFragilityAlgorithm if curve else otmrm.MonotonicReliabilityAlgorithm
    return configured(kind(margin, law, [-1, 1], *curve), budget, block=4)


@pytest.mark.versioned
def test_it_is_an_input_of_a_run_that_is_journaled_pickled_and_reported(tmp_path):
    def started(rates):
        algo = study(otmrm.HazardCurve(TABLES["usual"][0], rates))
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    rates, truth = TABLES["usual"][1], yearly_failure(TABLES["usual"])
    result = pickle.loads(pickle.dumps(run(started(rates))))
    lower, upper = bounds(result)
    assert 0.3 * truth < lower <= truth <= upper < 3.0 * truth
    assert ends(result.computeBounds()) == pytest.approx((lower, upper))
    assert "HazardCurve of 4 rows" in str(result)
    assert "note on the law" not in str(result)
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    assert bounds(started(rates).getResult()) == (lower, upper)
    with pytest.raises(otmrm.JournalError, match="other input laws"):
        started([*rates[:-1], 5e-6]).run()


@pytest.mark.versioned
def test_it_is_copied_and_is_trusted_inside_other_laws():
    hazard = otmrm.HazardCurve(*TABLES["steps"])
    hazard.setDescription(["wind"])
    for twin in copy.copy(hazard), copy.deepcopy(hazard), pickle.loads(pickle.dumps(hazard)):
        assert (twin.getRates(), twin.getDescription()) == (hazard.getRates(), ["wind"])
    with mp.workdps(30):
        truth = float(-mp.expm1(-true_rate(TABLES["steps"], 1e4)))
    law = read_law(ot.Mixture([hazard, ot.Uniform()], [0.25, 0.75]))
    assert quiet(law.enclose)(1e4, np.inf, (False, False)) == pytest.approx(truth / 4, rel=1e-12)


def test_the_checker_sees_a_rare_bound_that_is_false_under_a_hazard():
    result = run(study(otmrm.HazardCurve([0.05, 1.0], [1e-5, 1e-9]), budget=24))
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    lower, upper = bounds(result)
    result._found = replace(result._found, rows=[(lower, 0.5 * upper)])
    wrong = [each for each in result.checkBounds(20_000).findings if not each.agrees]
    assert "tested by sampling" in [
        each.method for each in wrong if "for certain" in each.statement
    ]


def test_a_total_probability_holds_and_says_what_comes_from_beyond_the_values():
    hazard, truth = otmrm.HazardCurve(*TABLES["usual"]), yearly_failure(TABLES["usual"])
    result = run(study(ot.Dirac(0.1), "shaking", [0.15, 0.2, 0.3, 0.5, 1.0]))
    # Nearly every year is under 0.15, where the probability is only known to be under 2.5%.
    with pytest.warns(UserWarning, match=r"the upper end takes (9\d|100)% from under 0.15\."):
        assert result.computeTotalProbabilityInterval(hazard).contains([truth])
    with pytest.warns(UserWarning, match=r"lower end takes .* from over 1, and the upper end"):
        result.computeTotalProbabilityInterval(ot.Uniform(0.9, 5.0))
    with pytest.raises(TypeError, match="HazardCurve"):
        result.computeTotalProbabilityInterval(np.transpose(TABLES["usual"]))
    assert result.computeTotalProbabilityEstimate(hazard) == pytest.approx(truth, rel=0.1)
    # This one stays among the values, so there is no warning.
    inside = otmrm.HazardCurve([0.15, 0.3, 1.0], [50.0, 0.1, 0.0])
    truth = yearly_failure([list(inside.getIntensities()), list(inside.getRates())])
    assert result.computeTotalProbabilityInterval(inside).contains([truth])
