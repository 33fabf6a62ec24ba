"""The trusted classes of OpenTURNS, rebuilt from their parameters alone.

tests/laws/test_laws.py holds each one against mpmath or SciPy. Add no class without a line there.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..._measure.arrays import Floats
from . import counts
from .law import Law, discrete, folded, mixture, scaled
from .maps import Affine, Exp, Expm1, Log, Map, Root, image
from .measures import Diffuse, Translates
from .numerics import TINY
from .quadrature import Density, integrated, ladder
from .shapes import Beta, BetaPrime, Exponential, Gamma, Normal, Polygon, Student

_LINE, _HALF_LINE = (-np.inf, np.inf), (0.0, np.inf)
# Past this shape, a quadrature of the density is more accurate than the special functions.
_LARGE_SHAPE = 500.0
# Under this, a shape parameter is 0 to within the rounding of any value.
_NO_SHAPE = 1e-25


def _law(source: Diffuse, *changes: Map) -> Law:
    return Law(image(source, *changes))


def _then(law: Law, *changes: Map) -> Law:
    assert law.diffuse
    return Law(image(law.diffuse, *changes), slack=law.slack, lost=law.lost)


def _from_density(density: Density, centre: float, scale: float, ends: tuple[float, float]) -> Law:
    return integrated(density, ladder(density, centre, scale, ends))


def _gamma(shape: float, *changes: Map) -> Law:
    if shape <= _LARGE_SHAPE:
        return _law(Gamma(shape), *changes)

    def density(u: Floats) -> Floats:
        return np.exp((shape - 1.0) * np.log1p(u) - shape * u)

    law = _from_density(density, 0.0, shape**-0.5, (-1.0, np.inf))
    return _then(law, Affine(shape, shape), *changes)


def _student(nu: float, mu: float, sigma: float) -> Law:
    def density(x: Floats) -> Floats:
        return np.exp(-0.5 * (nu + 1.0) * np.log1p(x * x / nu))

    if nu > _LARGE_SHAPE:
        return scaled(_from_density(density, 0.0, 1.0, _LINE), sigma, mu)
    shape = Student(nu)
    beyond = 2.0 * shape.enclose(Student.REACH)[1]
    return scaled(Law(shape, lost=beyond if beyond > TINY else 0.0), sigma, mu)


def _shaped(xi: float, sigma: float, mu: float) -> list[Map]:
    """The maps from t to mu + sigma (exp(xi t) - 1) / xi."""
    if abs(xi) < _NO_SHAPE:
        return [Affine(sigma, mu)]
    return [Affine(xi), Expm1(), Affine(sigma / xi, mu)]


def _polygon(edges: list[float], heights: list[float]) -> Law:
    return Law(Polygon(np.array(edges), np.array(heights[:-1]), np.array(heights[1:])))


def _histogram(first: float, *bars: float) -> Law:
    edges, heights = first + np.cumsum([0.0, *bars[::2]]), np.array(bars[1::2])
    return Law(Polygon(edges, heights, heights))


def _laplace(mu: float, rate: float) -> Law:
    sides = [_law(Exponential(), Affine(way / rate, mu)) for way in (-1.0, 1.0)]
    return mixture(sides, [0.5, 0.5])


def _inverse_normal(mu: float, rate: float) -> Law:
    shape = rate / mu

    def density(x: Floats) -> Floats:
        return np.nan_to_num(np.exp(-1.5 * np.log(x) - 0.5 * shape * (x - 1.0) * (1.0 - 1.0 / x)))

    mode = 1.0 / (np.hypot(1.0, 1.5 / shape) + 1.5 / shape)
    return scaled(_from_density(density, mode, mode * min(shape**-0.5, 1.0), _HALF_LINE), mu)


def _rice(beta: float, nu: float) -> Law:
    offset = nu / beta

    def density(x: Floats) -> Floats:
        return x * np.exp(-0.5 * (x - offset) ** 2) * special.i0e(x * offset)

    return scaled(_from_density(density, np.hypot(offset, 1.0), 1.0, _HALF_LINE), beta)


def _non_central_chi_square(nu: float, shift: float) -> Law | None:
    if shift == 0.0:
        return _gamma(0.5 * nu, Affine(2.0))
    if not (0.2 <= nu <= _LARGE_SHAPE and shift <= 1e8):
        return None
    order, root = 0.5 * nu - 1.0, np.sqrt(shift)

    def density(x: Floats) -> Floats:
        z = root * np.sqrt(x)
        bessel = special.ive(order, z)
        far = 0.5 * order * np.log(x / shift) + np.log(bessel) - 0.5 * (np.sqrt(x) - root) ** 2
        # Where the Bessel function underflows, its series does not.
        near = order * np.log(0.5 * x) - special.gammaln(0.5 * nu) - 0.5 * (x + shift)
        near += np.log(special.hyp0f1(0.5 * nu, np.minimum(0.25 * z * z, 1e4)))
        return np.nan_to_num(np.exp(np.where(z < 100.0, near, far)), posinf=0.0)

    return _from_density(density, nu + shift, np.sqrt(2.0 * nu + 4.0 * shift), _HALF_LINE)


def _von_mises(mu: float, kappa: float) -> Law:
    def density(angle: Floats) -> Floats:
        return np.exp(-2.0 * kappa * np.sin(0.5 * angle) ** 2)

    return scaled(_from_density(density, 0.0, (1.0 + kappa) ** -0.5, (-np.pi, np.pi)), 1.0, mu)


def _smoothed_uniform(a: float, b: float, sigma: float) -> Law:
    width = (b - a) / sigma

    def density(x: Floats) -> Floats:
        return Normal().mass(x - width, x, np.zeros(len(x)))

    # Each half is measured from its own shoulder, which may be sharp beside the width.
    half = _from_density(density, 0.0, 1.0, (-np.inf, 0.5 * width))
    return mixture([scaled(half, sigma, a), scaled(half, -sigma, b)], [0.5, 0.5])


def _squared_normal(mu: float, sigma: float) -> Law:
    return _then(folded(_law(Normal(), Affine(sigma, mu)), 0.0), Root(0.5))


def _truncated_normal(mu: float, sigma: float, a: float, b: float) -> Law:
    nearest = min(max(mu, a), b)
    score = (nearest - mu) / sigma

    def density(x: Floats) -> Floats:
        # Relative to its largest value, it never underflows, however far the interval is.
        steps = (x - nearest) / sigma
        return np.exp(-steps * (score + 0.5 * steps))

    return _from_density(density, nearest, sigma / max(abs(score), 1.0), (a, b))


def normal_kernels(centres: Floats, weights: Floats, width: float) -> Law:
    """A kernel density estimate, tabulated so that its cost does not grow with the sample."""
    origin = float(np.median(centres))
    scores = (centres - origin) / width
    if np.ptp(scores) > 1000.0:
        return Law(Translates(image(Normal(), Affine(width)), centres, weights))

    def density(x: Floats) -> Floats:
        blocks = np.array_split(x, 1 + len(x) * len(scores) // 200_000)
        return np.concatenate([np.exp(-0.5 * (b[:, None] - scores) ** 2) @ weights for b in blocks])

    edges = np.arange(np.floor(scores.min()) - 38.0, scores.max() + 38.0)
    return scaled(integrated(density, edges), width, origin)


# Each takes the values of getParameter(). It gives None for those that it does not cover.
TRUSTED: dict[str, Callable[..., Law | None]] = {
    "Arcsine": lambda a, b: Law(Beta(0.5, 0.5, a, b)),
    "Bernoulli": lambda p: discrete(np.array([0.0, 1.0]), np.array([1.0 - p, p])),
    "Beta": lambda alpha, beta, a, b: Law(Beta(alpha, beta, a, b)),
    "Binomial": counts.binomial,
    "Burr": lambda c, k: _law(Exponential(), Affine(1.0 / k), Expm1(), Root(c)),
    "Chi": lambda nu: _gamma(0.5 * nu, Affine(2.0), Root(2.0)),
    "ChiSquare": lambda nu: _gamma(0.5 * nu, Affine(2.0)),
    "Dirac": lambda point: discrete(np.array([point]), np.ones(1)),
    "Dirichlet": lambda alpha, beta: Law(Beta(alpha, beta, 0.0, 1.0)),
    "Epanechnikov": lambda: Law(Beta(2.0, 2.0, -1.0, 1.0)),
    "Exponential": lambda rate, gamma: _law(Exponential(), Affine(1.0 / rate, gamma)),
    "FisherSnedecor": lambda d1, d2: _law(BetaPrime(0.5 * d1, 0.5 * d2), Affine(d2 / d1)),
    "Frechet": lambda beta, alpha, gamma: _law(Exponential(), Root(-alpha), Affine(beta, gamma)),
    "Gamma": lambda k, rate, gamma: _gamma(k, Affine(1.0 / rate, gamma)),
    "GeneralizedExtremeValue": lambda mu, sigma, xi: _law(
        Exponential(), Log(), Affine(-1.0), *_shaped(xi, sigma, mu)
    ),
    "GeneralizedPareto": lambda sigma, xi, u: _law(Exponential(), *_shaped(xi, sigma, u)),
    "Geometric": counts.geometric,
    "Gumbel": lambda beta, gamma: _law(Exponential(), Log(), Affine(-beta, gamma)),
    "Histogram": _histogram,
    "Hypergeometric": counts.hypergeometric,
    "InverseChiSquare": lambda nu: _gamma(0.5 * nu, Root(-1.0), Affine(0.5)),
    "InverseGamma": lambda k, rate: _gamma(k, Root(-1.0), Affine(1.0 / rate)),
    "InverseNormal": _inverse_normal,
    "InverseWishart": lambda v, nu: _gamma(0.5 * nu, Root(-1.0), Affine(0.5 * v)),
    "Laplace": _laplace,
    "LogNormal": lambda mu, sigma, gamma: _law(
        Normal(), Affine(sigma, mu), Exp(), Affine(1.0, gamma)
    ),
    "LogUniform": lambda a, b: _then(_polygon([a, b], [1.0, 1.0]), Exp()),
    "Logistic": lambda mu, beta: _law(Exponential(), Expm1(), Log(), Affine(beta, mu)),
    "Multinomial": counts.binomial,
    "NegativeBinomial": counts.polya,
    "NonCentralChiSquare": _non_central_chi_square,
    "Normal": lambda mu, sigma: _law(Normal(), Affine(sigma, mu)),
    "Pareto": lambda beta, alpha, gamma: _law(
        Exponential(), Affine(1.0 / alpha), Exp(), Affine(beta, gamma)
    ),
    "Poisson": counts.poisson,
    "Polya": counts.polya,
    "Rayleigh": lambda beta, gamma: _law(
        Exponential(), Affine(2.0), Root(2.0), Affine(beta, gamma)
    ),
    "Rice": _rice,
    "Skellam": counts.skellam,
    "SmoothedUniform": _smoothed_uniform,
    "SquaredNormal": _squared_normal,
    "Student": _student,
    "Trapezoidal": lambda a, b, c, d: _polygon([a, b, c, d], [0.0, 1.0, 1.0, 0.0]),
    "Triangular": lambda a, m, b: _polygon([a, m, b], [0.0, 1.0, 0.0]),
    "TruncatedNormal": _truncated_normal,
    "Uniform": lambda a, b: _polygon([a, b], [1.0, 1.0]),
    "VonMises": _von_mises,
    "WeibullMax": lambda beta, alpha, gamma: _law(Exponential(), Root(alpha), Affine(-beta, gamma)),
    "WeibullMin": lambda beta, alpha, gamma: _law(Exponential(), Root(alpha), Affine(beta, gamma)),
    "Wishart": lambda v, nu: _gamma(0.5 * nu, Affine(2.0 * v)),
    "ZipfMandelbrot": counts.zipf_mandelbrot,
}
