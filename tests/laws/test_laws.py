"""Each axis is held against a distribution function that shares no code with it."""

import copy
import functools
import pickle

import law_references as exact
import numpy as np
import openturns as ot
import pytest
from law_references import CLASSES, TOLERANCES, mp
from scipy import stats

from otmrm._laws.axes import atoms, folded_axis, make_axis
from otmrm._laws.margins.catalogue import TRUSTED
from otmrm._laws.margins.law import conditioned
from otmrm._laws.margins.measured import measure
from otmrm._laws.margins.numerics import quiet
from otmrm._laws.margins.reading import BUILT_UP, read_law
from otmrm._proof.undecided import ROUNDING

LEVELS = np.array([0.4, 1e-3, 1e-7, 1e-11])
Finite = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined
Combination = getattr(ot, "LinearCombinationDistribution", None) or ot.RandomMixture
NORMAL = ot.Normal()


@quiet
def piece(law, sign, *interval):
    """The axis of the law inside an interval, if any, and the least, best and most of its mass."""
    law = read_law(law)
    inside = conditioned(law, *interval)
    return None if inside is None else make_axis(inside, sign), law.enclose(*interval).tolist()


def cell(cdf, x, sign):
    """The true interval of the axis that a value holds."""
    x = mp.mpf(x)
    before, after = cdf(x - mp.mpf(1e-40) * (abs(x) or 1e-250)), cdf(x)
    return (before, after) if sign > 0 else (1 - after, 1 - before)


def check_axis(axis, cdf, sign, tolerance=ROUNDING, tight=True, fold=lambda x: x):
    """Its corners are certain and tight, and its values are at their coordinates."""
    values = axis.physical(LEVELS)
    assert np.isfinite(values).all()
    assert axis.supports(values).all()
    for level, x, bottom, top in zip(LEVELS, values, *axis.corners(values), strict=True):
        start, stop = map(float, cell(cdf, fold(x), sign))
        assert bottom >= start * (1 - tolerance) - 1e-35, (level, x)
        assert top <= stop * (1 + tolerance) + 1e-35, (level, x)
        if not tight:
            continue
        # No axis can do better than a few floats.
        near = [fold(x + way * 16 * np.spacing(abs(x))) for way in (-1, 1)]
        slack = 1e-8 * level + 4 * axis.error
        if not start * (1 - 1e-8) <= level <= stop * (1 + 1e-8) or bottom - start > slack:
            ends = [float(end) for y in near for end in cell(cdf, y, sign)]
            slack += max(ends) - min(ends) - (stop - start)
        assert start - slack <= level <= stop + slack, (level, x)
        assert bottom <= start + slack, (level, x)
        assert top >= stop * (1 - 1e-8) - slack, (level, x)


def check_law(law, cdf, tolerance=ROUNDING, floor=1e-13):
    law, cdf = read_law(law), functools.cache(cdf)
    for sign in (1.0, -1.0):
        axis = make_axis(law, sign)
        check_axis(axis, cdf, sign, tolerance, tight=floor is not None)
        assert floor is None or axis.error <= floor
        values = sign * axis.physical(np.array([0.0, 1e-200, 1e-20, 0.5, 1 - 1e-12, 1.0]))
        assert np.isfinite(values).all()
        assert values[2] <= values[3] <= values[4]


def reference(name, parameters):
    numbers = [p if isinstance(p, list) else mp.mpf(p) for p in parameters]
    return lambda x: CLASSES[name][0](x, *numbers)


SWEEP = [(name, p) for name, (_, sets) in CLASSES.items() for p in sets if hasattr(ot, name)]


