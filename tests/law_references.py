"""Distribution functions written from textbook formulas, in mpmath or through SciPy.

Each takes x, then the arguments of the class of OpenTURNS, and gives P(X <= x).
"""

import functools
import math

import mpmath
import numpy as np
from scipy import integrate, special, stats

mp = mpmath.mp.clone()
mp.dps = 50


def clip(x, low=0, high=1):
    return min(max(x, mp.mpf(low)), mp.mpf(high))


def normal(x, mu=0, sigma=1):
    return mp.ncdf(clip((x - mu) / sigma, -100, 100))


def gamma(x, k):
    if x <= 0 or x > 10 * k + 1000:
        return mp.mpf(x > 0)
    series = mp.hyp1f1(1, k + 1, x, maxterms=10**6)
    return mp.exp(k * mp.log(x) - x - mp.loggamma(k + 1)) * series


def beta(x, a, b):
    x = clip(x)
    if x > a / (a + b):
        return 1 - beta(1 - x, b, a)
    series = mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)
    return x**a * (1 - x) ** b / (a * mp.beta(a, b)) * series


def student(x, nu, mu, sigma):
    z = (x - mu) / sigma
    tail = beta(nu / (nu + z * z), nu / 2, mp.mpf(0.5)) / 2
    return tail if z < 0 else 1 - tail


def decay(x):
    return mp.exp(-clip(x, 0, 1000))


def power(x, exponent):
    return x**exponent if x > 0 else mp.mpf(0) if exponent > 0 else mp.inf


def pareto_tail(z, xi):
    return power(1 + xi * z, -1 / xi) if xi else mp.exp(-z)


def trapezoid(x, a, b, c, d):
    x = clip(x, a, d)
    rise = (min(x, b) - a) ** 2 / (2 * (b - a)) if b > a else 0
    fall = ((d - c) ** 2 - (d - max(x, c)) ** 2) / (2 * (d - c)) if d > c else 0
    return (rise + clip(x, b, c) - b + fall) / ((d + c - b - a) / 2)


def histogram(x, first, widths, heights):
    starts = np.cumsum([float(first), *widths[:-1]])
    areas = (h * clip(x - s, 0, w) for s, w, h in zip(starts, widths, heights, strict=True))
    return sum(areas) / mp.fdot(widths, heights)


def inverse_normal(x, mu, rate):
    root = mp.sqrt(rate / x)
    return mp.ncdf(root * (x / mu - 1)) + mp.exp(2 * rate / mu) * mp.ncdf(-root * (x / mu + 1))


def non_central_chi_square(x, nu, shift):
    """A Poisson mixture of Gamma laws, by their downward recurrence."""
    half, x = shift / 2, x / 2
    first, last = max(int(half - 13 * half**0.5), 0), int(half + 13 * half**0.5) + 60
    level, total = gamma(x, nu / 2 + last), 0
    weight = mp.exp(last * mp.log(half) - half - mp.loggamma(last + 1))
    step = mp.exp((nu / 2 + last - 1) * mp.log(x) - x - mp.loggamma(nu / 2 + last))
    for j in range(last, first - 1, -1):
        total += weight * level
        level, weight, step = level + step, weight * j / half, step * (nu / 2 + j - 1) / x
    return total


def smoothed_uniform(x, a, b, sigma):
    def primitive(z):
        return z * mp.ncdf(z) + mp.npdf(z)

    return sigma / (b - a) * (primitive((x - a) / sigma) - primitive((x - b) / sigma))


def truncated_normal(x, mu, sigma, a, b):
    way = -1 if a > mu else 1
    low, here, high = (mp.ncdf(way * (t - mu) / sigma) for t in (a, clip(x, a, b), b))
    return (here - low) / (high - low)


