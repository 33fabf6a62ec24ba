"""Fragility and exceedance curves: ``python -m benchmarks.curves``."""

import time

import numpy as np
import openturns as ot
from scipy import special, stats

import otmrm
from benchmarks import field, grey_box, life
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
# The probabilities of the hard curves, from importance sampling on 2^20 Sobol points. Their
# coefficients of variation are at most 0.2% for the dike, and 2.4% for the girder.
DIKE = {4.2: 3.13e-8, 4.5: 2.61e-7, 4.8: 1.77e-6, 5.3: 2.78e-5, 6.0: 6.07e-4, 7.0: 1.40e-2}
FLANGES = {30: 4.15e-4, 32: 1.74e-4, 34: 7.34e-5, 36: 3.03e-5, 38: 1.23e-5, 40: 4.89e-6}
AGES = {10: 1.61e-6, 20: 3.36e-6, 30: 1.23e-5, 40: 5.28e-5, 50: 1.74e-4, 60: 4.64e-4}
AGES |= {80: 1.94e-3, 100: 5.29e-3}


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
        len(runs),
        *(number(each.mean()) for each in (mean, widest, certain)),
        percent(max(map(rms, runs[:, 5:].T))),
        percent(held.mean()),
        f"{times.mean():.0f}",
    ]


HEADER = [
    "Curve",
    "Values",
    "Seeds",
    "95% band",
    "Widest",
    "Certain bounds",
    "Error",
    "Held",
    "ms a call",
]


def dike():
    """A dike fails if the blanket lifts, the sand heaves, and a pipe grows by Sellmeijer's rule.

    The laws are those of a test case of the toolbox Continu Inzicht.
    """
    inputs = {
        "aquifer": (-1, field.lognormal(9.0, 0.5)),
        "blanket": (1, field.lognormal(4.0, 0.5)),
        "grain": (1, field.lognormal(1.61e-4, 1.932e-5)),
        "drag": (1, field.lognormal(0.27, 0.001)),
        "weight": (1, ot.LogNormalMuSigma(17.0, 0.85, 10.0).getDistribution()),
        "polder": (1, ot.Normal(-1.5, 0.1)),
        "gradient": (1, field.lognormal(0.5, 0.1)),
        "permeability": (-1, field.lognormal(1.2e-4, 3e-5)),
        "length": (1, field.lognormal(115.8, 3.856)),
        "piping_error": (1, ot.Normal(1.0, 0.08)),
        "uplift_error": (1, ot.Normal(1.0, 0.1)),
        "damping": (-1, field.lognormal(0.8, 0.08)),
        "angle": (1, field.lognormal(37.0, 0.01)),
        "river": (-1, ot.Dirac(5.0)),
    }
    directions, laws = map(list, zip(*inputs.values(), strict=True))
    law = joint(laws)
    law.setDescription(list(inputs))
    resistance = "1.619 * drag * tan(angle * pi_ / 180)"
    scale = "2.08e-4 * (grain / 2.08e-4)^0.4 / (1.33e-6 * permeability * length / 9.81)^(1 / 3)"
    geometry = "0.91 * (aquifer / length)^(0.04 + 0.28 / ((aquifer / length)^2.8 - 1))"
    inside = ["aquifer", "grain", "drag", "permeability", "length", "angle"]
    code = grey_box.formulas(inside, head=f"length * {resistance} * {scale} * {geometry}")
    margins = [
        "piping_error * head - (river - polder - 0.3 * blanket)",
        "uplift_error * blanket * (weight - 10) / 10 - (river - polder) * damping",
        "gradient - (river - polder) * damping / blanket",
    ]
    after = grey_box.formulas([*inputs, "head"], margin=f"max({', '.join(margins)})")
    return otmrm.GreyBoxFunction(code, [inputs[x][0] for x in inside], after), law, directions


def _hard_curve(model, parameter, truth, calls, target=None):
    algo = otmrm.MonotonicFragilityAlgorithm(*model, parameter, list(truth))
    if target:
        algo.setTargetProbability(target, 0.95)
    result = run(sized(algo, calls))
    if not result.getBounds().contains(list(truth.values())):
        raise SystemExit(f"the bounds exclude p on the curve against {parameter}")
    band = result.getConfidenceBand()
    return result, np.array([band.getLowerBound(), band.getUpperBound()]) / list(truth.values())


def least_flange():
    result = _hard_curve(life.girder(), "flange", FLANGES, 150, life.TARGET)[0]
    met = np.array(result.getConfidenceUpperBound(0.95)) <= life.TARGET
    return [np.where(met, list(FLANGES), np.inf).min()]


def girder_ages():
    lower, upper = _hard_curve(life.girder(), "age", AGES, 150)[1]
    return [(upper / lower.clip(1e-300)).max()]


def dike_levels():
    lower, upper = _hard_curve(dike(), "river", DIKE, 120)[1]
    return lower[-1], lower[-2], upper[-1], upper[0]


# Each with its name, and what its figures are.
HARD = {
    least_flange: ("girder, with a target", ["the least flange that is proved"]),
    girder_ages: ("girder, against age", ["the greatest ratio of the band's ends"]),
    dike_levels: (
        "dike",
        [
            "the lower end over p, at p = 1.4e-2",
            "the lower end over p, at p = 6.1e-4",
            "the upper end over p, at p = 1.4e-2",
            "the upper end over p, at p = 3.1e-8",
        ],
    ),
}
HARD_HEADER = ["Curve", "Figure", "Seeds", "Median", "Least", "Greatest"]


def hard_cells(figures, runs):
    name, titles = HARD[figures]
    return [
        [name, title, len(runs), *(number(read(column)) for read in (np.median, np.min, np.max))]
        for title, column in zip(titles, runs.T, strict=True)
    ]


def main():
    print_table(
        HEADER, [cells(i, replicate(measure, i, seeds=FEW_SEEDS)) for i in range(len(ROWS))]
    )
    parts = (hard_cells(each, replicate(each, seeds=FEW_SEEDS)) for each in HARD)
    print_table(HARD_HEADER, [row for part in parts for row in part])


if __name__ == "__main__":
    main()
