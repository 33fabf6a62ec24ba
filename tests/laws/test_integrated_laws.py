"""Laws that are integrated, scanned or too large to list, each against a tail known otherwise."""

import contextlib
import pickle
import shutil

import numpy as np
import openturns as ot
import pytest
from scipy import integrate, special, stats
from support import DATA, bounds, holds, reliability, run

import otmrm
from benchmarks import problems
from otmrm._laws.axes import make_axis
from otmrm._laws.margins.reading import read_law

LEVELS = np.array([0.4, 0.03, 1e-3, 1e-6, 1e-9])
N, U = ot.Normal, ot.Uniform
Combination = getattr(ot, "LinearCombinationDistribution", None) or ot.RandomMixture
Compound = next(
    getattr(ot, f"{name}Distribution")
    for name in ("Compound", "Deconditioned", "Conditional")
    if hasattr(ot, f"{name}Distribution")
)
slow = pytest.mark.slow


def function_of(formula, law):
    return ot.CompositeDistribution(ot.SymbolicFunction(["x"], [formula]), law)


def compound(given, prior, *formulas):
    names = ["t", "s", "r"][: prior.getDimension()]
    return Compound(given, prior, ot.SymbolicFunction(names, list(formulas)))


def posterior(model, observations):
    if not hasattr(ot, "PosteriorDistribution"):
        pytest.skip("this version of OpenTURNS has no posterior law")
    return ot.PosteriorDistribution(model, ot.Sample([[each] for each in observations]))


def tails(law):
    """A reference gives P(X <= x) and P(X > x)."""
    return lambda x: np.array([law.cdf(x), law.sf(x)])


def normal(x):
    return special.ndtr([x, -x])


def uniform(x, low, high):
    return np.clip(np.array([x - low, high - x]) / (high - low), 0.0, 1.0)


def averaged(given, low, high, corners=lambda x: ()):
    """The mean of given(x, t) over a uniform t, by QUADPACK."""

    def side(x, index):
        def term(t):
            return given(x, t)[index] / (high - low)

        points = [t for t in corners(x) if low < t < high] or None
        found = integrate.quad(
            term, low, high, points=points, epsabs=0, epsrel=1e-10, full_output=1
        )
        return found[0]

    return lambda x: np.array([side(x, 0), side(x, 1)])


def blend(*parts):
    return lambda x: sum(weight * part(x) for weight, part in parts)


def window(low, high):
    """The law of a Normal variable that is replaced by 9 between two points."""
    mass = stats.norm.sf(low) - stats.norm.sf(high)

    def reference(x):
        passed = stats.norm.sf(low) - stats.norm.sf(np.clip(x, low, high))
        return normal(x) + np.array([mass * (x >= 9) - passed, mass * (x < 9) - (mass - passed)])

    return reference


RATIO = averaged(lambda x, t: uniform(x * t, 1, 2), 3, 4, corners=lambda x: (1 / x, 2 / x))
LOAD = averaged(lambda x, t: tails(stats.gumbel_r(10, 2))(x / t), 0.8, 1.2)
GEOMETRIC = tails(stats.geom(1e-6))
PAIR = ot.JointDistribution([U(0, 1), U(1, 2)])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)

