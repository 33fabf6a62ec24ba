"""The default strategy beside OpenTURNS' methods: ``python -m benchmarks.interval``."""

import time

import numpy as np

import otmrm
from benchmarks import field, problems
from benchmarks.common import (
    SEEDS,
    crude_width,
    number,
    percent,
    print_table,
    reliability,
    replicate,
    rms,
    run,
)

ROWS = [
    ("flood2", problems.flood(2), 100),
    ("flood4", problems.flood(4), 100),
    ("flood4", problems.flood(4), 200),
    ("toy(3, 1e-4)", problems.toy(3, 1e-4), 200),
    ("toy(5, 1e-4)", problems.toy(5, 1e-4), 250),
    ("toy(6, 1e-3)", problems.toy(6, 1e-3), 300),
    ("cliff", problems.cliff(), 200),
    ("pass/fail flood2", problems.pass_fail(problems.flood(2)), 100),
    ("beam", field.beam(), 100),
    ("chloride", field.chloride(), 200),
    ("piping", field.piping(), 200),
    ("truss", field.truss(), 200),
    ("curved(8)", problems.curved(8), 300),
    ("curved(10)", problems.curved(10), 300),
    ("sum20", problems.sum20(), 300),
]
PEERS = "FORM-IS", "Subset sampling", "Active learning"
# A run of active learning takes several times as long as one of otmrm, so it has fewer.
ACTIVE_ROWS, ACTIVE_SEEDS = (1, 6, 7, 9, 11), max(SEEDS // 3, 1)


def measure(row):
    """Three widths, two errors and the deviation over p; whether p is held; the time of a call."""
    _, case, calls = ROWS[row]
    start, p = time.process_time(), case.probability
    result = run(reliability(case, calls))
    ranges = result.getConfidenceInterval(), result.getConfidenceInterval(1 - 1e-6)
    if not result.getBounds().contains([p]):
        raise SystemExit(f"the bounds exclude p on {ROWS[row][0]}")
    return (
        *(each.getVolume() / p for each in (*ranges, result.getBounds())),
        result.getProbabilityEstimate() / p - 1.0,
        result.getMaximumLikelihoodEstimate() / p - 1.0,
        result.getStandardDeviation() / p,
        ranges[0].contains([p]),
        1e3 * (time.process_time() - start) / calls,
    )


def measure_peer(row, method):
    """The error and the width of the 95% interval over p, and whether that holds p."""
    _, case, calls = ROWS[row]
    comparison = otmrm.ReliabilityComparison(case.event, case.directions, calls)
    # Subset sampling takes its number of levels from the estimate of a method before it.
    comparison.setMethods(["FORM", method] if method == PEERS[1] else [method])
    estimate, _, lower, upper = np.array(run(comparison).getSample())[-1, :4] / case.probability
    return estimate - 1.0, upper - lower, lower <= 1.0 <= upper


def peer_cell(row, method):
    if method == PEERS[2] and row not in ACTIVE_ROWS:
        return ""
    runs = replicate(measure_peer, row, method, seeds=ACTIVE_SEEDS if method == PEERS[2] else SEEDS)
    runs = runs[~np.isnan(runs[:, 0])]
    return cell(*runs.T) if len(runs) else "none"


def cell(errors, widths, held):
    return f"{percent(rms(errors))}, {number(widths.mean())}, {percent(held.mean())}"


def main():
    own, beside = [], []
    for row, (name, case, calls) in enumerate(ROWS):
        *widths, errors, likelihood_errors, deviations, held, times = replicate(measure, row).T
        label = f"{name}, {calls}"
        own.append(
            [
                label,
                len(case.directions),
                *(number(width.mean()) for width in widths),
                number(rms(deviations) / np.std(errors, ddof=1)),
                percent(rms(likelihood_errors)),
                f"{times.mean():.0f}",
            ]
        )
        crude = number(crude_width(case.probability, calls))
        peers = (peer_cell(row, method) for method in PEERS)
        beside.append([label, cell(errors, widths[0], held), crude, *peers])
    print_table(["Problem, calls", "otmrm", "Monte Carlo", *PEERS], beside)
    widths = "95% width", "At a risk of 1e-6", "Certain bounds"
    estimates = "Stated / scatter", "Likelihood's error"
    print_table(["Problem, calls", "Inputs", *widths, *estimates, "ms a call"], own)


if __name__ == "__main__":
    main()
