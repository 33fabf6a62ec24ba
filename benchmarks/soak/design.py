"""The same problems as design values: ``python -m benchmarks.soak.design [runs]``."""

import time
import warnings

import numpy as np
import openturns as ot

import otmrm
from benchmarks.common import run, sized
from benchmarks.soak.__main__ import soak
from benchmarks.soak.cases import Case
from benchmarks.soak.curves import shifted_output
from benchmarks.soak.trials import LEVEL, TOLERANCE, is_accepted, random_case
from benchmarks.soak.uses import handled, use_model


def trial(number):
    """As `trials.trial`. The parameter is a shift of the threshold, as in the soak of curves."""
    start, rng = time.process_time(), np.random.default_rng([number, 2])
    # The settings of a case may speak of its inputs, of which this question has one more.
    while (case := random_case(rng)[1]).split is None or case.configure is not Case.configure:
        pass
    use_model(case, rng)
    operator = case.event.getOperator()
    over = int(operator(1.0, 0.0))
    probability = float(np.clip(case.probability * rng.uniform(0.3, 3.0), 1e-9, 0.9))
    probability = rng.choice([probability, 0.05, 0.5, 0.8], p=[0.6, 0.2, 0.1, 0.1])
    # The design value often lies beyond the range, on either side.
    ends = case.event.getThreshold() + 10.0 ** rng.uniform(-1.0, 1.0, 2) * [-1.0, 1.0]
    event = ot.ThresholdEvent(shifted_output(case), operator, 0.0)
    algo = otmrm.MonotonicDesignAlgorithm(
        event, [*case.directions, -1], "shift", ot.Interval(*ends), probability
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        algo = sized(handled(algo, rng), int(rng.integers(30, 61)), block=int(rng.choice([3, 5])))
        if case.powers and not case.grey:
            algo.setConvexityPowers([*case.powers, None])
        ot.RandomGenerator.SetSeed(number)
        result = run(algo)

    def excess(shift, way):
        """The probability over the admissible one, a little further from danger or nearer to it."""
        shift += way * (-1 if over else 1) * TOLERANCE * (1.0 + abs(shift))
        return case.split(shift, operator(0.0, 0.0) != over)[over] / probability - 1.0

    def holds(interval):
        safe, bold = [*interval.getLowerBound(), *interval.getUpperBound()][:: -1 if over else 1]
        admissible = np.isinf(safe) or excess(safe, -1) <= TOLERANCE
        return bool(admissible and (np.isinf(bold) or excess(bold, 1) >= -TOLERANCE))

    return (
        "design values",
        "signed" if np.isfinite(result.getAdmissibleValue()) else "nothing to sign",
        holds(result.getBounds()),
        holds(result.getConfidenceInterval(LEVEL)),
        time.process_time() - start,
        is_accepted(result),
    )


if __name__ == "__main__":
    soak(trial, 100)
