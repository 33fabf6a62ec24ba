"""The measure on the cube: masses with their errors, draws, and the domain."""

from functools import partial

import mpmath
import numpy as np
import openturns as ot
import pytest
from dependent_laws import correlation, elliptical, equal
from scipy import integrate, special, stats
from support import RISK, volume_below

from otmrm._measure import copulas
from otmrm._measure.elliptical import Elliptical
from otmrm._measure.given import Given
from otmrm._measure.measure import Measure
from otmrm._measure.pair import Pair
from otmrm._problem.cube import Cube
from otmrm._proof.envelope import Envelope
from otmrm._proof.orthants import Orthants
from otmrm._proof.pool import Mixture
from otmrm._proof.sweep import sweep_bounds
from otmrm._proof.undecided import UndecidedSet

DEVIATIONS = stats.norm.isf(RISK / 2)


def clayton(t, u, v):
    return max(u**-t + v**-t - 1, 0) ** (-1 / t)


def gumbel(t, u, v):
    return mpmath.exp(-(((-mpmath.log(u)) ** t + (-mpmath.log(v)) ** t) ** (1 / t)))


def frank(t, u, v):
    return -mpmath.log1p(mpmath.expm1(-t * u) * mpmath.expm1(-t * v) / mpmath.expm1(-t)) / t


def plackett(t, u, v):
    s = 1 + (t - 1) * (u + v)
    return (s - mpmath.sqrt(s * s - 4 * t * (t - 1) * u * v)) / (2 * (t - 1))


def ali_mikhail_haq(t, u, v):
    return u * v / (1 - t * (1 - u) * (1 - v))


def cube_of(law, signs):
    return Cube(ot.Distribution(law), np.array(signs, float), list("abcdefgh")[: len(signs)])


def mass(measure, low, high):
    return measure.total(measure.weigh(np.array(low, float)[:, None], np.array(high)[:, None]))


def block(matrix, nu=None):
    return Measure(len(matrix), [Elliptical(list(range(len(matrix))), matrix, nu)])


@pytest.mark.slow_if(lambda signs: signs[0] < 0)
@pytest.mark.parametrize(
    ("family", "formula", "thetas", "floor"),
    [
        (ot.ClaytonCopula, clayton, [-0.9, -0.3, 0.01, 2.0, 40.0], 1e-30),
        (ot.GumbelCopula, gumbel, [1.001, 1.8, 20.0], 1e-30),
        (ot.FrankCopula, frank, [-60.0, -4.0, 1e-3, 9.0], 1e-30),
        (ot.PlackettCopula, plackett, [1e-3, 0.5, 3.0, 1e4], 1e-30),
        # This one has no closed form here, and is measured.
        (ot.AliMikhailHaqCopula, ali_mikhail_haq, [0.8], 1e-13),
    ],
)
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_mass_of_a_pair_is_enclosed_in_every_tail(family, formula, thetas, floor, signs):
    corners = [(1e-11, 1e-11), (1e-10, 0.4), (0.7, 1e-10), (1e-4, 0.4), (0.7, 0.4)]
    for theta in thetas:
        measure = cube_of(family(theta), signs).measure
        for corner in corners:
            with mpmath.workdps(120):
                a, b = map(mpmath.mpf, corner)
                u, v = a if signs[0] > 0 else 1 - a, b if signs[1] > 0 else 1 - b
                truth = formula(mpmath.mpf(theta), u, v)
                truth = truth if signs[0] > 0 else v - truth
                truth = float(truth if signs[1] > 0 else a - truth)
            found = mass(measure, [0, 0], corner)
            assert found.low - 1e-100 <= truth <= found.high
            assert found.high - found.low <= 1e-5 * truth + floor


def one_factor(loadings, high):
    """The mass under a corner when the scores share one normal factor, by quadrature."""
    limits, noise = special.ndtri(high), np.sqrt(1.0 - loadings**2)
    factor = np.linspace(-14.0, 14.0, 5601)[:, None]
    masses = special.ndtr((limits - loadings * factor) / noise).prod(axis=1)
    return integrate.simpson(masses * stats.norm.pdf(factor[:, 0]), x=factor[:, 0])


