"""Dependent pairs with narrow regimes, against closed forms and quadrature."""

import itertools
import re
import shutil

import numpy as np
import openturns as ot
import pytest
from dependent_laws import elliptical, equal, linear, waves
from scipy import integrate, stats
from support import DATA, RISK, Counted, bounds, ends, holds, reliability, run

import otmrm
from benchmarks import problems
from otmrm._measure.given import Tabulated
from otmrm._problem.cube import Cube
from otmrm._proof.undecided import UndecidedSet

conditional_laws = pytest.mark.skipif(
    not hasattr(ot, "JointByConditioningDistribution"), reason="needs a newer OpenTURNS"
)
INTERVAL_OF_VERSION_2 = 5.7110771850735314e-11, 1.1366429188729673e-10
COMPASS, NORMAL = ot.Uniform(0, 360), ot.Normal()
POSITIVE_PART = ot.SymbolicFunction("u", "(u + abs(u)) / 2")
tail = stats.norm.sf


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def given(first, formulas, family=NORMAL):
    return ot.JointByConditioningDistribution(family, first, ot.SymbolicFunction(["x"], formulas))


def cube_of(law, signs=(1, -1)):
    return Cube(ot.Distribution(law), np.array(signs, float), ["a", "b"])


def assert_encloses(cube, inputs, truth, width=1e-4):
    """The mass on the failing side of both inputs. A first input of None leaves it free."""
    bottoms, tops = cube.corners(np.array([[inputs[0] or 0.5, inputs[1]]]))
    if inputs[0] is None:
        bottoms[0, 0] = tops[0, 0] = 1.0
    measure = cube.measure
    under, over = (measure.total(measure.weigh(0.0 * c.T, c.T)) for c in (tops, bottoms))
    assert (1 - width) * truth < under.low <= truth <= over.high < (1 + width) * truth


def quadrature(function, *points):
    parts = itertools.pairwise(points)
    return sum(integrate.quad(function, a, b, epsabs=1e-16, epsrel=1e-11)[0] for a, b in parts)


def sector(start, end, inside, outside):
    return f"if(x > {start} and x < {end}, {inside}, {outside})"


def wind(start, first_sign):
    law = given(COMPASS, [sector(start, start + 10, 30, 20), "3"])
    truth = tail(1) / 36 + 35 / 36 * tail(13 / 3)
    return problems.symbolic("33 - x1", law, truth, [first_sign, -1])


REGIMES = {
    "a sector far narrower than the scan's step": (
        (COMPASS, [sector(110, 110.0001, 30, 20), "1"]),
        29,
        lambda: tail(-1) / 3.6e6,
    ),
    "classes of a histogram": (
        (
            ot.Histogram([0.0, 1.0, 2.0, 3.0], [0.7, 1e-7, 0.3 - 1e-7]),
            ["if(floor(x) == 1, 10, 0)", "1"],
        ),
        11,
        lambda: 1e-7 * tail(1),
    ),
    "a sector of a hundredth of a degree": (
        (COMPASS, [sector("2 * 55", "11001 / 100", 30, 20), "3"]),
        33,
        lambda: tail(1) / 36000 + (1 - 1 / 36000) * tail(13 / 3),
    ),
    "a regime far from the other": (
        (COMPASS, [sector(110, 111, 500, 20), "3"]),
        505,
        lambda: tail(5 / 3) / 360,
    ),
    "a regime of the spread": (
        (COMPASS, ["20", sector(180, 180.5, 9, 1)]),
        33,
        lambda: tail(13 / 9) / 720,
    ),
    "a far tail": (
        (NORMAL, [sector(-5.51, -5.5, 30, 0), "1"]),
        29,
        lambda: tail(-1) * (tail(5.5) - tail(5.51)),
    ),
    "a table of sectors": (
        (COMPASS, ["20 + 5 * sin(7 * floor(x / 5))", "1"]),
        27,
        lambda: tail(7 - 5 * np.sin(7 * np.arange(72))).mean(),
    ),
    "a smooth bump": (
        (COMPASS, ["20 + 10 * exp(-((x - 100) / 0.02)^2)", "1"]),
        29,
        lambda: quadrature(lambda t: tail(9 - 10 * np.exp(-t * t)), -9, 0, 9) * 0.02 / 360,
    ),
    "kinks": (
        (COMPASS, ["20 + max(0, 10 - 100 * abs(x - 200))", "1"]),
        29,
        lambda: 2 * quadrature(lambda t: tail(100 * t - 1), 0, 0.1) / 360,
    ),
    "a narrow law at the top of a smooth link": (
        (COMPASS, ["-(x - 100)^2", "0.001"]),
        -0.01,
        lambda: 2 * quadrature(lambda t: tail(1000 * t * t - 10), 0, 0.1, 0.2) / 360,
    ),
    "another family": (
        (COMPASS, ["2", sector(110, 111, 60, 20)], ot.Gumbel()),
        64,
        lambda: stats.gumbel_r.sf([2, 22]) @ [1 / 360, 359 / 360],
    ),
    "invalid parameters at one point": (
        (NORMAL, ["0", "abs(x)"]),
        4,
        lambda: 2 * quadrature(lambda x: tail(4 / x) * stats.norm.pdf(x), 0, 2, 12),
    ),
    "no parameters in a far tail": (
        (NORMAL, ["0 * sqrt(x + 7.3) + x", "1"]),
        3,
        lambda: tail(3 / np.sqrt(2)),
    ),
}
SLOW_REGIMES = {
    "an atom of the first input": (
        (
            ot.CompositeDistribution(POSITIVE_PART, ot.Uniform(-1, 1)),
            ["if(x > 0, 0, 5)", "1"],
        ),
        7,
        lambda: (tail(2) + tail(7)) / 2,
    ),
    "a narrow component of the first input": (
        (
            ot.Mixture([ot.Normal(-9, 0.5), ot.Normal(0, 0.01), ot.Normal(9, 0.5)], [3, 1e-3, 7]),
            ["if(abs(x) < 1, 10, 0)", "1"],
        ),
        11,
        lambda: tail(1) * 1e-3 / 10.001,
    ),
    "a bounded family": (
        (COMPASS, ["0", sector(110, 111, 10, 1)], ot.Uniform()),
        6,
        lambda: 0.4 / 360,
    ),
}