# The law, its reference, and the relative width that is allowed to the enclosure of a tail.
CASES = {
    "ratio": (lambda: U(1, 2) / U(3, 4), RATIO, 1e-7),
    "scaled ratio": (
        lambda: (U(1, 2) / U(3, 4)) * -1e-12,
        lambda x: RATIO(x / -1e-12)[::-1],
        1e-7,
    ),
    "ratio across 0": (lambda: N() / N(), tails(stats.cauchy()), 1e-7),
    "load and factor": (lambda: ot.Gumbel(2, 10) * U(0.8, 1.2), LOAD, 1e-7),
    "product across 0": (
        lambda: N() * U(-1, 2),
        averaged(lambda x, t: normal(x / abs(t)), -1, 2, corners=lambda x: (0,)),
        1e-7,
    ),
    "difference": (lambda: ot.Gumbel() - ot.Gumbel(), tails(stats.logistic()), 1e-7),
    "narrow term": (
        lambda: ot.Logistic() + U(0, 1e-6),
        averaged(lambda x, t: special.expit([x - t, t - x]), 0, 1e-6),
        1e-7,
    ),
    "nested": (
        lambda: ot.ProductDistribution(N(), N()) + ot.ProductDistribution(N(), N()),
        tails(stats.laplace()),
        1e-6,
    ),
    "product with an atom": (
        lambda: ot.ProductDistribution(function_of("max(x, 2)", U(1, 3)), N()),
        blend((0.5, lambda x: normal(x / 2)), (0.5, averaged(lambda x, t: normal(x / t), 2, 3))),
        1e-7,
    ),
    "rare success": (lambda: ot.Geometric(1e-6), GEOMETRIC, 1e-9),
    "scaled rare success": (
        lambda: ot.Geometric(1e-6) * 0.25 + 3.0,
        lambda x: GEOMETRIC((x - 3) * 4),
        1e-9,
    ),
    "large Polya": (
        lambda: (getattr(ot, "Polya", None) or ot.NegativeBinomial)(3.0, 1 - 2**-20),
        tails(stats.nbinom(3, 2**-20)),
        1e-7,
    ),
    "uncertain mean": (lambda: compound(N(), N(0, 3), "t", "4"), lambda x: normal(x / 5), 1e-7),
    "uncertain precision": (
        lambda: compound(N(), ot.Gamma(2.5, 2.5), "0", "1 / sqrt(t)"),
        tails(stats.t(5)),
        1e-7,
    ),
    "uncertain rate": (
        lambda: compound(ot.Poisson(), ot.Gamma(3.0, 0.5), "t"),
        tails(stats.nbinom(3, 1 / 3)),
        1e-7,
    ),
    "narrow sector": (
        lambda: compound(N(), U(0, 360), "if(t > 110 and t < 110.01, 30, 20)", "3"),
        blend((1 / 36e3, tails(stats.norm(30, 3))), (1 - 1 / 36e3, tails(stats.norm(20, 3)))),
        1e-7,
    ),
    "uncertain end": (
        lambda: compound(U(), U(1, 2), "0", "t"),
        averaged(lambda x, t: uniform(x, 0, t), 1, 2, corners=lambda x: (x,)),
        1e-2,
    ),
    "two parameters": (
        lambda: compound(N(), PAIR, "t", "s"),
        averaged(lambda x, s: normal((x - 0.5 - 0.5 * NODES) / s) @ WEIGHTS / 2, 1, 2),
        3e-2,
    ),
    "dependent parameters": (
        lambda: compound(N(), N([0, 0], ot.CovarianceMatrix(2, [1, 0.5, 0.5, 1])), "t + s", "1"),
        lambda x: normal(x / 2),
        1e-2,
    ),
    "posterior mean": (
        lambda: posterior(compound(N(), N(), "t", "1"), np.linspace(0.0, 2.0, 99)),
        tails(stats.norm(0.99, 0.1)),
        1e-7,
    ),
    "posterior chance": (
        lambda: posterior(compound(ot.Bernoulli(), ot.Beta(0.5, 2, 0, 1), "t"), [0, 0, 0]),
        tails(stats.beta(0.5, 5)),
        1e-7,
    ),
    "posterior end": (
        lambda: posterior(compound(U(), U(1, 4), "0", "t"), [0.3, 1.7]),
        lambda x: uniform(-1 / x, -1 / 1.7, -1 / 4),
        1e-7,
    ),
    "written regime": (
        lambda: function_of("if(x > 1 and x < 1.000001, 9, x)", N()),
        window(1, 1.000001),
        1e-6,
    ),
    "hidden regime": (
        lambda: function_of("if(abs(3 * x - 1.1) < 1.5e-4, 9, x)", N()),
        window(1.09985 / 3, 1.10015 / 3),
        1e-6,
    ),
    "small step back": (
        lambda: function_of("x - 1e-6 * (7 * x > 1e-2)", U(0, 1)),
        lambda x: uniform(x, 0, 1 / 700) / 700 + uniform(x + 1e-6, 1 / 700, 1) * 699 / 700,
        1e-6,
    ),
    "many turns": (
        lambda: function_of("sin(x)", U(0, 240 * np.pi)),
        lambda x: np.arccos(np.clip([-x, x], -1, 1)) / np.pi,
        1e-6,
    ),
}
COUNTS = ("rare success", "scaled rare success", "large Polya", "uncertain rate")
SLOW = ("nested", "uncertain end", "two parameters", "dependent parameters", "many turns")
SLOW += ("uncertain precision", "posterior chance", "posterior end", "large Polya")