def by_quadrature(density, x, middle, low=-np.inf, high=np.inf):
    """From the nearer end, by QUADPACK."""
    ends = (low, float(x)) if x < middle else (float(x), high)
    tail = mp.mpf(integrate.quad(density, *ends, epsabs=0.0, epsrel=1e-13, limit=200)[0])
    return tail if x < middle else 1 - tail


def von_mises(x, mu, kappa):
    def density(depth):
        return math.exp(-2 * kappa * math.cos(depth / 2) ** 2) / (2 * math.pi * special.i0e(kappa))

    kappa = float(kappa)
    tail = by_quadrature(density, mp.mpf(math.pi) - abs(x - mu), np.inf, 0.0)
    return tail if x < mu else 1 - tail


def meixner(x, scale, alpha, delta, shift):
    b, d = float(alpha), float(delta)
    constant = 2 * d * math.log(2 * math.cos(b / 2)) - math.log(2 * math.pi) - math.lgamma(2 * d)

    def density(z):
        return math.exp(constant + b * z + 2 * special.loggamma(d + 1j * z).real)

    return by_quadrature(density, (x - shift) / scale, 0.0)


def from_scipy(law, x):
    below, above = law.cdf(float(x)), law.sf(float(x))
    return mp.mpf(below) if below < above else 1 - mp.mpf(above)


def summed(x, low, high, mass):
    return mp.fsum(map(mass, range(low, min(int(mp.floor(x)), high) + 1)))


@functools.cache
def harmonic(n, q, s):
    return summed(n, 1, int(n), lambda k: (k + q) ** -s)


def poisson(x, rate):
    return 1 - gamma(mp.mpf(rate), mp.floor(x) + 1) if x >= 0 else mp.mpf(0)


def binomial(x, n, p):
    k = mp.floor(x)
    return beta(1 - mp.mpf(p), n - k, k + 1) if 0 <= k < n else mp.mpf(k >= 0)


def polya(x, r, p):
    return beta(1 - p, r, mp.floor(x) + 1) if x >= 0 else mp.mpf(0)


def hypergeometric(x, n, k, m):
    n, k, m = int(n), int(k), int(m)
    return summed(x, 0, m, lambda j: math.comb(k, j) * math.comb(n - k, m - j)) / math.comb(n, m)


def skellam(x, first, second):
    x = mp.floor(x)
    counts = np.arange(int(second + 15 * second**0.5) + 60)
    weights, law = stats.poisson.pmf(counts, float(second)), stats.poisson(float(first))
    below, above = weights @ law.cdf(float(x) + counts), weights @ law.sf(float(x) + counts)
    return mp.mpf(below) if below < above else 1 - mp.mpf(above)