@conditional_laws
@pytest.mark.parametrize("name", [*REGIMES, *map(slow, SLOW_REGIMES)])
def test_the_mass_of_a_regime_is_enclosed(name):
    law, level, truth = (REGIMES | SLOW_REGIMES)[name]
    cube = cube_of(given(*law))
    assert_encloses(cube, (None, level), truth(), 5e-3)
    assert cube.supports(np.array([[0.5, level]]))[0, 1]


@pytest.mark.slow
@conditional_laws
@pytest.mark.parametrize(("start", "first_sign"), [(100, 1), slow(250, -1)])
def test_a_wind_that_is_stronger_in_one_sector(start, first_sign):
    case = wind(start, first_sign)
    result = run(reliability(case, 30))
    assert holds(result, case.probability)
    assert re.search(r"scanned\s+at\s+200,000", str(result))
    assert result.getUpperBound() < 1.1 * result.getLowerBound()


@conditional_laws
def test_points_fall_in_a_regime_as_often_as_the_law_says():
    cube = cube_of(given(COMPASS, [sector(110, 110.1, 30, 20), "3"]))
    top = cube.corners(np.array([[360.0, 32.0]]))[1][0]
    points = UndecidedSet(cube.measure.within(np.zeros(2), top)).draw(
        2000, np.random.default_rng(0)
    )
    angles, speeds = cube.physical(points).T
    inside, masses = (angles > 110) & (angles < 110.1), (tail(2 / 3), 3599 * tail(4))
    assert stats.binomtest(int(inside.sum()), 2000, masses[0] / sum(masses)).pvalue > RISK
    assert stats.kstest(speeds[inside], stats.truncnorm(2 / 3, np.inf, 30, 3).cdf).pvalue > RISK


@conditional_laws
@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        (["0", sector(110, 111, -1, 1)], r"no valid parameters .* 3e-03, as where .* is 110\."),
        (["0", "(x - 100)^2 - 0.01"], "verified to|no valid parameters"),
        slow(["floor(1000 * x) % 2", "1"], "changes too often"),
    ],
)
def test_a_link_that_cannot_be_followed_is_refused(formulas, cause):
    try:
        law = given(COMPASS, formulas)
    except TypeError:
        pytest.skip("this OpenTURNS meets the invalid parameters itself")
    with pytest.raises(ValueError, match=cause):
        cube_of(law)


@conditional_laws
@pytest.mark.parametrize("used_on", [[0.0], [[0.0], [1.0]]])
def test_a_link_whose_parser_was_copied_after_use(used_on):
    link = ot.SymbolicFunction(["x"], [sector(110, 120, 30, 20), "3"])
    link(used_on)
    copied = link.getEvaluation()
    copied.setCheckOutput(True)
    link.setEvaluation(copied)
    law = ot.JointByConditioningDistribution(NORMAL, COMPASS, link)
    assert_encloses(cube_of(law), (None, 33), tail(1) / 36 + 35 / 36 * tail(13 / 3))


@conditional_laws
def test_only_a_regime_that_format_2_stepped_over_is_revised():
    smooth, narrow, wide = (
        cube_of(law).measure.blocks[0]
        for law in (
            waves(19.5).distribution,
            given(COMPASS, [sector(100, 110, 30, 20), "3"]),
            given(COMPASS, [sector(0, 200, 22, 20), "3"]),
        )
    )
    assert (smooth.revised, narrow.revised, wide.revised) == (False, True, False)
    assert "scanned at 200,000 points" in narrow.caveats[0]
    assert "estimated error" in narrow.caveats[1]


