"""Models of which a claim of convexity is true.

Each is the least of one or two modes. A mode is linear in the scores of its own inputs, which are
normal or binomial, so its law is known. An input is a function of its score, chosen so that the
mode is concave under the input's power.
"""

from dataclasses import replace

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks.soak.cases import OPERATORS, Case, compared, joint
from benchmarks.soak.partial import normal_mean

_SPREAD = 0.3


class Modes:
    """The first input's score is normal. So is the second's, and the two may be correlated."""

    def __init__(self, rng, size):
        self.signs = rng.choice([-1, 1], size)
        self.kinds = rng.choice(["normal", "lognormal", "lognormal"], size).tolist()
        self.owners = np.append([0, 0], rng.integers(0, 2, size - 2))
        self.weights = self.signs * rng.uniform(0.3, 1.0, size)
        self.correlation = rng.choice([0.0, 0.0, -0.4, 0.6])
        if size > 2 and rng.random() < 0.4:
            self.kinds[-1], self.owners[-1] = "binomial", 0
        self.units = 10.0 ** rng.uniform(-3.0, 6.0, size)
        covariance = np.diag([float(kind != "binomial") for kind in self.kinds])
        covariance[0, 1] = covariance[1, 0] = self.correlation
        self.slopes = np.array([self.weights * (self.owners == k) for k in set(self.owners)])
        deviations = np.sqrt(((self.slopes @ covariance) * self.slopes).sum(axis=1))
        self.slopes /= deviations[:, None]
        self.indices = stats.norm.isf(10.0 ** -rng.uniform(1.5, 3.5, len(self.slopes)))
        self.powers = [self._power(rng, index) for index in range(size)]

    def _power(self, rng, index):
        """The strongest that is true, or a more cautious one, or none."""
        if index >= 2 and rng.random() < 0.3:
            return None
        if self.kinds[index] != "lognormal":
            # These inputs may be zero or negative, and another power then says nothing.
            return float(1 + self.signs[index] * (rng.random() < 0.2))
        return float(self.signs[index] * rng.choice([0.0, 0.0, 0.5, 1.0, 2.0]))

    def distribution(self):
        laws = [
            {
                "normal": ot.Normal(2.0 * unit, unit),
                "lognormal": ot.LogNormal(np.log(unit), _SPREAD),
                "binomial": ot.Binomial(2, 0.4),
            }[kind]
            for kind, unit in zip(self.kinds, self.units, strict=True)
        ]
        matrix = ot.CorrelationMatrix(len(laws))
        matrix[0, 1] = self.correlation
        return type(joint(laws))(laws, ot.NormalCopula(matrix)) if self.correlation else joint(laws)

    def scores(self, x):
        logs = np.log(np.abs(x / self.units) + 1e-300) / _SPREAD
        kinds = np.array(self.kinds)
        return np.select([kinds == "normal", kinds == "lognormal"], [x / self.units - 2.0, logs], x)

    def margins(self, x):
        return self.indices + self.slopes @ self.scores(x)

    def split(self, t, closed=True):
        """The probabilities that the least margin is under t, and over it."""
        atoms = np.arange(3) * (self.kinds[-1] == "binomial")
        shifts = self.indices[:, None] + self.slopes[:, -1:] * atoms
        safe = stats.norm.logsf(np.asarray(t)[..., None, None] - shifts).sum(axis=-2)
        return np.array([-np.expm1(safe), np.exp(safe)]) @ stats.binom.pmf(np.arange(3), 2, 0.4)


def _bent(rng):
    """An increasing function, which keeps a claim true, and its inverse."""
    return (np.sinh, np.arcsinh) if rng.random() < 0.5 else (np.arcsinh, np.sinh)


def convex_modes(rng):
    modes, (bend, inverse) = Modes(rng, int(rng.integers(2, 6))), _bent(rng)
    case = compared(
        rng,
        lambda x: bend(modes.margins(x).min()),
        modes.distribution(),
        modes.signs.tolist(),
        lambda t, closed: modes.split(inverse(t)),
    )
    return replace(case, powers=modes.powers)


