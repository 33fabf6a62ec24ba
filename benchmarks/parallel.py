"""Speed with 8 workers on a model that sleeps: ``python -m benchmarks.parallel``."""

import time
from concurrent.futures import ProcessPoolExecutor

import openturns as ot

from benchmarks import problems
from benchmarks.common import print_table, reliability, verdict

FLOOD = problems.flood(4)
CALLS, WORKERS, SLEEP = 200, 8, 1.0


def slow(x):
    time.sleep(SLEEP)
    return FLOOD.function(x)


def duration(executor, block):
    case = problems.Case(ot.PythonFunction(4, 1, slow), FLOOD.distribution, FLOOD.directions, None)
    algo = reliability(case, CALLS, block=block)
    algo.setExecutor(executor)
    algo.run()
    return algo.getResult().getTimeDuration()


def main():
    alone = duration(None, 1)
    with ProcessPoolExecutor(WORKERS) as pool:
        together = duration(pool, WORKERS)
    gain = alone / together
    row = [f"{alone:.0f} s", f"{together:.1f} s", f"{gain:.1f}", "6", verdict(gain >= 6)]
    print_table(["One worker", f"{WORKERS} workers", "Speed-up", "To reach", "Verdict"], [row])


if __name__ == "__main__":
    main()
