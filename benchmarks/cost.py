"""The method's own time and memory, on one core: ``python -m benchmarks.cost``."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np
import openturns as ot

import otmrm
from benchmarks import problems, quantile
from benchmarks.common import number, percent, print_table, reliability, run, seconds, verdict
from otmrm._geometry.undecided import UndecidedSet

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
            f"{ours:.1f} s",
            f"{theirs / 10:.1f} s, a tenth of moocore's last",
            verdict(ours <= theirs / 10),
        ],
        ["their looseness", percent(looser), "2%", verdict(looser <= 0.02)],
    ]


def main():
    rows = []
    for label, setting, limit in [
        ("uniform, flood4, 1000 calls", ("flood4", UNIFORM, 1000), 3.0),
        ("uniform, toy(6, 1e-3), 300 calls", ("toy(6, 1e-3)", UNIFORM, 300), 1300 / 300),
        ("guided, flood4, 300 calls", ("flood4", GUIDED, 300), 30.0),
        ("guided, toy(6, 1e-3), 300 calls", ("toy(6, 1e-3)", GUIDED, 300), 30.0),
        ("guided, sum20, 300 calls", ("sum20", GUIDED, 300), 100.0),
        ("guided quantile, d = 2, 200 calls", (2, GUIDED, 200), 50.0),
        ("guided quantile, d = 5, 200 calls", (5, GUIDED, 200), 50.0),
    ]:
        each, peak = cost(*setting)
        met = verdict(each <= limit and peak <= 1024)
        rows.append(
            [label, f"{number(each)} ms a call, {peak:.0f} MB", f"{number(limit)} ms, 1 GB", met]
        )

    long_runs = [("flood4", s) for s in (UNIFORM, GUIDED, *OTHERS)]
    for name, strategy in [*long_runs, ("toy(6, 1e-3)", UNIFORM), ("toy(6, 1e-3)", GUIDED)]:
        each, peak = cost(name, strategy, 3000)
        ratio = each / cost(name, strategy, 300)[0]
        label = f"{strategy.getClassName().removesuffix('Strategy')}, {name}, 3000 calls"
        met = verdict(ratio <= 5.0 and peak <= 1024)
        rows.append(
            [label, f"{ratio:.1f} times the cost at 300, {peak:.0f} MB", "5 times, 1 GB", met]
        )

    ot.RandomGenerator.SetSeed(0)
    bootstrap = otmrm.BootstrapBiasCorrection(run(reliability(CASES["flood4"], 200, UNIFORM)))
    spent = seconds(bootstrap.run)
    rows.append(
        [
            "bootstrap, 1000 replicates of flood4, 200",
            f"{spent:.0f} s",
            "120 s",
            verdict(spent <= 120),
        ]
    )
    print_table(["Work", "Measured", "To reach", "Verdict"], rows + bounds_rows())


if __name__ == "__main__":
    main()