@pytest.mark.parametrize(("name", "parameters"), SWEEP, ids=str)
def test_every_class_in_both_tails(name, parameters):
    law, cdf = getattr(ot, name)(*parameters), reference(name, parameters)
    if name == "InverseGamma" and law.getK() != parameters[0]:
        # OpenTURNS 1.20 takes them in the other order.
        law = ot.InverseGamma(*parameters[::-1])
    if parameters == CLASSES[name][1][0]:
        # The reference reads the parameters as OpenTURNS does.
        x = law.computeQuantile(0.3)[0]
        assert float(cdf(mp.mpf(x))) == pytest.approx(law.computeCDF(x), rel=1e-4)
    tolerance = TOLERANCES.get(name, ROUNDING)
    try:
        check_law(law, cdf, tolerance, floor=2e-12 if name in TRUSTED else None)
    except ValueError as error:
        if name in TRUSTED or "Give a trusted law" not in str(error):
            raise


MATRIX = ot.CovarianceMatrix(1, [2.0])
UNIVARIATE_CASES = {
    "Dirichlet": (ot.Dirichlet([2.0, 3.0]), reference("Beta", (2, 3, 0, 1))),
    "InverseWishart": (ot.InverseWishart(MATRIX, 5.0), reference("InverseGamma", (2.5, 1))),
    "Multinomial": (ot.Multinomial(30, [0.2]), reference("Binomial", (30, 0.2))),
    "Wishart": (ot.Wishart(MATRIX, 5.0), reference("Gamma", (2.5, 0.25, 0))),
}


@pytest.mark.parametrize("name", UNIVARIATE_CASES)
def test_multivariate_classes_in_dimension_1(name):
    law, cdf = UNIVARIATE_CASES[name]
    assert float(cdf(mp.mpf(0.7))) == pytest.approx(law.computeCDF(0.7), rel=1e-4)
    check_law(law, cdf)


def test_no_class_is_trusted_without_a_reference():
    assert set(TRUSTED) <= {*CLASSES, *UNIVARIATE_CASES}


# Base classes are not laws, and some of their methods never return.
ABSTRACT = ("Implementation", "EllipticalDistribution", "ContinuousDistribution")
# Their default instances have no distribution function.
EMPTY = ("CombinationsDistribution", "ParametrizedDistribution", "PosteriorDistribution")


def other_classes():
    for name, kind in vars(ot).items():
        known = name in (*TRUSTED, *CLASSES, *EMPTY) or name.endswith(ABSTRACT)
        if isinstance(kind, type) and issubclass(kind, ot.DistributionImplementation) and not known:
            try:
                law = kind()
            except (TypeError, RuntimeError, AttributeError, IndexError):
                continue
            if law.getDimension() == 1:
                yield pytest.param(law, id=name)


@pytest.mark.parametrize("law", list(other_classes()))
def test_every_other_installed_class_is_built_up_measured_or_refused(law, monkeypatch):
    measured = []
    monkeypatch.setattr(
        "otmrm._laws.margins.reading.measure", lambda law: measured.append(law) or measure(law)
    )
    try:
        axis = make_axis(law, 1.0)
    except ValueError as error:
        refusal = str(error)
    else:
        (x,) = axis.physical(np.array([0.3]))
        assert axis.corners(np.array([x]))[1] == pytest.approx(law.computeCDF(x), abs=1e-4)
        assert measured or law.getClassName() in BUILT_UP or axis.constant
        return
    assert "Give " in refusal
    assert measured or law.getClassName() in BUILT_UP


def function_of(formula, law):
    return ot.CompositeDistribution(ot.SymbolicFunction(["x"], [formula]), law)


def above(law, bound):
    return ot.TruncatedDistribution(law, bound, ot.TruncatedDistribution.LOWER)


def between(law, low, high):
    return ot.TruncatedDistribution(law, ot.Interval(low, high))


def given(cdf, low, high=None):
    """The law given that low < X <= high."""
    start, stop = cdf(mp.mpf(low)), 1 if high is None else cdf(mp.mpf(high))
    return lambda x: exact.clip((cdf(x) - start) / (stop - start))


def listed(values, law):
    """The law of values[N], for a count N of SciPy."""
    masses = [mp.mpf(mass) for mass in law.pmf(np.arange(len(values)))]
    pairs, total = list(zip(values, masses, strict=True)), mp.fsum(masses)
    return lambda x: mp.fsum(mass for value, mass in pairs if value <= x) / total


def mixed(x):
    return 0.75 * (x >= 1) + 0.25 * exact.normal(x)