@pytest.mark.parametrize(
    ("loadings", "sampled", "width"),
    [
        ([0.9, -0.8], False, 1e-10),
        ([0.9, -0.5, 0.7], False, 1e-4),
        ([0.7, -0.7, 0.7, 0.7, -0.7, 0.7], False, 1e-10),
        ([0.9, -0.5, 0.7, 0.3, -0.8, 0.6], True, 0.15),
    ],
)
def test_normal_masses_are_enclosed(loadings, sampled, width):
    loadings = np.array(loadings)
    measure = block(np.where(np.eye(len(loadings)), 1.0, np.outer(loadings, loadings)))
    assert (measure.sampled, measure.risk) == (sampled, 1e-12 * sampled)
    for first, others in ((0.5, 0.5), (1e-10, 0.9999), (1e-3, 0.3), (1e-14, 1.0)):
        corner = np.array([first] + [others] * (len(loadings) - 1))
        truth, found = one_factor(loadings, corner), mass(measure, 0.0 * corner, corner)
        assert found.low <= truth <= found.high
        assert found.high - found.low <= width * truth + 1e-26


@pytest.mark.parametrize("nu", [None, 0.7, 4.0, 200.0])
@pytest.mark.parametrize("matrix", [equal(-0.7), equal(1 - 1e-7), correlation(3, 0)])
def test_the_central_orthant_and_the_margins_of_an_elliptical_law(matrix, nu):
    measure, size = block(matrix, nu), len(matrix)
    # Sheppard's formula, which holds for every elliptical law.
    truth = 0.5**size + np.arcsin(np.triu(matrix, 1)).sum() / (2 ** (size - 1) * np.pi)
    slab = [1.0] * (size - 1) + [1e-10]
    for corner, expected in (([0.5] * size, truth), (slab, 1e-10)):
        found = mass(measure, [0] * size, corner)
        assert found.low <= expected <= found.high
        assert found.value == pytest.approx(expected, rel=0.1 if measure.sampled else 1e-4)


@pytest.mark.slow_if(lambda sign: sign < 0)
@pytest.mark.skipif(not hasattr(ot, "JointByConditioningDistribution"), reason="older OpenTURNS")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("family", "link", "reference"),
    [
        (ot.Normal(), ["x", "1 + x"], lambda x: stats.norm(x, 1 + x)),
        (ot.LogNormal(), ["x", "0.3", "1"], lambda x: stats.lognorm(0.3, 1, np.exp(x))),
        (ot.WeibullMin(), ["1 + x", "2", "-1"], lambda x: stats.weibull_min(2, -1, 1 + x)),
        (ot.Logistic(), ["x", "1 + x"], lambda x: stats.logistic(x, 1 + x)),
    ],
)
def test_the_mass_of_a_conditional_law_is_enclosed(family, link, reference, sign):
    link = ot.SymbolicFunction(["x"], link)
    cube = cube_of(ot.JointByConditioningDistribution(family, ot.Beta(2, 3, 0, 1), link), [1, sign])
    for levels in ([0.5, 0.5], [0.9, 1e-9], [1e-9, 0.5]):
        inputs = cube.physical(np.array([levels]))
        (nodes, weights), (x, y) = special.roots_sh_legendre(60), inputs[0]
        tails = reference(x * nodes).cdf(y) if sign > 0 else reference(x * nodes).sf(y)
        truth = x * weights @ (stats.beta.pdf(x * nodes, 2, 3) * tails)
        under, over = (mass(cube.measure, [0, 0], c[0]) for c in cube.corners(inputs)[::-1])
        assert 0.99 * truth < under.low <= truth <= over.high < 1.01 * truth


def test_a_conditional_that_misses_its_margin_widens_the_error():
    def wrong(first, second):
        return copulas.frank(4.0, first, second) + 1e-4

    right, off = (
        Measure(2, [Pair([0, 1], Given(c))]) for c in (partial(copulas.frank, 4.0), wrong)
    )
    truth, found = mass(right, [0, 0], [0.6, 0.3]).value, mass(off, [0, 0], [0.6, 0.3])
    assert abs(found.value / truth - 1.0) > 1e-5
    assert found.low <= truth <= found.high


