"""The certain bounds, guided and uniform: ``python -m benchmarks.probability``."""

import otmrm
from benchmarks import problems
from benchmarks.common import number, percent, print_table, reliability, replicate, rms, run
from benchmarks.interval import ROWS as EVERY_ROW

ROWS = [*EVERY_ROW[:8], ("toy(3, 1e-12)", problems.toy(3, 1e-12), 300)]
STRATEGIES = {"Uniform": otmrm.UniformStrategy(), 'focus="bounds"': otmrm.GuidedStrategy("bounds")}


def measure(row, name):
    """The widths of the bounds and of the interval, the error and the deviation, over p."""
    problem, case, calls = ROWS[row]
    result, p = run(reliability(case, calls, STRATEGIES[name])), case.probability
    if not result.getBounds().contains([p]):
        raise SystemExit(f"the bounds exclude p on {problem}")
    return (
        result.getBounds().getVolume() / p,
        result.getConfidenceInterval().getVolume() / p,
        result.getProbabilityEstimate() / p - 1.0,
        result.getStandardDeviation() / p,
    )


def main():
    rows = []
    for row, (problem, _, calls) in enumerate(ROWS):
        for name in STRATEGIES:
            bounds, interval, errors, deviations = replicate(measure, row, name).T
            widths = number(bounds.mean()), number(interval.mean())
            honesty = number(rms(deviations) / rms(errors))
            rows.append([f"{problem}, {calls}", name, *widths, percent(rms(errors)), honesty])
    header = ["Problem, calls", "Strategy", "Certain bounds", "95% width", "Error"]
    print_table([*header, "Stated / true"], rows)


if __name__ == "__main__":
    main()