def kernels(x, kernel):
    return mp.fsum(kernel((x - centre) / 0.5) for centre in CENTRES) / len(CENTRES)


def random_sum(x):
    terms = (stats.poisson.pmf(n, 3) * (1 - exact.poisson(x, 2 * n)) for n in range(1, 45))
    return 1 - mp.fsum(terms) if x >= 0 else 0


K = np.arange(300)
CENTRES = [-1.0, 0.25, 0.5, 7.0]
MIXED = ot.Mixture([ot.Dirac(1.0), NORMAL], [0.75, 0.25])
GUMBEL, POISSON = reference("Gumbel", (1, 0)), reference("Poisson", (4,))
BUILT = {
    "scaled binomial": (
        lambda: ot.Binomial(20, 0.3) * 1.1 + 300.0,
        listed(1.1 * K[:21] + 300.0, stats.binom(20, 0.3)),
    ),
    "small poisson": (lambda: ot.Poisson(100) * -1e-13, listed(-1e-13 * K, stats.poisson(100))),
    "root of a count": (lambda: ot.Poisson(3).sqrt(), listed(np.sqrt(K), stats.poisson(3))),
    "folded count": (
        lambda: function_of("abs(x - 5)", ot.Poisson(4)),
        listed(abs(K - 5), stats.poisson(4)),
    ),
    "reversed gumbel": (lambda: ot.Gumbel() * -3.0 + 1.0, lambda x: 1 - GUMBEL((1 - x) / 3)),
    "small units": (
        lambda: function_of("10^x", ot.Normal(-12, 0.2)),
        lambda x: exact.normal(mp.log10(x), -12, 0.2),
    ),
    "large units": (
        lambda: function_of("1e12 * exp(-x)", ot.Gumbel()),
        lambda x: 1 - GUMBEL(-mp.log(x / 1e12)),
    ),
    "inverse": (
        lambda: function_of("1 / x", ot.Normal(12, 1)),
        lambda x: 1 - exact.normal(1 / x, 12, 1),
    ),
    "logarithm": (
        lambda: function_of("log(x)", ot.Normal(10, 1)),
        lambda x: exact.normal(mp.exp(x), 10, 1),
    ),
    "two branches": (
        lambda: function_of("abs(x - 1)", NORMAL),
        lambda x: exact.normal(1 + x) - exact.normal(1 - x),
    ),
    "stairs": (
        lambda: function_of("floor(x)", ot.Normal(0, 2)),
        lambda x: exact.normal(mp.floor(x) + 1, 0, 2),
    ),
    "plateau": (
        lambda: function_of("max(x, 0.5)", NORMAL),
        lambda x: exact.normal(x) * (x >= 0.5),
    ),
    "function of mixed": (
        lambda: function_of("-8 * x", MIXED),
        lambda x: 1 - mixed(-x / 8 - 1e-45),
    ),
    "half normal": (lambda: above(NORMAL, 0.0), given(exact.normal, 0)),
    "far normal": (lambda: above(NORMAL, 7.0), given(exact.normal, 7)),
    "far gumbel": (lambda: between(ot.Gumbel(), 28.0, 60.0), given(GUMBEL, 28, 60)),
    "thin slice": (
        lambda: between(ot.Gamma(3, 1, -2), 0.0, 0.1),
        given(reference("Gamma", (3, 1, -2)), 0, 0.1),
    ),
    "twice truncated": (lambda: above(above(NORMAL, 3.0), 6.0), given(exact.normal, 6)),
    "open side": (
        lambda: ot.TruncatedDistribution(function_of("exp(x)", NORMAL), 0.002, 1),
        given(reference("LogNormal", (0, 1, 0)), 0, 0.002),
    ),
    "positive count": (lambda: above(ot.Poisson(4), 1.0), given(POISSON, 0)),
    "far count": (lambda: above(ot.Poisson(4), 19.5), given(POISSON, 19)),
    "atom and density": (lambda: MIXED, mixed),
    "scaled mixed": (lambda: MIXED * 0.125 + 3.0, lambda x: mixed((x - 3) * 8)),
    "atoms at the ends": (
        lambda: ot.Mixture([ot.Bernoulli(0.5), ot.Uniform(0.0, 1.0)], [2**-20, 1 - 2**-20]),
        lambda x: 2**-20 * exact.binomial(x, 1, 0.5) + (1 - 2**-20) * exact.clip(x),
    ),
    "two modes": (
        lambda: ot.Mixture([ot.Normal(-1e3, 1), ot.Gumbel()], [2**-23, 1 - 2**-23]),
        lambda x: 2**-23 * exact.normal(x + 1e3) + (1 - 2**-23) * GUMBEL(max(x, -10)),
    ),
    "many draws": (
        lambda: ot.MaximumDistribution(NORMAL, 10_000),
        lambda x: exact.normal(x) ** 10_000,
    ),
    "truncated draws": (
        lambda: ot.MaximumDistribution(above(NORMAL, 5.0), 1000),
        lambda x: given(exact.normal, 5)(x) ** 1000,
    ),
    "counted draws": (
        lambda: ot.MaximumDistribution(ot.Poisson(4), 500),
        lambda x: POISSON(x) ** 500,
    ),
    "mixed draws": (lambda: ot.MaximumDistribution(MIXED, 5), lambda x: mixed(x) ** 5),
    "unlike draws": (
        lambda: ot.MaximumDistribution([NORMAL, ot.Gumbel(), ot.Bernoulli(0.25)]),
        lambda x: exact.normal(x) * GUMBEL(x) * exact.binomial(x, 1, 0.25),
    ),
    "nested": (
        lambda: function_of("1e-12 * x^3", above(ot.MaximumDistribution(ot.Gumbel(), 50), 12.0)),
        lambda x: given(lambda t: GUMBEL(t) ** 50, 12)(mp.cbrt(x / 1e-12)),
    ),
    "count plus noise": (
        lambda: Combination([ot.Bernoulli(0.25), NORMAL], [3.0, 1.0]),
        lambda x: 0.75 * exact.normal(x) + 0.25 * exact.normal(x - 3),
    ),
    "random sum": (
        lambda: ot.DiscreteCompoundDistribution(ot.Poisson(2), ot.Poisson(3)),
        random_sum,
    ),
    "normal kernels": (
        lambda: ot.KernelMixture(NORMAL, [0.5], [[c] for c in CENTRES]),
        lambda x: kernels(x, exact.normal),
    ),
    "uniform kernels": (
        lambda: ot.KernelMixture(ot.Uniform(), [0.5], [[c] for c in CENTRES]),
        lambda x: kernels(x, lambda z: exact.clip((z + 1) / 2)),
    ),
    "parametrized": (
        lambda: ot.ParametrizedDistribution(ot.GammaMuSigma(8.0, 4.0, 0.0)),
        reference("Gamma", (4, 0.5, 0)),
    ),
    "finite": (
        lambda: Finite([[3e-15], [1e-3], [-1.0]], [0.5, 2**-30, 0.5 - 2**-30]),
        lambda x: 0.5 * (x >= 3e-15) + 2**-30 * (x >= 1e-3) + (0.5 - 2**-30) * (x >= -1),
    ),
}