CONDITIONED = (
    ot.JointByConditioningDistribution(
        ot.Gumbel(), ot.Normal(), ot.SymbolicFunction(["x"], ["exp(0.2 * x)", "x^2"])
    )
    if hasattr(ot, "JointByConditioningDistribution")
    else None
)
LAWS = {
    "normal pair": elliptical(equal(0.8)),
    "normal triple": elliptical(correlation(3, 1)),
    "sampled normal": elliptical(correlation(5, 2)),
    "sampled student": elliptical(correlation(3, 3), 2.5),
    "clayton": ot.ClaytonCopula(-0.6),
    "measured": ot.FarlieGumbelMorgensternCopula(0.9),
    "blocks": ot.BlockIndependentDistribution([ot.GumbelCopula(3.0), elliptical(equal(0.6), 3.0)]),
} | ({"conditioned": CONDITIONED} if CONDITIONED else {})


@pytest.mark.slow_if(lambda name: name in ("measured", "conditioned"))
@pytest.mark.versioned
@pytest.mark.parametrize("name", LAWS)
def test_masses_and_draws_follow_the_law_inside_a_domain(name):
    law, rng = LAWS[name], np.random.default_rng(0)
    size = law.getDimension()
    cube = cube_of(law, ([1, -1] * 3)[:size])
    measure = cube.measure.within(np.full(size, 0.02), np.full(size, 0.99))
    ot.RandomGenerator.SetSeed(0)
    sample = cube.corners(np.array(law.getSample(5000)))[1]
    undecided = UndecidedSet(measure)
    for corner in rng.uniform(0.1, 0.9, (8, size)):
        undecided.cut(corner, corner.mean() < 0.5)
    failed, safe = undecided.dominated(sample)
    outside = ~measure.contains(sample)
    assert safe[outside].all()
    assert not failed[outside].any()
    for flags, volume in ((failed, undecided.lower), (~failed & ~safe, undecided.volume)):
        assert stats.binomtest(int(flags.sum()), len(flags), volume).pvalue > RISK
    assert stats.binomtest(int(outside.sum()), len(sample), measure.outside).pvalue > RISK
    assert undecided.proved[0] <= undecided.lower <= undecided.proved[1]

    expected = 4000 / undecided.volume
    scattered = undecided.scatter(expected, rng)
    assert abs(len(scattered) - 4000) < DEVIATIONS * np.sqrt(4000 + 4000**2 / measure.sample_size)
    for points in scattered, undecided.draw(4000, rng):
        assert not np.any(undecided.dominated(points))
        for direction in np.eye(size)[-1], np.ones(size):
            reference = sample[~failed & ~safe] @ direction
            assert stats.ks_2samp(points @ direction, reference).pvalue > RISK

    # Weighted by the inverse of its density, the mixture gives the law back.
    centres = Mixture(0.5 * rng.standard_normal((3, size)), measure)
    points = centres.draw(4000, rng)
    terms = ~np.logical_or(*undecided.dominated(points)) / centres.density(points)
    assert abs(terms.mean() - undecided.volume) < DEVIATIONS * stats.sem(terms)


@pytest.mark.parametrize("nu", [None, 3.0])
def test_draws_in_a_far_box_follow_the_law(nu):
    """Given a far tail of the second axis, the first is near its conditional law."""
    measure = block(equal(-0.9), nu).within(np.zeros(2), np.array([1.0, 1e-10]))
    points = UndecidedSet(measure).draw(3000, np.random.default_rng(0))
    assert stats.kstest(points[:, 1] / 1e-10, "uniform").pvalue > RISK
    law = stats.norm() if nu is None else stats.t(nu)
    first, second = law.ppf(points.T)
    residuals = (first + 0.9 * second) / np.sqrt(0.19)
    if nu is not None:
        residuals, law = residuals / np.sqrt((nu + second**2) / (nu + 1)), stats.t(nu + 1)
    assert stats.kstest(residuals, law.cdf).pvalue > RISK


