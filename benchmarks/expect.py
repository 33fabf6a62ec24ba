"""What 200 calls give, by the number of inputs and by p: ``python -m benchmarks.expect``.

Each run is kept in a file of results, as in `benchmarks.rare`: see ``--help``.
"""

from functools import partial

import numpy as np

from benchmarks.common import number, percent, print_table, rms
from benchmarks.rare import OWN, complete, make_parser
from benchmarks.rare_problems import equal_loads

SEEDS = 3
PROBLEMS = {
    f"{size} inputs, {probability:.0e}": partial(equal_loads, size, probability)
    for size in (2, 5, 10, 20)
    for probability in (1e-3, 1e-5, 1e-7)
}


def cells(records):
    """The width of the 95% interval, the certain upper bound and the error, all over p."""
    names = "estimate", "lower", "upper", "certain"
    estimates, lower, upper, certain = ([record[name] for record in records] for name in names)
    width = np.mean(np.subtract(upper, lower))
    return [number(width), number(np.mean(certain)), percent(rms(np.subtract(estimates, 1.0)))]


def print_results(records):
    rows = []
    for name in PROBLEMS:
        plain, convex = ([r for key, r in records.items() if key[:2] == (name, m)] for m in OWN)
        if plain and convex:
            rows.append([plain[0]["inputs"], f"{plain[0]['p']:.0e}", *cells(plain), *cells(convex)])
    header = ["Inputs", "p", "95% width", "Certain bound", "Error"]
    print_table([*header, "Convex: width", "Convex: bound", "Convex: error"], rows)
    held = sum(record["lower"] <= 1.0 <= record["upper"] for record in records.values())
    print(f"The interval held p in {held} of {len(records)} runs.")


def main():
    options = make_parser(__doc__, "expect.jsonl", SEEDS).parse_args()
    # The seeds come outermost, so that a table that is stopped early has every row.
    keys = [
        (name, method, seed) for seed in range(options.seeds) for name in PROBLEMS for method in OWN
    ]
    print_results(complete(PROBLEMS, keys, options))


if __name__ == "__main__":
    main()