@pytest.mark.parametrize("name", BUILT)
def test_built_up_laws_are_as_tight_as_plain_ones(name):
    build, cdf = BUILT[name]
    check_law(build(), cdf)


@pytest.mark.parametrize("name", ["small units", "mixed draws", "normal kernels", "far count"])
def test_axes_survive_copies_and_take_no_rows(name):
    axis = make_axis(BUILT[name][0](), -1.0)
    for other in (copy.deepcopy(axis), pickle.loads(pickle.dumps(axis))):
        assert other.physical(LEVELS).tolist() == axis.physical(LEVELS).tolist()
    none = np.empty(0)
    assert len(axis.physical(none)) == len(axis.corners(none)[0]) == len(axis.supports(none)) == 0


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_coordinate_inside_an_atom_maps_to_the_atom(sign):
    axis = make_axis(MIXED, sign)
    start, stop = map(float, cell(mixed, 1.0, sign))
    coordinates = np.array([start - 1e-15, start + 1e-9, 0.5, stop - 1e-9, stop + 1e-15])
    assert np.sign(sign * (axis.physical(coordinates) - 1.0)).tolist() == [-1, 0, 0, 0, 1]
    bottoms, tops = axis.cells(coordinates)
    assert bottoms == pytest.approx([start, start, start, start, stop])
    assert tops == pytest.approx([start, stop, stop, stop, stop])
    assert axis.has_atoms


