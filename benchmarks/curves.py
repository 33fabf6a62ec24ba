"""Fragility and exceedance curves from 300 calls: ``python -m benchmarks.curves``."""

import time

import numpy as np
import openturns as ot
from scipy import special, stats

import otmrm
from benchmarks import field, grey_box
from benchmarks.common import FEW_SEEDS, number, percent, print_table, replicate, rms, run, sized
from benchmarks.soak.cases import joint

CALLS = 300
# The margins of the flood at which p is about 1e-4, 3.2e-4, ..., 0.1.
MARGINS = {
    2: [-1.419, -0.933, -0.442, 0.067, 0.603, 1.177, 1.813],
    4: [-2.334, -1.759, -1.195, -0.609, 0.014, 0.687, 1.449],
}
# The river levels between which the probability of piping goes from about 0.01 to 0.9.
LEVELS = 3.4, 6.7


def margins(dimension, count):
    listed = MARGINS[dimension]
    return np.interp(np.linspace(0, len(listed) - 1, count), range(len(listed)), listed)


def _sobol(distribution, size=2**16):
    """Points of a distribution with independent inputs."""
    levels = stats.qmc.Sobol(distribution.getDimension(), seed=0).random(size)
    return [
        np.ravel(distribution.getMarginal(index).computeQuantile(column.tolist()))
        for index, column in enumerate(levels.T)
    ]


def flood_curve(dimension, thresholds):
    """The flow that gives a margin is explicit, so only the other inputs are integrated."""
    law = otmrm.usecases.Flood(dimension).distribution
    _, friction, upstream, downstream = (*_sobol(law), 55.0, 50.0)[:4]
    depths = np.maximum(55.5 - np.array(thresholds)[:, None] - downstream, 0.0)
    flows = depths ** (1 / 0.6) * 300.0 * friction * np.sqrt((upstream - downstream) / 5000.0)
    flow = stats.gumbel_r(1013.0, 558.0)
    beyond = flow.sf(flows.clip(10.0, 1e4)) - flow.sf(1e4)
    return beyond.mean(axis=1) / (flow.sf(10.0) - flow.sf(1e4))


def piping_curve(levels):
    """The polder's level is Normal, and only shifts the margin."""
    case = field.piping()
    inputs = np.column_stack(_sobol(case.distribution))
    inputs[:, 5:7] = 0.0
    return special.ndtr((np.array(levels) - np.array(case.function(inputs))) / 0.1).mean(axis=0)


def flood_exceedance(dimension, count):
    flood, values = otmrm.usecases.Flood(dimension), margins(dimension, count)
    algo = otmrm.MonotonicExceedanceAlgorithm(flood.event, flood.directions, values)
    return algo, flood_curve(dimension, values)


def flood_fragility(count):
    """The crest is a fifth input, and nothing says that it only shifts the margin."""
    flood, values = otmrm.usecases.Flood(4), margins(4, count)[::-1]
    names = [*flood.distribution.getDescription(), "crest"]
    level = "Zv + (Q / (300 * Ks * sqrt((Zm - Zv) / 5000)))^0.6"
    law = joint([*map(flood.distribution.getMarginal, range(4)), ot.Dirac(55.5)])
    law.setDescription(names)
    function = ot.SymbolicFunction(names, [f"crest - ({level})"])
    algo = otmrm.MonotonicFragilityAlgorithm(
        function, law, [*flood.directions, 1], "crest", 55.5 - values
    )
    return algo, flood_curve(4, values)


def piping(build, count):
    case, levels = build(), np.linspace(*LEVELS, count)
    algo = otmrm.MonotonicFragilityAlgorithm(case.event, case.directions, "river", levels)
    return algo, piping_curve(levels)


ROWS = [
    ("flood2, exceedance", flood_exceedance, 2, 7),
    ("flood4, exceedance", flood_exceedance, 4, 7),
    ("flood4, exceedance", flood_exceedance, 4, 21),
    ("flood4, fragility", flood_fragility, 7),
    ("piping, fragility", piping, field.piping, 7),
    ("piping, fragility, grey box", piping, grey_box.piping, 7),
]


def measure(row):
    """Widths over p, errors, whether the band holds the whole curve, and the time of a call."""
    _, build, *arguments = ROWS[row]
    algo, truth = build(*arguments)
    start = time.process_time()
    result = run(sized(algo, CALLS))
    band, bounds = result.getConfidenceBand(), result.getBounds()
    if not bounds.contains(truth):
        raise SystemExit(f"the bounds exclude p on {ROWS[row][0]}")
    widths, certain = (
        np.subtract(each.getUpperBound(), each.getLowerBound()) / truth for each in (band, bounds)
    )
    errors = np.array(result.getProbabilityEstimates()) / truth - 1.0
    milliseconds = 1e3 * (time.process_time() - start) / CALLS
    return widths.mean(), widths.max(), certain.mean(), band.contains(truth), milliseconds, *errors


def cells(row, runs):
    mean, widest, certain, held, times = runs[:, :5].T
    return [
        ROWS[row][0],
        ROWS[row][-1],
        *(number(each.mean()) for each in (mean, widest, certain)),
        percent(max(map(rms, runs[:, 5:].T))),
        percent(held.mean()),
        f"{times.mean():.0f}",
    ]


HEADER = ["Curve", "Values", "95% band", "Widest", "Certain bounds", "Error", "Held", "ms a call"]


def main():
    print_table(
        HEADER, [cells(i, replicate(measure, i, seeds=FEW_SEEDS)) for i in range(len(ROWS))]
    )


if __name__ == "__main__":
    main()
