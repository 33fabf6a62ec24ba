"""The method's own time and memory, on one core: ``python -m benchmarks.cost``."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np
import openturns as ot

import otmrm
from benchmarks import problems, quantile
from benchmarks.common import number, percent, print_table, reliability, run, seconds
from otmrm._proof.undecided import UndecidedSet

CASES = {
    "flood4": problems.flood(4),
    "toy(6, 1e-3)": problems.toy(6, 1e-3),
    "sum20": problems.sum20(),
}
UNIFORM, GUIDED = otmrm.UniformStrategy(), otmrm.GuidedStrategy()
OTHERS = (
    otmrm.MonteCarloStrategy(),
    otmrm.SubsetStrategy(),
    otmrm.MaximinStrategy("classification"),
    otmrm.ImportanceStrategy(),
)


def _cost(name, strategy, calls):
    algo = (
        reliability(CASES[name], calls, strategy)
        if name in CASES
        else quantile.algorithm(name, 1e-4, strategy, calls)
    )
    spent = seconds(algo.run)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return 1e3 * spent / algo.getResult().getCallsNumber(), peak


def cost(*arguments):
    """Milliseconds a call and peak megabytes, in a process of its own."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_cost, *arguments).result()


def bounds_rows():
    """All the updates of the bounds at d = 8, against one exact hypervolume of the last."""
    case = problems.toy(8, 1e-3)
    result = run(reliability(case, 500, UNIFORM))
    points = result._problem.cube.corners(np.array(result.getInputSample()))[1]
    failed = np.array(result.getOutputSample())[:, 0] <= 0.0
    undecided = UndecidedSet(8)
    ours = seconds(lambda: list(map(undecided.cut, points, failed.tolist())))
    start = time.process_time()
    lower = moocore.hypervolume(points[failed], ref=np.zeros(8), maximise=True)
    upper = 1.0 - moocore.hypervolume(points[~failed], ref=np.ones(8))
    theirs = time.process_time() - start
    looser = max(1.0 - undecided.bounds[0] / lower, undecided.bounds[1] / upper - 1.0)
    return [
        [
            "500 updates of the bounds, d = 8",
            f"{ours:.1f} s, and {percent(looser)} looser than exact",
        ],
        ["the last bounds alone, by moocore", f"{theirs:.0f} s"],
    ]


def main():
    rows = []
    for label, setting in [
        ("uniform, flood4, 1000 calls", ("flood4", UNIFORM, 1000)),
        ("guided, sum20, 300 calls", ("sum20", GUIDED, 300)),
        ("guided quantile, d = 2, 200 calls", (2, GUIDED, 200)),
        ("guided quantile, d = 5, 200 calls", (5, GUIDED, 200)),
    ]:
        each, peak = cost(*setting)
        rows.append([label, f"{number(each)} ms a call, {peak:.0f} MB"])

    long_runs = [("flood4", s) for s in (UNIFORM, GUIDED, *OTHERS)]
    for name, strategy in [*long_runs, ("toy(6, 1e-3)", UNIFORM), ("toy(6, 1e-3)", GUIDED)]:
        short, (long, peak) = cost(name, strategy, 300)[0], cost(name, strategy, 3000)
        label = f"{strategy.getClassName().removesuffix('Strategy')}, {name}, 300 then 3000 calls"
        rows.append([label, f"{number(short)} then {number(long)} ms a call, {peak:.0f} MB"])

    ot.RandomGenerator.SetSeed(0)
    bootstrap = otmrm.BootstrapBiasCorrection(run(reliability(CASES["flood4"], 200, UNIFORM)))
    rows.append(["bootstrap, 1000 replicates of flood4, 200", f"{seconds(bootstrap.run):.0f} s"])
    print_table(["Work", "Measured"], rows + bounds_rows())


if __name__ == "__main__":
    main()