class Written(ot.PythonDistribution):
    """A law on the line, from its distribution function alone."""

    def __init__(self, cdf):
        super().__init__(1)
        self.cdf = cdf

    def getRange(self):
        return ot.Interval([-9.0], [9.0], [False], [False])

    def computeCDF(self, x):
        return self.cdf(x[0])


class WithDensity(Written):
    def computePDF(self, x):
        return NORMAL.computePDF(x[0])


def off_by(error):
    return lambda x: NORMAL.computeCDF(x) + error * x * np.exp(-0.125 * min(x * x, 5000.0))


@pytest.mark.parametrize(
    ("written", "cdf", "floor"),
    [
        (WithDensity(off_by(0.0)), exact.normal, 1e-14),
        (WithDensity(off_by(1e-6)), exact.normal, 1e-5),
        (Written(off_by(0.0)), exact.normal, 1e-14),
        (Written(lambda x: 0.75 * (x >= 1) + 0.25 * NORMAL.computeCDF(x)), mixed, 1e-13),
    ],
    ids=["right", "slightly off", "no density", "hidden atom"],
)
def test_a_measured_law_is_widened_by_its_mismatch(written, cdf, floor):
    law = read_law(ot.Distribution(written))
    for sign in (1.0, -1.0):
        axis = make_axis(law, sign)
        check_axis(axis, cdf, sign, tight=False)
        bottoms, tops = axis.corners(axis.physical(LEVELS))
        assert axis.error <= floor
        assert (bottoms - LEVELS < 10 * floor + 1e-9 * LEVELS).all()
        assert (LEVELS - tops < 10 * floor + 1e-9 * LEVELS).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: WithDensity(off_by(1e-1)), "off by .* trusted law"),
        (lambda: Written(lambda x: np.nan if 3 < x < 6 else off_by(0.0)(x)), "NaN .* trusted law"),
        (lambda: ot.SciPyDistribution(stats.poisson(4, loc=0.5)), "trusted law"),
        (lambda: function_of("sin(1e5 * x)", ot.Uniform(0, 3)), "inside the model"),
    ],
    ids=["mismatch", "NaN", "shifted count", "wiggly"],
)
def test_a_refusal_names_a_way_out(build, message):
    with pytest.raises(ValueError, match=message):
        make_axis(ot.Distribution(build()), 1.0)


def test_a_measured_density_may_have_poles():
    law, cdf = stats.beta(0.05, 0.2), reference("Beta", (0.05, 0.2, 0, 1))
    check_law(ot.Distribution(ot.SciPyDistribution(law)), cdf, floor=None)


def test_parameters_beyond_a_closed_form_are_measured():
    law, cdf = ot.NonCentralChiSquare(0.1, 2.0), reference("NonCentralChiSquare", (0.1, 2))
    check_law(law, cdf, floor=None)


def test_a_tail_that_is_cut_short_is_allowed_for():
    cut = Written(lambda x: NORMAL.computeCDF(x) * (x > -6.0))
    check_law(ot.Distribution(cut), exact.normal, floor=None)