def convex_with_noise(rng):
    modes, tolerance = Modes(rng, int(rng.integers(2, 5))), 10.0 ** rng.uniform(-2.0, -0.5)
    noises = tolerance * np.array([0.0, 0.3, 0.999])
    own = np.random.default_rng(rng.integers(2**32))
    case = compared(
        rng,
        lambda x: modes.margins(x).min() + own.choice(noises),
        modes.distribution(),
        modes.signs.tolist(),
        lambda t, closed: modes.split(t - noises).mean(axis=1),
    )
    return replace(
        case, powers=modes.powers, configure=lambda algo: algo.setMonotonicityTolerance(tolerance)
    )


def convex_in_a_domain(rng):
    """One more input has limits and an effect that is concave, or else convex and left out."""
    modes, beyond = Modes(rng, int(rng.integers(2, 4))), rng.choice([-1e3, 1e3])
    low, high, bend = -rng.uniform(2.5, 5.0), rng.uniform(1.5, 5.0), rng.choice([-0.4, 0.4])
    size, outside = len(modes.signs), stats.norm.cdf(low) + stats.norm.sf(high)

    def effect(x):
        return 0.5 * np.expm1(bend * x) / bend

    def model(x):
        if not low <= x[-1] <= high:
            raise AssertionError("called outside the domain")
        return modes.margins(x[:-1]).min() + effect(x[-1])

    def split(t, closed):
        inside = normal_mean(lambda x: modes.split(t - effect(x)), low, high, 0.0)
        return inside + outside * np.array([beyond < t, beyond >= t])

    law = ot.BlockIndependentDistribution([modes.distribution(), joint([ot.Normal()])])
    finite = [False] * size + [True]
    domain = ot.Interval([-1.0] * size + [low], [1.0] * size + [high], finite, finite)
    case = compared(rng, model, law, [*modes.signs.tolist(), 1], split)
    powers = [*modes.powers, 1.0 if bend < 0.0 else None]
    return replace(case, powers=powers, configure=lambda algo: algo.setMonotonicityDomain(domain))


def convex_code(rng):
    """The code gives each mode's margin, or its opposite. The formula adds to the least."""
    modes = Modes(rng, int(rng.integers(2, 5)))
    names, turns = (
        [f"x{i}" for i in range(len(modes.signs))],
        rng.choice([-1, 1], len(modes.slopes)),
    )
    outputs = [f"h{index}" for index in range(len(turns))]
    code = ot.PythonFunction(len(names), len(turns), lambda x: turns * modes.margins(np.array(x)))
    code.setDescription([*names, *outputs])
    operator, side, _ = OPERATORS[rng.integers(4)]
    sign, pairs = -1 if side else 1, list(zip(outputs, turns.tolist(), strict=True))
    least = "min(1e300, " + ", ".join(f"({turn}) * {name}" for name, turn in pairs) + ")"
    after = ot.SymbolicFunction([*names, "e", *outputs], [f"({sign}) * ({least} + 0.5 * e)"])
    model = otmrm.GreyBoxFunction(
        code, {h: (turn * modes.signs).tolist() for h, turn in pairs}, after
    )
    law = ot.BlockIndependentDistribution([modes.distribution(), joint([ot.Normal()])])

    def split(t, closed):
        both = normal_mean(lambda x: modes.split(sign * t - 0.5 * x), -np.inf, np.inf, 0.0)
        return both[::sign]

    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(model, ot.RandomVector(law)), operator(), 0.0
    )
    directions = [sign * each for each in [*modes.signs.tolist(), 1]]
    return Case(event, directions, split(0.0, True)[side], split, grey=True, powers=modes.powers)


FAMILIES = convex_modes, convex_with_noise, convex_in_a_domain, convex_code