# For each class: its distribution function, then ordinary, narrow and oddly scaled parameters.
CLASSES = {
    "Arcsine": (
        lambda x, a, b: 2 / mp.pi * mp.asin(mp.sqrt(clip((x - a) / (b - a)))),
        [(-1, 2), (1e3, 1e3 + 1e-3), (0, 1e-12)],
    ),
    "Bernoulli": (lambda x, p: binomial(x, 1, p), [(0.3,), (1e-9,), (1 - 1e-12,)]),
    "Beta": (
        lambda x, p, q, a, b: beta((x - a) / (b - a), p, q),
        [(2, 5, -1, 3), (3000, 2000, 0, 1), (0.05, 300, 0, 1e12), (5, 0.5, -1e-12, 0)],
    ),
    "Binomial": (binomial, [(20, 0.3), (600, 0.9), (10**6, 1e-7)]),
    "Burr": (
        lambda x, c, k: 1 - (1 + power(x, c)) ** -k,
        [(3, 2), (300, 5), (0.3, 40)],
    ),
    "Chi": (lambda x, nu: gamma(x * x / 2, nu / 2), [(3,), (5000,), (0.3,)]),
    "ChiSquare": (lambda x, nu: gamma(x / 2, nu / 2), [(3,), (990,), (0.2,)]),
    "Dirac": (lambda x, point: mp.mpf(x >= point), [(2.0,), (1e-15,), (-1e12,)]),
    "Epanechnikov": (lambda x: (2 + 3 * x - x**3) / 4, [()]),
    "Exponential": (
        lambda x, rate, shift: 1 - decay(rate * (x - shift)),
        [(2, 0), (1e3, 1e3), (1e-12, -5), (1e12, 0)],
    ),
    "FisherSnedecor": (
        lambda x, m, n: beta(m * x / (m * x + n), m / 2, n / 2),
        [(4, 9), (2000, 3000), (0.5, 0.7)],
    ),
    "Frechet": (
        lambda x, scale, alpha, shift: decay(power((x - shift) / scale, -alpha)),
        [(2, 4, 1), (30, 500, 0), (1e-12, 0.5, 0)],
    ),
    "Gamma": (
        lambda x, k, rate, shift: gamma(rate * (x - shift), k),
        [(3, 2, 1), (400, 1, 0), (1e6, 1e3, 0), (0.1, 1e12, 0), (40, 1e-12, 0)],
    ),
    "GeneralizedExtremeValue": (
        lambda x, mu, sigma, xi: decay(pareto_tail((x - mu) / sigma, xi)),
        [(1, 2, 0.2), (1, 2, 0), (1e3, 0.1, 1e-9), (0, 1, -1e-6), (1e12, 1e11, -0.3)],
    ),
    "GeneralizedPareto": (
        lambda x, sigma, xi, u: 1 - pareto_tail(max(x - u, 0) / sigma, xi),
        [(2, 0.2, 1), (1, 0, 0), (1e-3, 1e-10, 5), (1e-12, -0.4, 0)],
    ),
    "Geometric": (lambda x, p: 1 - (1 - p) ** max(mp.floor(x), 0), [(0.3,), (0.999999,), (3e-3,)]),
    "Gumbel": (
        lambda x, scale, shift: decay(mp.exp((shift - x) / scale)),
        [(558, 1013), (1e-3, 1e3), (1e-12, 0)],
    ),
    "Histogram": (
        histogram,
        [(0, [1, 2, 1], [1, 3, 0.5]), (1024, [2**-10] * 3, [1e-9, 1, 1e-9]), (0, [1e12], [1])],
    ),
    "Hypergeometric": (hypergeometric, [(50, 20, 10), (2000, 1000, 120), (10**5, 30, 200)]),
    "InverseChiSquare": (lambda x, nu: 1 - gamma(1 / (2 * x), nu / 2), [(5,), (4000,), (0.5,)]),
    "InverseGamma": (
        lambda x, k, rate: 1 - gamma(1 / (rate * x), k),
        [(3, 2), (3000, 1), (0.7, 1e6)],
    ),
    "InverseNormal": (inverse_normal, [(2, 3), (30, 12000), (1, 1e6), (1e-12, 1e-14)]),
    "Laplace": (
        lambda x, mu, rate: (1 + mp.sign(x - mu) * (1 - decay(rate * abs(x - mu)))) / 2,
        [(1, 2), (1e3, 1e3), (0, 1e-12)],
    ),
    "LogNormal": (
        lambda x, mu, sigma, shift: normal(mp.log(max(x - shift, 0)), mu, sigma),
        [(1, 0.5, -1), (20, 1e-4, 0), (-28, 3, 0)],
    ),
    "LogUniform": (
        lambda x, a, b: clip((mp.log(x) - a) / (b - a)),
        [(-1, 2), (0, 1e-3), (-30, 30)],
    ),
    "Logistic": (
        lambda x, mu, scale: 1 / (1 + mp.exp((mu - x) / scale)),
        [(1, 2), (1e3, 1e-3), (0, 1e12)],
    ),
    "MeixnerDistribution": (meixner, [(1, 0.5, 2, 0), (1e-3, 0, 30, 5), (1e6, -2, 0.5, 0)]),
    "NegativeBinomial": (polya, [(3, 0.4), (3000, 0.5), (0.1, 0.99)]),
    "NonCentralChiSquare": (non_central_chi_square, [(3, 2), (5, 1000), (0.5, 1e-3), (400, 1)]),
    "NonCentralStudent": (
        lambda x, nu, delta, shift: from_scipy(stats.nct(float(nu), float(delta)), x - shift),
        [(5, 1, 0), (60, 10, 0), (2.5, -1, 1e3)],
    ),
    "Normal": (normal, [(1, 2), (1e6, 1e-3), (1e-12, 1e-13), (0, 1e12)]),
    "Pareto": (
        lambda x, scale, alpha, shift: 1 - max((x - shift) / scale, 1) ** -alpha,
        [(2, 3, 1), (1, 300, 0), (1e-12, 0.3, 0)],
    ),
    "Poisson": (poisson, [(4,), (1e5,), (1e-6,)]),
    "Polya": (polya, [(3, 0.4), (3000, 0.5), (0.1, 0.99)]),
    "Rayleigh": (
        lambda x, scale, shift: 1 - decay(max((x - shift) / scale, 0) ** 2 / 2),
        [(2, 1), (1e-3, 1e3), (1e12, 0)],
    ),
    "Rice": (
        lambda x, scale, nu: non_central_chi_square((x / scale) ** 2, 2, (nu / scale) ** 2),
        [(1, 2), (1, 60), (1e-12, 1e-13)],
    ),
    "Skellam": (skellam, [(3, 5), (300, 200), (1e-3, 40)]),
    "SmoothedUniform": (smoothed_uniform, [(1, 2, 0.5), (0, 10, 1e-4), (0, 1e9, 1e12)]),
    "SquaredNormal": (
        lambda x, mu, sigma: normal(mp.sqrt(x), mu, sigma) - normal(-mp.sqrt(x), mu, sigma),
        [(1, 2), (100, 0.01), (0, 1e-6)],
    ),
    "Student": (student, [(4, 1, 2), (400, 1e3, 1e-2), (1e5, 0, 1), (0.5, 0, 1e-12)]),
    "Trapezoidal": (trapezoid, [(0, 1, 2, 4), (1e3, 1e3, 1000.01, 1000.02), (-1e12, -1, 0, 1e-3)]),
    "Triangular": (
        lambda x, a, m, b: trapezoid(x, a, m, m, b),
        [(49, 50, 51), (1e3, 1000.001, 1000.001), (0, 0, 1e-12)],
    ),
    "TruncatedNormal": (
        truncated_normal,
        [(0, 1, -1, 2), (0, 1, 9, 12), (1e3, 1e-2, 0, 1e4), (3e-12, 1e-12, 0, 1)],
    ),
    "Uniform": (
        lambda x, a, b: clip((x - a) / (b - a)),
        [(-1, 2), (1e3, 1000.001), (0, 1e-12), (-1e12, 0)],
    ),
    "VonMises": (von_mises, [(0, 2), (1, 500), (0, 1e-3)]),
    "WeibullMax": (
        lambda x, scale, alpha, shift: decay(power((shift - x) / scale, alpha)),
        [(2, 3, 1), (30, 500, 0), (1e12, 0.4, 0)],
    ),
    "WeibullMin": (
        lambda x, scale, alpha, shift: 1 - decay(power((x - shift) / scale, alpha)),
        [(2, 3, 1), (30, 500, 0), (1e-12, 0.4, 0)],
    ),
    "ZipfMandelbrot": (
        lambda x, n, q, s: harmonic(min(x, n), q, s) / harmonic(n, q, s),
        [(20, 1, 2), (50, 0, 12), (200, 1e3, 0.1)],
    ),
}
# SciPy's own error, where the reference comes from it.
TOLERANCES = {"MeixnerDistribution": 1e-10, "NonCentralStudent": 1e-8, "Skellam": 1e-11}
