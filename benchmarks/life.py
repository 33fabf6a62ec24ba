"""Design values, and a probability given a proof load: ``python -m benchmarks.life``."""

import math
import time

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks.common import FEW_SEEDS, number, percent, print_table, replicate, rms, run, sized
from benchmarks.field import lognormal as by_moments

# A reliability index of 3.7.
TARGET = 1.078e-4
# The slab's probability without and with its proof load, by importance sampling, within 0.3%.
SLAB = {False: 4.89e-5, True: 1.280e-6}


def girder(flange=32.0, age=50.0):
    """A steel girder that corrodes: its model, the law of its inputs, and their directions.

    The slow code gives the moment of resistance from the depth of corrosion, the yield stress and
    two thicknesses. By importance sampling, within 0.4% on the probability, the target is met at 50
    years from a flange of 33.17 mm, and with a flange of 32 mm until 45.6 years.
    """

    def lognormal(median, dispersion):
        return ot.LogNormal(math.log(median), dispersion)

    inputs = {
        "flange": (ot.Dirac(flange), 1),
        "age": (ot.Dirac(age), -1),
        "rate": (lognormal(0.06, 0.45), -1),
        "exponent": (lognormal(0.75, 0.06), -1),
        "stress": (lognormal(390.0, 0.07), 1),
        "deviation": (ot.Normal(0.0, 0.6), 1),
        "web": (ot.Normal(16.0, 0.5), 1),
        "resistance_error": (lognormal(1.0, 0.06), 1),
        "load_error": (lognormal(1.0, 0.08), -1),
        "dead": (lognormal(1000.0, 0.07), -1),
        "traffic": (ot.GumbelMuSigma(1100.0, 190.0).getDistribution(), -1),
    }
    names, (laws, directions) = list(inputs), zip(*inputs.values(), strict=True)
    law = ot.JointDistribution(list(laws))
    law.setDescription(names)
    before = ot.SymbolicFunction(
        names, ["loss", "plate"], "loss := rate * age^exponent; plate := flange + deviation"
    )
    code = ot.SymbolicFunction(
        ["loss", "stress", "plate", "web"],
        ["moment"],
        "var left := max(web - 2 * loss, 0);"
        "var flanges := 308000 * max(plate - 2 * loss, 0);"
        "moment := 1e-6 * stress * (flanges + 180625 * left * sqrt(min(1, left / 12)))",
    )
    after = ot.SymbolicFunction(
        [*names, "moment"],
        ["margin"],
        "margin := resistance_error * moment - load_error * (dead + traffic)",
    )
    return otmrm.GreyBoxFunction(code, [-1, 1, 1, 1], after, before), law, list(directions)


def plane():
    """A plain model of four normal inputs, whose probability is 1e-3 under a load of 0."""
    weights = 0.7 ** np.arange(4) / np.linalg.norm(0.7 ** np.arange(4))
    terms = " + ".join(f"{weight} * x{index}" for index, weight in enumerate(weights))
    names = ["x0", "x1", "x2", "x3", "load"]
    model = ot.SymbolicFunction(names, [f"{stats.norm.isf(1e-3)} + {terms} - load"])
    return model, ot.Normal(5), [1, 1, 1, 1, -1]


# Each has its model, its parameter, the range of that, the probability, and the true value.
QUESTIONS = {
    "girder, least flange (mm)": (girder, "flange", (25.0, 45.0), TARGET, 33.17),
    "girder, life (years)": (girder, "age", (1.0, 100.0), TARGET, 45.6),
    "plane, greatest load": (plane, "load", (-2.0, 3.0), 1e-3, 0.0),
}


def figures(name):
    """The value to sign, the estimate, both ends of the 95% interval, and the seconds."""
    (build, parameter, span, probability, _), start = QUESTIONS[name], time.process_time()
    algo = otmrm.MonotonicDesignAlgorithm(*build(), parameter, ot.Interval(*span), probability)
    result = run(sized(algo, 150))
    ends = result.getConfidenceInterval()
    answers = result.getAdmissibleValue(), result.getValueEstimate()
    return *answers, ends.getLowerBound()[0], ends.getUpperBound()[0], time.process_time() - start