def test_only_an_estimated_error_has_a_caveat():
    laws = elliptical(equal(0.5)), elliptical(equal(0.5, 3), 4.0), elliptical(equal(0.5), 4.0)
    cubes = (
        Cube(ot.Distribution(law), np.ones(law.getDimension()), "abc"[: law.getDimension()])
        for law in laws
    )
    assert [len(cube.measure.blocks[0].caveats) for cube in cubes] == [0, 0, 1]


@pytest.mark.slow_if(lambda name: name == "smooth")
@pytest.mark.versioned
@conditional_laws
@pytest.mark.parametrize("name", ["smooth", "sector"])
def test_a_journal_of_format_2_keeps_its_calls_and_its_sound_claims(tmp_path, name):
    case = Counted(waves(19.5) if name == "smooth" else wind(100, 1))
    algo = reliability(case, 44)
    algo.setJournalFile(shutil.copy(DATA / f"conditional-{name}-v2.jsonl", tmp_path))
    found = algo.getResult()
    # The old run stepped over the sector, so that only the bounds are left of it.
    interval = INTERVAL_OF_VERSION_2 if name == "smooth" else bounds(found)
    assert ends(found.getConfidenceInterval()) == pytest.approx(interval, rel=1e-6)
    assert holds(run(algo), case.probability)
    assert len(case.points) <= 4


@pytest.mark.slow
def test_a_narrow_and_rare_component_of_a_mixture():
    parts = [ot.Normal(2), ot.Normal([0.3, 7.0], [0.001, 0.5])]
    truth = 1e-5 * tail(-1) * tail(-2) + (1 - 1e-5) * tail(-0.301) * tail(6)
    assert_encloses(cube_of(ot.Mixture(parts, [1 - 1e-5, 1e-5])), (0.301, 6), truth, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_block_of_an_ordinal_sum(sign):
    parts = [ot.FrankCopula(2.0), ot.ClaytonCopula(3.0), ot.IndependentCopula(2)]
    cube = cube_of(ot.OrdinalSumCopula(parts, [0.3, 0.301]), (sign, -sign))
    both = (0.6**-3 + 0.5**-3 - 1) ** (-1 / 3)
    assert_encloses(cube, (0.3006, 0.3005), 1e-3 * ((0.6 if sign > 0 else 0.5) - both))


@pytest.mark.parametrize("bins", [10, slow(100)])
def test_a_bernstein_copula(bins):
    ot.RandomGenerator.SetSeed(0)
    ranks = (elliptical(equal(0.6)).getSample(100).rank() + 0.5) / 100
    copula = ot.EmpiricalBernsteinCopula(ranks, bins, True)
    assert_encloses(cube_of(copula, (1, 1)), (0.1, 0.2), copula.computeCDF([0.1, 0.2]))


def test_a_bernstein_copula_with_uneven_bins_is_refused():
    copula = ot.EmpiricalBernsteinCopula([[0.1, 0.1], [0.2, 0.3], [0.3, 0.8], [0.9, 0.9]], 2, True)
    with pytest.raises(ValueError, match="marginals are not uniform"):
        cube_of(copula)


def test_a_table_of_the_conditional_does_not_serve_on_a_narrow_regime():
    def conditional(first, second):
        return second - 2.0 * ((first > 0.02) & (first < 0.03))

    table = Tabulated(conditional, np.array([-13.0, 0.02, 0.03, 13.0]))
    assert table.anywhere(np.array([0.025, 1.0]), np.zeros(2)) == pytest.approx([2, 0], abs=1e-6)


class Swapped(ot.PythonDistribution):
    """Independent, but on two thin strips, of which one lies low and the other high."""

    def __init__(self):
        super().__init__(2)

    def isCopula(self):
        return True

    def getRange(self):
        return ot.Interval(2)

    def computeCDF(self, point):
        u, v = np.clip(point, 0.0, 1.0)
        return u * v + max(0.002 - abs(u - 0.312), 0.0) * v * (1 - v)

    def computePDF(self, point):
        u, v = point
        return 1.0 + ((0.31 < u < 0.312) - (0.312 < u < 0.314)) * (1 - 2 * v)


@pytest.mark.slow
def test_a_copula_written_in_python():
    cube = cube_of(Swapped(), (1, 1))
    assert_encloses(cube, (0.312, 0.2), 0.312 * 0.2 + 0.002 * 0.16)


@pytest.mark.parametrize(("size", "gap"), [(2, 1e-14), slow(3, 1e-11), slow(5, 1e-13)])
def test_a_correlation_that_is_all_but_singular(size, gap):
    matrix = equal(1 - gap, size)
    case = linear(matrix, [1] * size, 1e-3)
    result = run(reliability(case, 30, otmrm.UniformStrategy(), block=5))
    assert holds(result, 1e-3)
    assert result.getLowerBound() > 1e-4
