"""Bounds, intervals and own time on the engineering models whose inputs are dependent."""

import time

import numpy as np

import otmrm
from benchmarks import field
from benchmarks.common import FEW_SEEDS, number, pair, print_table, reliability, replicate, run

CALLS = 200
MODELS = field.slope, field.correlated_margin, field.bearing, field.run_up, field.short_column


def measure(model, strategy):
    """The bounds and the width of the 95% interval, over p, and the milliseconds a call."""
    case, start = model(), time.process_time()
    result = run(reliability(case, CALLS, strategy))
    width = result.getConfidenceInterval().getVolume()
    figures = np.array([result.getLowerBound(), result.getUpperBound(), width]) / case.probability
    return *figures, 1e3 * (time.process_time() - start) / CALLS


def row(model):
    focused, default = (
        replicate(measure, model, strategy, seeds=FEW_SEEDS).mean(axis=0)
        for strategy in (otmrm.GuidedStrategy(focus="bounds"), otmrm.GuidedStrategy())
    )
    case = model()
    return [
        model.__name__.replace("_", " "),
        len(case.directions),
        number(case.probability),
        pair(*focused[:2]),
        pair(*default[:2]),
        number(default[2]),
        f"{focused[3]:.0f}, {default[3]:.0f}",
    ]


def main():
    header = ["Model", "Inputs", "p", "Focused bounds / p", "Bounds / p", "95% width / p"]
    print_table([*header, "ms a call"], map(row, MODELS))


if __name__ == "__main__":
    main()