def test_a_count_from_scipy_is_followed_beyond_its_listed_support():
    check_law(ot.Distribution(ot.SciPyDistribution(stats.poisson(4))), POISSON)


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize(
    ("law", "cdf", "interval", "closed", "equivalent"),
    [
        (NORMAL, exact.normal, (-np.inf, -20.0), (False, True), (-100, -20)),
        (NORMAL, exact.normal, (9.0, np.inf), (True, False), (9, 100)),
        (ot.Poisson(4), POISSON, (30.0, 40.0), (False, True), (30, 40)),
        (ot.Poisson(4), POISSON, (2.0, 5.0), (True, False), (1, 4)),
        (MIXED, mixed, (1.0, 6.0), (False, True), (1, 6)),
        (MIXED, mixed, (-2.0, 1.0), (False, True), (-2, 1)),
    ],
)
def test_a_piece_has_its_own_axis_and_mass(law, cdf, interval, closed, equivalent, sign):
    axis, (lower, mass, upper) = piece(law, sign, *interval, closed)
    truth = float(cdf(mp.mpf(equivalent[1])) - cdf(mp.mpf(equivalent[0])))
    assert mass == pytest.approx(truth, rel=1e-12, abs=0.0)
    assert lower * (1 - ROUNDING) <= truth <= upper * (1 + ROUNDING) < lower * (1 + 1e-11)
    check_axis(axis, given(cdf, *equivalent), sign)
    assert axis.error < 1e-12


def test_pieces_without_mass_and_of_one_atom():
    assert piece(ot.Poisson(4), 1.0, 2.0, 3.0, (False, False))[0] is None
    assert piece(ot.Uniform(0, 1), 1.0, 1.0, 3.0, (True, True))[0] is None
    assert piece(NORMAL, 1.0, 1.0, 1.0, (True, True))[0] is None
    axis, (_, mass, _) = piece(MIXED, 1.0, 1.0, 1.0, (True, True))
    assert (axis.constant, mass) == (True, 0.75)


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize(
    ("law", "cdf", "centre"),
    [
        (ot.Gumbel(), lambda x: GUMBEL(max(x, -10)), 0.0),
        (ot.Exponential(), reference("Exponential", (1, 0)), 0.5),
        (ot.WeibullMax(1, 2, 0), reference("WeibullMax", (1, 2, 0)), 3.0),
        (ot.Poisson(4), POISSON, 2.5),
        (MIXED, mixed, 1.5),
    ],
)
def test_a_folded_axis_is_that_of_the_distance(law, cdf, centre, sign):
    def distance(d):
        return cdf(centre + d) - cdf(centre - d - mp.mpf(1e-45)) if d >= 0 else 0

    axis = folded_axis(law, sign, centre)
    check_axis(axis, distance, sign, fold=lambda x: abs(mp.mpf(x) - centre))


def test_a_folded_axis_allows_for_the_rounding_of_the_distance():
    values = np.geomspace(1e-14, 1e-9, 20)
    bottoms, tops = folded_axis(ot.Uniform(0.0, 1.0), -1.0, 3.0).corners(values)
    assert ((tops <= values) & (values <= bottoms)).all()
    assert (bottoms - tops < 4e-15).all()


def test_a_folded_axis_stays_in_the_support_and_prefers_the_allowed_side():
    levels = np.linspace(0.01, 0.99, 50)
    assert (folded_axis(NORMAL, 1.0, 1.0, (-np.inf, 1.5)).physical(levels) <= 1.5).all()
    apart = ot.Mixture([ot.Uniform(-2, -1), ot.Uniform(0, 0.5), ot.Uniform(3, 4), ot.Dirac(-0.7)])
    values = folded_axis(apart, 1.0, 0.1, (0.0, np.inf)).physical(levels)
    inside = (abs(values + 1.5) <= 0.5) | (abs(values - 0.25) <= 0.25) | (abs(values - 3.5) <= 0.5)
    assert (inside | (values == -0.7)).all()


def test_only_finite_laws_list_their_atoms():
    values, masses = atoms(ot.Binomial(3, 0.5) * -2.0)
    assert (values.tolist(), masses.tolist()) == ([-6, -4, -2, 0], [0.125, 0.375, 0.375, 0.125])
    assert atoms(between(ot.Poisson(4), 1.0, 3.0))[0].tolist() == [1, 2, 3]
    for law in (NORMAL, MIXED, ot.Poisson(4), ot.Poisson(4) * 2.0, above(ot.Poisson(4), 1.0)):
        assert atoms(law) is None
