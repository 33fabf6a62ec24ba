"""Rare events, with and without a claim of convexity: ``python -m benchmarks.rare``.

Each run is added to a file of results as soon as it ends, and the table shows all that this file
holds. So the table can be made a problem and a method at a time: see ``--help``.
"""

import argparse
import itertools
import json
import multiprocessing
import resource
import time
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot

import otmrm
from benchmarks.common import number, percent, print_table, reliability, rms, run
from benchmarks.rare_problems import PROBLEMS

CALLS, SEEDS = 200, 5
METHODS = {
    "otmrm": "otmrm",
    "convex": "otmrm, convex",
    "form-is": "FORM-IS",
    "subset": "Subset sampling",
}
OWN = "otmrm", "convex"
# This problem differs from another by its claim alone, so no other method is run on it.
ONLY_A_CLAIM = "truss, cautious"


def own_figures(case, method):
    """The estimate, the ends of the 95% interval, and the certain upper bound."""
    algo = reliability(case, CALLS)
    if method == "convex":
        algo.setConvexityPowers(case.powers)
    result = run(algo)
    if not result.getBounds().contains([case.probability]):
        raise RuntimeError(f"the bounds {result.getBounds()} exclude p = {case.probability}")
    interval = result.getConfidenceInterval()
    ends = *interval.getLowerBound(), *interval.getUpperBound()
    return result.getProbabilityEstimate(), *ends, result.getUpperBound()


def peer_figures(case, method):
    """The same for one of OpenTURNS' methods, with NaN for what it does not give."""
    comparison = otmrm.ReliabilityComparison(case.event, case.directions, CALLS)
    # Subset sampling takes its number of levels from the estimate of a method before it.
    comparison.setMethods(["FORM"] * (method == "subset") + [METHODS[method]])
    return *np.array(run(comparison).getSample())[-1, [0, 2, 3]], np.nan


def measure(problems, key):
    """The record of one run, with its figures over p."""
    name, method, seed = key
    case = problems[name]()
    ot.RandomGenerator.SetSeed(seed)
    start = time.process_time()
    figures = (own_figures if method in OWN else peer_figures)(case, method)
    figures = np.divide(figures, case.probability).tolist()
    return {
        "key": key,
        "inputs": len(case.directions),
        "p": case.probability,
        **dict(zip(["estimate", "lower", "upper", "certain"], figures, strict=True)),
        "seconds": (time.process_time() - start) / CALLS,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def read(path):
    """The latest record of each problem, method and seed."""
    lines = path.read_text().splitlines() if path.exists() else []
    return {tuple(record["key"]): record for record in map(json.loads, lines)}


def applies(name, method):
    return PROBLEMS[name]().powers is not None if method == "convex" else name != ONLY_A_CLAIM


def cells(records):
    """The figures of one problem and one method, over the runs that finished within the budget."""
    names = "estimate", "lower", "upper", "certain", "seconds", "megabytes"
    runs = np.array([[record[name] for name in names] for record in records])
    if not len(runs := runs[~np.isnan(runs[:, 0])]):
        return ["none", "", "", "", "", ""]
    estimates, lower, upper, certain, seconds, megabytes = runs.T
    held = f"{np.sum((lower <= 1.0) & (upper >= 1.0))} of {len(runs)}"
    shared = [number(np.mean(upper - lower)), percent(rms(estimates - 1.0)), held]
    if np.isnan(certain).all():
        return [*shared, "", "", ""]
    return [*shared, number(certain.mean()), f"{seconds.mean():.2f}", f"{megabytes.max():.0f}"]


def print_results(records):
    rows = []
    for name in PROBLEMS:
        for method, label in METHODS.items():
            if own := [record for key, record in records.items() if key[:2] == (name, method)]:
                rows.append([name, own[0]["inputs"], f"{own[0]['p']:.2g}", label, *cells(own)])
    header = ["Problem", "Inputs", "p", "Method", "95% width", "Error", "Held p"]
    print_table([*header, "Certain bound", "Seconds a call", "MB"], rows)


def make_parser(description, results, seeds):
    """A command line with the options that `complete` reads."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=seeds, help="how many seeds to run")
    parser.add_argument("--results", type=Path, default=results, help="the file of results")
    parser.add_argument("--again", action="store_true", help="repeat the runs that the file holds")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    return parser


def complete(problems, keys, options):
    """Make the runs that the file of results lacks, and return all its records."""
    done = {} if options.again else read(options.results)
    keys = [key for key in keys if key not in done]
    own, peers = ([key for key in keys if (key[1] in OWN) == wanted] for wanted in (True, False))
    measured = partial(measure, problems)
    # Each run of otmrm has a new process, so that the peak of memory is its own.
    with multiprocessing.get_context("spawn").Pool(options.processes, maxtasksperchild=1) as pool:
        for record in itertools.chain(pool.imap_unordered(measured, own), map(measured, peers)):
            with options.results.open("a") as file:
                print(json.dumps(record), file=file)
    return read(options.results)


def main():
    parser = make_parser(__doc__, "rare.jsonl", SEEDS)
    parser.add_argument("--problems", nargs="*", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--methods", nargs="*", choices=METHODS, default=list(METHODS))
    options = parser.parse_args()
    keys = [
        (name, method, seed)
        for name in options.problems
        for method in options.methods
        if applies(name, method)
        for seed in range(options.seeds)
    ]
    print_results(complete(PROBLEMS, keys, options))


if __name__ == "__main__":
    main()
