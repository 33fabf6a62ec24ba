"""Speed with 8 workers on a model that sleeps: ``python -m benchmarks.parallel``."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import openturns as ot

from benchmarks import problems
from benchmarks.common import number, percent, print_table, reliability, run

FLOOD = problems.flood(4)
CALLS, WORKERS = 192, 8
# Widths vary from run to run far more than times do, so each row is a mean.
RUNS = 3


def steady(x):
    return 1.0


def varying(x):
    """A lognormal run time that the point fixes, and that says nothing of its value."""
    rng = np.random.default_rng(np.array(x).view(np.uint64))
    return float(np.clip(rng.lognormal(np.log(0.78), 0.68), 0.2, 3.0))


class Sleeper:
    def __init__(self, seconds):
        self.seconds = seconds

    def __call__(self, x):
        time.sleep(self.seconds(x))
        return FLOOD.function(x)


def measure(seconds, asynchronous, own, seed):
    """The time taken, the time spent in calls, and the two widths over p."""
    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(4, 1, Sleeper(seconds))
    case = problems.Case(function, FLOOD.distribution, FLOOD.directions, None)
    algo = reliability(case, CALLS, block=WORKERS)
    algo.setAsynchronous(asynchronous)
    with ProcessPoolExecutor(WORKERS) as pool:
        algo.setExecutor(pool)
        algo.setWorkersNumber(WORKERS if own else None)
        result = run(algo)
    ranges = result.getBounds(), result.getConfidenceInterval()
    widths = [r.getVolume() / FLOOD.probability for r in ranges]
    return result.getTimeDuration(), sum(map(seconds, result.getInputSample())), *widths


def main(runs=RUNS):
    rows = []
    for label, seconds, asynchronous, own in [
        ("1 s", steady, False, False),
        ("0.2 to 3 s", varying, False, False),
        ("0.2 to 3 s", varying, True, False),
        ("0.2 to 3 s", varying, True, True),
    ]:
        figures = [measure(seconds, asynchronous, own, seed) for seed in range(runs)]
        taken, busy, *widths = np.mean(figures, axis=0)
        pace = "asynchronous" if asynchronous else f"blocks of {WORKERS}"
        pace += ", own workers" if own else ""
        speed = [f"{taken:.1f} s", f"{busy / taken:.1f}", percent(1.0 - busy / taken / WORKERS)]
        rows.append([label, pace, *speed, *map(number, widths)])
    header = ["A call takes", "Calls", "Time", "Speed-up", "Idle", "Bounds width", "95% width"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
