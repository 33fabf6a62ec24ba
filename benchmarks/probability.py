"""The guided and uniform strategies and FORM-IS: ``python -m benchmarks.probability``."""

import numpy as np

import otmrm
from benchmarks import problems
from benchmarks.common import (
    SEEDS,
    number,
    peer,
    percent,
    print_table,
    reliability,
    replicate,
    rms,
    run,
    verdict,
)

AS_UNIFORM = 1.25
# Name, case, calls, then the width and error to reach. None is AS_UNIFORM times the uniform one.
ROWS = [
    ("flood2", problems.flood(2), 100, 0.14, 0.003),
    ("flood4", problems.flood(4), 100, 3.0, 0.015),
    ("flood4", problems.flood(4), 200, 2.2, 0.006),
    ("toy(3, 1e-4)", problems.toy(3, 1e-4), 200, 0.6, 0.005),
    ("toy(5, 1e-4)", problems.toy(5, 1e-4), 250, 1.4, 0.005),
    ("toy(6, 1e-3)", problems.toy(6, 1e-3), 300, 1.7, 0.005),
    ("toy(3, 1e-12)", problems.toy(3, 1e-12), 300, 0.5, 0.005),
    ("linear10", problems.linear(10, 5.0), 300, np.inf, 0.02),
    ("sum20", problems.sum20(), 300, np.inf, 0.08),
    ("cliff", problems.cliff(), 200, None, None),
    ("pass/fail flood2", problems.pass_fail(problems.flood(2)), 100, None, None),
]


def measure(row, strategy, block=1):
    """Width, error, deviation and the interval's width over p; whether each interval holds p."""
    _, case, calls, *_ = ROWS[row]
    result, p = run(reliability(case, calls, strategy, block)), case.probability
    interval = result.getConfidenceInterval()
    return (
        result.getBounds().getVolume() / p,
        result.getProbabilityEstimate() / p - 1.0,
        result.getStandardDeviation() / p,
        interval.getVolume() / p,
        result.getBounds().contains([p]),
        interval.contains([p]),
    )


def form_is(row):
    return peer(*ROWS[row][1:3], "FORM-IS")[0] - 1.0


def main():
    accuracy, honesty = [], []
    for row, (name, case, calls, width, error) in enumerate(ROWS):
        # The cheap methods get more seeds.
        many = SEEDS * (4 if len(case.directions) < 8 else 1)
        uniform = replicate(measure, row, otmrm.UniformStrategy(), seeds=many)
        guided = replicate(measure, row, otmrm.GuidedStrategy())
        figures = [(runs[:, 0].mean(), rms(runs[:, 1])) for runs in (uniform, guided)]
        goal = (width, error) if width else tuple(AS_UNIFORM * value for value in figures[0])
        cells = [f"{number(w)}, {percent(e)}".replace("inf", "any") for w, e in (*figures, goal)]
        met = verdict(all(np.less_equal(figures[1], goal)))
        peers = percent(rms(replicate(form_is, row, seeds=many)))
        accuracy.append([f"{name}, {calls}", peers, *cells, met])
        honesty.append([f"{name}, {calls}"])
        for runs in (uniform, guided):
            if not runs[:, 4].all():
                raise SystemExit(f"the bounds exclude p on {name}")
            ratio = rms(runs[:, 2]) / rms(runs[:, 1])
            honesty[-1] += [
                number(ratio),
                f"{number(runs[:, 3].mean())}, {percent(runs[:, 5].mean())}",
            ]
        if (name, calls) == ("flood4", 200):
            blocks = replicate(measure, row, otmrm.GuidedStrategy(), 8)
            limit = 1.3 * figures[1][0]
            cell = f"{number(blocks[:, 0].mean())}, {percent(rms(blocks[:, 1]))}"
            met = verdict(blocks[:, 0].mean() <= limit)
            accuracy.append(["the same, blocks of 8", "", "", cell, f"{number(limit)}, any", met])
    print_table(["Problem, calls", "FORM-IS", "Uniform", "Guided", "To reach", "Verdict"], accuracy)
    names = [
        f"{s}: {what}" for s in ("Uniform", "Guided") for what in ("stated / true", "interval")
    ]
    print_table(["Problem, calls", *names], honesty)


if __name__ == "__main__":
    main()