@pytest.mark.parametrize(
    ("matrix", "nu"), [(equal(-0.9999), None), (correlation(3, 5), None), (equal(-0.95), 3.0)]
)
def test_ceilings_and_chances_give_the_integrated_mass_of_any_box(matrix, nu):
    rng, size = np.random.default_rng(0), len(matrix)
    law, shape = Elliptical(list(range(size)), matrix, nu), (size, 100)
    starts = rng.normal(-1.0, 2.5, shape)
    low = np.where(rng.random(shape) < 0.3, 0.0, special.ndtr(starts))
    high = special.ndtr(starts + 10.0 ** rng.uniform(-5.0, 1.0, shape))
    high[rng.random(shape) < 0.3] = 1.0
    (masses, errors), (ceilings, notes) = law.masses(low, high), law.prepare(low, high)
    assert (masses - errors <= ceilings + 1e-15).all()
    chances = law.chances(notes.repeat(1000, axis=1), rng).reshape(shape[1], -1)
    # Hoeffding's inequality.
    allowed = ceilings * np.sqrt(np.log(2 * shape[1] / RISK) / 2000) + errors + 1e-15
    assert (np.abs(ceilings * chances.mean(axis=1) - masses) <= allowed).all()
    assert np.median((masses / ceilings.clip(1e-300))[masses > 1e-12]) > 0.3


@pytest.mark.parametrize("cap", [3, 10**6])
def test_a_domain_is_added_to_the_upper_bound_alone(cap):
    low, high = np.array([0.1, 0.0, 0.05]), np.array([1.0, 0.8, 0.9])
    measure, inside = Measure(3, domain=(low, high)), np.prod(high - low)
    points = np.random.default_rng(0).uniform(low, high, (20, 3))
    values = points.sum(axis=1)
    steps, lower, upper = sweep_bounds(Orthants.of(points, points, values), cap, measure)
    for threshold, least, most in zip(steps, lower[1:], upper[1:], strict=True):
        failed = values <= threshold
        expected = volume_below(points[failed] - low), 1.0 - volume_below(high - points[~failed])
        assert least <= expected[0] <= expected[1] <= most + 1e-15
        if cap > 3:
            assert (least, most) == pytest.approx(expected, rel=1e-9)
    undecided = UndecidedSet(measure)
    undecided.cut(low, failed=False)
    assert undecided.volume == 0.0
    assert undecided.bounds == pytest.approx((0.0, 1.0 - inside))


@pytest.mark.parametrize("measure", [Measure(2), block(equal(0.5)), block(equal(-0.5), 4.0)])
def test_the_mass_outside_a_domain_keeps_its_relative_accuracy(measure):
    outside = measure.within(np.array([1e-20, 0.0]), np.ones(2)).outside
    assert 1e-20 <= outside <= 1e-20 * (1 + 1e-6)


@pytest.mark.parametrize("measure", [Measure(2), block(equal(-0.5)), block(correlation(3, 0), 4.0)])
def test_an_envelope_is_infinite_outside_the_domain(measure):
    """The function is the first coordinate, of which the domain leaves out 0.01 and 0.2."""
    size = measure.dimension
    low, high = np.eye(size)[0] * 0.01, 1.0 - np.eye(size)[0] * 0.2
    floor, ceiling = (Envelope(measure.within(low, high), 1000, upper) for upper in (False, True))
    for value in np.linspace(0.02, 0.8, 40):
        floor.add(np.r_[value, low[1:]], value, 1.0)
        ceiling.add(np.r_[value, high[1:]], value, 1.0)
    assert floor.quantile(0.2, strict=False) == -np.inf
    assert ceiling.quantile(0.8, strict=False) == np.inf
    slack = 0.1 if measure.sampled else 0.021
    assert 0.3 - slack <= floor.quantile(0.505, strict=False) <= 0.305
    assert 0.315 <= ceiling.quantile(0.305, strict=False) <= 0.315 + slack
    values, masses = ceiling.table()
    assert (np.cumsum(masses)[:-1] <= values[:-1] - 0.01 + 1e-12).all()


@pytest.mark.parametrize("name", ["normal triple", "sampled normal", "clayton"])
def test_the_known_sides_of_a_quantile_hold_under_dependence(name):
    law = LAWS[name]
    size, order = law.getDimension(), 0.05
    cube = cube_of(law, [1] * size)
    ot.RandomGenerator.SetSeed(0)
    sample = cube.corners(np.array(law.getSample(3000)))[1]
    points = special.ndtr(np.linspace(-4, 3, 300)[:, None] + 0.3 * special.ndtri(sample[:300]))
    under, over = cube.measure.known_sides(points, order)
    assert under.any()
    assert over.any()
    least, most = stats.binom.interval(1 - RISK / 300, len(sample), order)
    assert (sample <= points[over, None]).all(axis=2).sum(axis=1).min() >= least
    assert (sample < points[under, None]).any(axis=2).sum(axis=1).max() <= most