@pytest.mark.parametrize("name", [pytest.param(n, marks=[slow] * (n in SLOW)) for n in CASES])
def test_the_corners_enclose_the_true_tails_closely(name):
    build, reference, width = CASES[name]
    law = read_law(build())
    for side, sign in enumerate((1.0, -1.0)):
        axis = pickle.loads(pickle.dumps(make_axis(law, sign)))
        values = axis.physical(LEVELS)
        assert axis.supports(values).all()
        for level, x, bottom, top in zip(LEVELS, values, *axis.corners(values), strict=True):
            before = x - (0.125 if name in COUNTS else np.spacing(abs(x)))
            start, stop = sorted(reference(point)[side] for point in (before, x))
            # The references are right to this much, and to the rounding of their argument.
            assert bottom >= start * (1 - 1e-9) - 1e-15, (sign, level)
            assert top <= stop * (1 + 1e-9) + 1e-15, (sign, level)
            slack = width * level + 4 * axis.error + 1e-12
            assert bottom - slack <= start <= level + slack, (sign, level)
            assert top + slack >= stop >= level - slack, (sign, level)
        assert axis.error < (1e-5 if name == "many turns" else 1e-9)
        assert bool(axis.caveats) == (name not in COUNTS[:3])


def beside_normal(law, formula, calls):
    case = problems.symbolic(formula, ot.JointDistribution([law, N()]), None, [1, 1])
    return reliability(case, calls, otmrm.UniformStrategy())


def test_a_run_on_a_ratio_has_true_bounds_and_says_what_they_rest_on():
    result = run(beside_normal(U(1, 2) / U(3, 4), "x0 - 0.28 + 0.01 * x1", 40))
    truth = integrate.quad(lambda y: RATIO(0.28 - 0.01 * y)[0] * stats.norm.pdf(y), -9, 3)[0]
    assert holds(result, truth)
    assert "The law of 'x0' was integrated numerically" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "law",
    [N() * 2.0, ot.TruncatedNormal(), ot.Poisson(3).sqrt(), ot.MaximumDistribution(ot.Gumbel(), 9)],
    ids=["scaled", "truncated", "function of atoms", "maximum"],
)
def test_a_closed_form_has_no_caveat(law):
    assert make_axis(law, 1.0).caveats == ()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda law: law * -2.0,
        lambda law: ot.TruncatedDistribution(law, ot.Interval(0.0, 1.0)),
        lambda law: ot.Mixture([law, N()]),
        lambda law: ot.MaximumDistribution(law, 3),
        lambda law: ot.ProductDistribution(law, U(1, 2)),
        lambda law: function_of("2 * x", law),
    ],
    ids=["scaled", "truncated", "mixed", "maximum", "product", "function"],
)
def test_a_caveat_outlives_what_is_made_of_its_law(wrap):
    law = ot.MeixnerDistribution()
    (caveat,) = make_axis(law, 1.0).caveats
    assert caveat.startswith("was measured at")
    assert caveat in make_axis(wrap(law), 1.0).caveats


# Each with the bounds that the version which wrote it gave.
JOURNALS = {
    "ratio-law-v1": (lambda: U(1, 2) / U(3, 4), "", (0.0109738227, 0.0511554573)),
    "geometric-law-v1": (lambda: ot.Geometric(1e-6), "1e-6 * ", (0.00493952072, 0.101587969)),
    "compound-law-v1": (
        lambda: compound(ot.Poisson(), ot.Gamma(3, 1), "t"),
        "",
        (0.00674666752, 0.0158122579),
    ),
    "rounded-law-v2": (lambda: function_of("rint(100*x)", N()), "", (0.331131057, 0.525206808)),
    "saturated-law-v2": (lambda: function_of("tanh(5*x)", N()), "", (0.0251714897, 0.346795502)),
}


@pytest.mark.slow_if(lambda name: name.startswith(("compound", "saturated")))
@pytest.mark.versioned
@pytest.mark.parametrize("name", JOURNALS)
def test_an_old_journal_keeps_its_calls_and_its_bounds(name, tmp_path):
    build, factor, known = JOURNALS[name]
    algo = beside_normal(build(), f"1.5 + {factor}x0 + x1", 12)
    algo.setJournalFile(shutil.copy(DATA / f"{name}.jsonl", tmp_path))
    # Format 2 misplaced 1e-5 of these two laws, so its draws are not those of the present ones.
    afresh = "v2" in name
    with pytest.warns(RuntimeWarning, match="afresh") if afresh else contextlib.nullcontext():
        result = algo.getResult()
    assert (result.getCallsNumber(), "No random draw" in str(result)) == (12, afresh)
    assert bounds(result) == pytest.approx(known, rel=1e-4 if "v2" in name else 1e-7)