def print_figures(tables):
    """`tables` has the `figures` of each seed, by question."""
    rows = []
    for name, table in tables.items():
        signed, estimate, lower, upper, seconds = np.median(table, axis=0)
        spread = f"{table[:, 0].min():.4g} to {table[:, 0].max():.4g}"
        own = f"{signed:.4g}", spread, f"{estimate:.2f}", f"[{lower:.4g}, {upper:.4g}]"
        rows.append([name, len(table), QUESTIONS[name][-1], *own, f"{seconds:.0f}"])
    header = ["Question", "Seeds", "Truth", "To sign", "Over the seeds", "Estimate", "95% interval"]
    print_table([*header, "Seconds"], rows)


def slab():
    """The failure of a slab bridge in a year, its survival of a proof load, and the directions."""
    inputs = {
        "height": (ot.Normal(0.8, 0.016), 1),
        "cover": (ot.GammaMuSigma(0.057, 0.0097).getDistribution(), -1),
        "concrete": (by_moments(21.1, 4.22), 1),
        "steel": (by_moments(261.0, 13.05), 1),
        "resistance_error": (by_moments(1.0, 0.05), 1),
        "dead": (ot.Normal(822.0, 37.0), -1),
        "dynamic": (by_moments(1.1, 0.11), -1),
        "load_error": (by_moments(1.0, 0.11), -1),
        "traffic": (ot.GumbelMuSigma(1150.0, 29.0).getDistribution(), -1),
    }
    names, (laws, directions) = list(inputs), zip(*inputs.values(), strict=True)
    vector = ot.RandomVector(ot.JointDistribution(list(laws)))
    before = ot.SymbolicFunction(names, ["depth"], "depth := height - cover")
    code = ot.SymbolicFunction(
        ["depth", "concrete", "steel"],
        ["moment"],
        "moment := 21.024 * steel * (depth - 0.02336 * steel / (5.1 * concrete))",
    )

    def event(name, load, operator):
        margin = f"{name} := resistance_error * moment - load_error * (dead + {load})"
        after = ot.SymbolicFunction([*names, "moment"], [name], margin)
        model = otmrm.GreyBoxFunction(code, [1, 1, 1], after, before)
        return ot.ThresholdEvent(ot.CompositeRandomVector(model, vector), operator, 0.0)

    failure = event("margin", "1.02 * dynamic * traffic", ot.Less())
    return failure, event("tested", "1800", ot.Greater()), list(directions)


def slab_figures(tested):
    """The estimate, the 95% interval, the bound to sign and the certain one, over p; seconds."""
    (failure, survival, directions), start = slab(), time.process_time()
    algo = sized(otmrm.MonotonicReliabilityAlgorithm(failure, directions), 150)
    if tested:
        algo.setCondition(survival)
    result = run(algo)
    ends = result.getConfidenceInterval()
    found = [result.getProbabilityEstimate(), *ends.getLowerBound(), *ends.getUpperBound()]
    found += [result.getConfidenceUpperBound(0.95), result.getUpperBound()]
    return *np.divide(found, SLAB[tested]), time.process_time() - start


def slab_cells(tested):
    table = replicate(slab_figures, tested, seeds=FEW_SEEDS)
    estimates, lower, upper, signed, certain, seconds = table.T
    means = (number(each.mean()) for each in (upper - lower, signed, certain))
    name = "given its proof load" if tested else "untested"
    error = percent(rms(estimates - 1.0))
    return [name, len(table), f"{SLAB[tested]:.3g}", *means, error, f"{seconds.mean():.0f}"]


def main():
    print_figures({name: replicate(figures, name, seeds=FEW_SEEDS) for name in QUESTIONS})
    header = ["Slab", "Seeds", "p", "95% width", "To sign", "Certain bound", "Error", "Seconds"]
    print_table(header, [slab_cells(tested) for tested in SLAB])


if __name__ == "__main__":
    main()
