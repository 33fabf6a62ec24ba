"""The table of the soak."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.common import percent, print_table
from benchmarks.soak.trials import LEVEL, numbered_trial, trial


def summary(trials):
    _, _, certain, covered, seconds, agreed = zip(*trials, strict=True)
    coverage = f"{100 * np.mean(covered):.1f}%"
    return [
        len(trials),
        certain.count(False),
        agreed.count(False),
        coverage,
        f"{np.mean(seconds):.3f}",
    ]


def soak(make, runs):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=int, nargs="?", default=runs)
    with ProcessPoolExecutor() as pool:
        numbers = range(parser.parse_args().runs)
        trials = list(pool.map(partial(numbered_trial, make), numbers, chunksize=25))
    groups = sorted({row[:2] for row in trials})
    rows = [[*group, *summary([row for row in trials if row[:2] == group])] for group in groups]
    header = [
        "Family",
        "Question",
        "Runs",
        "False bounds",
        "Alarms",
        f"Coverage at {percent(LEVEL)}",
    ]
    print_table([*header, "Seconds a run"], [*rows, ["all", "both", *summary(trials)]])
    if false := [number for number, row in enumerate(trials) if not (row[2] and row[5])]:
        raise SystemExit(f"false bounds or alarms in runs {false}")


if __name__ == "__main__":
    soak(trial, 10_000)
