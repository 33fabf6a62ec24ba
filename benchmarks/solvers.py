"""Three real solvers, which the ``solvers`` extra installs.

``python -m benchmarks.solvers reference`` estimates their probabilities afresh. With the argument
``convex``, the runs make a cautious claim of convexity.
"""

import itertools
import os
import sys
import tempfile
from functools import cache

import numpy as np
import openturns as ot
from scipy import optimize, stats

import otmrm
from benchmarks.common import (
    FEW_SEEDS,
    number,
    percent,
    print_table,
    reliability,
    replicate,
    rms,
)
from benchmarks.field import gumbel, lognormal
from benchmarks.problems import Case

CALLS, CONVEX_SEEDS = 200, 5


def _case(margin, inputs, probability):
    """`inputs` maps each name to its direction and its law."""
    directions, laws = map(list, zip(*inputs.values(), strict=True))
    law = ot.JointDistribution(laws)
    law.setDescription(list(inputs))
    function = ot.PythonFunction(len(laws), 1, lambda x: [margin(*x)])
    return Case(function, law, directions, probability)


def frame():
    """OpenSees: a steel frame of two storeys, with fibre sections, drifts by more than 105 mm."""
    import openseespy.opensees as ops

    ops.logFile(os.devnull, "-noEcho")

    def margin(young, fy_column, fy_beam, hardening, tf_column, tf_beam, dead, live, wind, factor):
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        for node in range(6):
            ops.node(node + 1, 6.0 * (node % 2), 3.5 * (node // 2))
        ops.fixY(0.0, 1, 1, 1)
        column, beam = 1, 2
        for kind, strength, shape, transformation in [
            (column, fy_column, (0.25, 0.009, 0.25, tf_column), "PDelta"),
            (beam, fy_beam, (0.36, 0.008, 0.17, tf_beam), "Linear"),
        ]:
            ops.uniaxialMaterial("Steel01", kind, strength, young, hardening)
            ops.section("WFSection2d", kind, kind, *shape, 8, 2)
            ops.geomTransf(transformation, kind)
            ops.beamIntegration("Lobatto", kind, kind, 5)
        members = [(node, node + 2, column) for node in range(1, 5)] + [(3, 4, beam), (5, 6, beam)]
        for tag, (start, end, kind) in enumerate(members, 1):
            ops.element("forceBeamColumn", tag, start, end, kind, kind)
        ops.timeSeries("Linear", 1)
        ops.system("BandGeneral")
        ops.numberer("Plain")
        ops.constraints("Plain")
        ops.test("NormDispIncr", 1e-6, 25)
        ops.algorithm("Newton")
        gravity = dict.fromkeys(range(3, 7), (0.0, -(dead + live)))
        lateral = {3: (wind / 2, 0.0), 5: (wind, 0.0)}
        for pattern, (loads, steps) in enumerate([(gravity, 2), (lateral, 10)], 1):
            ops.pattern("Plain", pattern, 1)
            for node, load in loads.items():
                ops.load(node, *load, 0.0)
            ops.integrator("LoadControl", 1 / steps)
            ops.analysis("Static")
            if ops.analyze(steps):
                raise RuntimeError("OpenSees did not converge")
            ops.loadConst("-time", 0.0)
        return 0.105 - factor * ops.nodeDisp(5, 1)

    inputs = {
        "young": (1, lognormal(205e9, 8.2e9)),
        "fy_column": (1, lognormal(380e6, 30.4e6)),
        "fy_beam": (1, lognormal(380e6, 30.4e6)),
        "hardening": (1, lognormal(0.02, 0.004)),
        "tf_column": (1, ot.Normal(0.014, 0.0005)),
        "tf_beam": (1, ot.Normal(0.0127, 0.0005)),
        "dead": (-1, ot.Normal(250e3, 25e3)),
        "live": (-1, gumbel(100e3, 30e3)),
        "wind": (-1, gumbel(85e3, 21.25e3)),
        "factor": (-1, lognormal(1.0, 0.1)),
    }
    return _case(margin, inputs, 1.28e-3)


def grid():
    """pandapower: the lowest voltage of the IEEE 33-bus feeder is under its limit."""
    import pandapower
    import pandapower.networks

    net = pandapower.networks.case33bw()
    loads, resistances = net.load[["p_mw", "q_mvar"]].copy(), net.line.r_ohm_per_km.copy()
    pandapower.create_sgens(net, [13, 17, 24, 31], 0.0)

    def margin(*x):
        zones, solar, (supply, resistance, limit) = np.split(x, [8, 12])
        net.load[["p_mw", "q_mvar"]] = loads.mul(np.repeat(zones, 4), axis=0)
        net.sgen["p_mw"] = solar
        net.ext_grid["vm_pu"] = supply
        net.line["r_ohm_per_km"] = resistance * resistances
        pandapower.runpp(net, numba=False)
        return net.res_bus.vm_pu.min() - limit

    inputs = {
        **{f"load{zone}": (-1, lognormal(0.8, 0.12)) for zone in range(8)},
        **{f"solar{plant}": (1, ot.Beta(2.0, 2.0, 0.0, 0.2)) for plant in range(4)},
        "supply": (1, ot.Normal(1.02, 0.005)),
        "resistance": (-1, ot.Normal(1.0, 0.04)),
        "limit": (-1, ot.Normal(0.928, 0.003)),
    }
    return _case(margin, inputs, 1.37e-4)


def water():
    """EPANET: during a fire, a looped network of 16 junctions has under 14 m of pressure."""
    import wntr
    from wntr.epanet.toolkit import ENepanet
    from wntr.epanet.util import EN

    network, places = wntr.network.WaterNetworkModel(), list(itertools.product(range(4), repeat=2))
    network.options.hydraulic.accuracy = 1e-8
    for row, column in places:
        network.add_junction(f"J{row}{column}", base_demand=0.004, elevation=row + column)
    network.add_reservoir("tower", base_head=50.0)
    network.add_pipe("main", "tower", "J00", length=800.0, diameter=0.35)
    for first, second in itertools.combinations(places, 2):
        if np.abs(np.subtract(first, second)).sum() == 1:
            ends = ["J{}{}".format(*end) for end in (first, second)]
            network.add_pipe("".join(ends), *ends, length=300.0, diameter=0.2 - 0.01 * sum(first))
    solver = ENepanet()
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "network")
        wntr.network.write_inpfile(network, path + ".inp", units="LPS")
        solver.ENopen(path + ".inp", os.devnull, "")
    solver.ENopenH()

    def margin(*x):
        *streets, fire, roughness, level = x
        for node, (row, column) in enumerate(places, 1):
            solver.ENsetnodevalue(node, EN.BASEDEMAND, streets[row] + fire * (row == column == 3))
        solver.ENsetnodevalue(len(places) + 1, EN.ELEVATION, level)
        for link in range(1, network.num_links + 1):
            solver.ENsetlinkvalue(link, EN.ROUGHNESS, roughness)
        # The flows start afresh, so that a call does not depend on the one before.
        solver.ENinitH(10)
        solver.ENrunH()
        nodes = range(1, len(places) + 1)
        return min(solver.ENgetnodevalue(node, EN.PRESSURE) for node in nodes) - 14.0

    inputs = {
        **{f"street{row}": (-1, lognormal(4.0, 1.0)) for row in range(4)},
        "fire": (-1, gumbel(25.0, 5.0)),
        "roughness": (1, lognormal(110.0, 11.0)),
        "level": (1, ot.Normal(50.0, 1.5)),
    }
    return _case(margin, inputs, 8.33e-4)


@cache
def case_of(make):
    return make()


def reference(make, lines):
    """Line sampling, which owes nothing to otmrm: the estimate, and its relative deviation."""
    case, rng = case_of(make), np.random.default_rng(0)
    physical = case.distribution.getInverseIsoProbabilisticTransformation()
    size = len(case.directions)

    def margin(scores):
        try:
            return case.function(physical(scores))[0]
        except RuntimeError:
            return -1.0

    def crossing(start, way):
        # Far beyond the limit state a solver may return anything, so go there by steps.
        along = cache(lambda t: margin(start + t * way))
        end = next(t for t in range(3, 12) if along(t) <= 0.0)
        return optimize.brentq(along, end - 1 if end > 3 else -1, end, xtol=1e-3)

    # The lines run along the slope, taken a little short of the limit state.
    point = np.zeros(size)
    for _ in range(2):
        slope = optimize.approx_fprime(point, margin, 0.01)
        way = -slope / np.linalg.norm(slope)
        point = 0.95 * crossing(np.zeros(size), way) * way
    starts = rng.normal(size=(lines, size))
    tails = stats.norm.sf([crossing(start - (start @ way) * way, way) for start in starts])
    return tails.mean(), stats.sem(tails) / tails.mean()


def measure(make, convex):
    """If a call refutes the claim, the run withdraws it and goes on."""
    case = case_of(make)
    algo = reliability(case, CALLS)
    algo.setFailedEvaluationPolicy("failure")
    if convex:
        algo.setConvexityPowers([2 if way > 0 else -1 for way in case.directions])
    try:
        algo.run()
    except otmrm.MonotonicityError:
        algo.setConvexityPowers(None)
        algo.resume()
    result, refuted = algo.getResult(), convex and algo.getConvexityPowers() is None
    interval = result.getConfidenceInterval()
    figures = result.getProbabilityEstimate(), *interval.getLowerBound(), *interval.getUpperBound()
    return *np.divide(figures, case.probability), result.getFailedEvaluationsNumber(), refuted


def main(convex):
    rows, seeds = [], CONVEX_SEEDS if convex else FEW_SEEDS
    for make in frame, grid, water:
        case = case_of(make)
        estimates, lows, highs, unvalued, refuted = replicate(measure, make, convex, seeds=seeds).T
        rows.append(
            [
                make.__name__,
                len(case.directions),
                f"{case.probability:.3g}",
                percent(rms(estimates - 1.0)),
                number(np.mean(highs - lows)),
                f"{np.sum((lows <= 1.0) & (highs >= 1.0))} of {seeds}",
                number(unvalued.mean()),
                *[int(refuted.sum())] * convex,
            ]
        )
    header = ["Problem", "Inputs", "p", "Error", "Width", "Held p", "Without a value"]
    print_table(header + ["Refuted"] * convex, rows)


if __name__ == "__main__":
    if sys.argv[1:] == ["reference"]:
        for make, lines in (frame, 1000), (grid, 80), (water, 5000):
            probability, deviation = reference(make, lines)
            print(f"{make.__name__}: {probability:.3g}, with a deviation of {deviation:.1%}")
    else:
        main(convex=sys.argv[1:] == ["convex"])
