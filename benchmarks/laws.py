"""What the rarer input laws cost: ``python -m benchmarks.laws``."""

import time

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks import problems
from benchmarks.common import number, print_table, reliability, run

CALLS = 100


def chain(size, rho=0.5):
    """Correlations that fall with the distance between two inputs."""
    steps = np.abs(np.subtract.outer(range(size), range(size)))
    return ot.CorrelationMatrix((rho**steps).tolist())


def normal(size):
    return ot.Normal([0.0] * size, chain(size))


def pair(copula):
    return ot.JointDistribution([ot.Normal()] * 2, copula)


def beside_normal(law):
    return ot.JointDistribution([law, ot.Normal()])


def conditioned(law, formulas):
    link = ot.SymbolicFunction(["x"], formulas)
    return ot.JointByConditioningDistribution(law, ot.WeibullMin(2.0, 4.0), link)


def compounded(deviation):
    parameters = ot.JointDistribution([ot.Uniform(), deviation])
    return beside_normal(ot.CompoundDistribution(ot.Normal(), parameters))


# Each law, and the calls of its run.
LAWS = {
    "two independent Normals": (lambda: ot.Normal(2), CALLS),
    "Meixner, measured": (lambda: beside_normal(ot.MeixnerDistribution()), CALLS),
    "a SciPy law, measured": (
        lambda: beside_normal(ot.Distribution(ot.SciPyDistribution(stats.logistic()))),
        CALLS,
    ),
    "a function of a Normal, scanned": (lambda: beside_normal(ot.Normal().sinh()), CALLS),
    "a Gumbel times a Uniform": (lambda: beside_normal(ot.Gumbel() * ot.Uniform(1, 2)), CALLS),
    "a ratio of Uniforms": (lambda: beside_normal(ot.Uniform(1, 2) / ot.Uniform(3, 4)), CALLS),
    "a sum of three laws": (
        lambda: beside_normal(ot.Gumbel() + ot.Uniform() + ot.LogNormal()),
        CALLS,
    ),
    "Geometric(1e-6)": (lambda: beside_normal(ot.Geometric(1e-6) * 1e-6), CALLS),
    "a compound, 1 random parameter": (lambda: compounded(ot.Dirac(1.0)), CALLS),
    "a compound, 2 random parameters": (lambda: compounded(ot.Uniform(1, 2)), CALLS),
    "2 correlated Normals": (lambda: normal(2), CALLS),
    "3 correlated Normals": (lambda: normal(3), CALLS),
    "Frank copula": (lambda: pair(ot.FrankCopula(-6.0)), CALLS),
    "Student, 2 inputs": (lambda: ot.Student(5.0, [0.0] * 2, [1.0] * 2, chain(2)), CALLS),
    "a conditioned LogNormal": (
        lambda: conditioned(ot.LogNormal(), ["0.4 * log(1 + x)", "0.2", "0"]),
        CALLS,
    ),
    "a conditioned Gumbel": (lambda: conditioned(ot.Gumbel(), ["0.5", "0.4 * x"]), CALLS),
    "Ali-Mikhail-Haq copula": (lambda: pair(ot.AliMikhailHaqCopula(0.7)), CALLS),
    "a mixture of two Normal pairs": (
        lambda: ot.Mixture([normal(2), ot.Normal([1.0, -1.0], chain(2, -0.5))]),
        CALLS,
    ),
    "a kernel smoothing of 50 points": (
        lambda: ot.KernelSmoothing().build(normal(2).getSample(50)),
        20,
    ),
    "Student, 4 inputs": (lambda: ot.Student(5.0, [0.0] * 4, [1.0] * 4, chain(4)), CALLS),
    "5 correlated Normals": (lambda: normal(5), CALLS),
    "12 correlated Normals": (lambda: normal(12), CALLS),
}


def measure(law, calls):
    """A sum of the inputs, with p near 1e-3: the two times, and the error of the masses."""
    dimension = law.getDimension()
    threshold = float(np.quantile(np.sum(law.getSample(20_000), axis=1), 1e-3))
    formula = " + ".join(f"x{index}" for index in range(dimension))
    start = time.process_time()
    algo = reliability(problems.symbolic(f"{formula} - ({threshold!r})", law, None), calls)
    built = time.process_time()
    run(algo)
    spent = time.process_time() - built
    undecided = algo._loop.proof.volumes[0].undecided
    mass = undecided.measure.total(undecided.boxes.cells)
    return built - start, 1e3 * spent / calls, (mass.high - mass.low) / (2.0 * mass.value)


def main():
    ot.TBB.Disable()
    rows = []
    for name, (build, calls) in LAWS.items():
        ot.RandomGenerator.SetSeed(0)
        building, each, error = measure(build(), calls)
        rows.append([name, calls, f"{building:.2f}", number(each), f"{error:.0e}" if error else ""])
    print_table(["Law", "Calls", "To build (s)", "ms a call", "Error of the masses"], rows)


if __name__ == "__main__":
    main()
