"""What users do with a model before they run it, none of which may change a bound."""

import contextlib
import copy
import pickle

import numpy as np
import openturns as ot

import otmrm
from otmrm._base.versions import limit_calls, make_form

# The chance of each use.
_SHARE = 0.4


def use_model(case, rng):
    """Perhaps evaluate the model and run FORM on it. Then give it its parameter, if it has one."""
    if isinstance(case.event, ot.RandomVector | ot.RandomVectorImplementation):
        ot.RandomGenerator.SetSeed(int(rng.integers(2**31)))
        for use in (_evaluate, _run_form):
            # FORM fails on many of these laws and events, as it would for a user.
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                if rng.random() < _SHARE:
                    use(case.event)
    if case.tune:
        # A parametric study has built an algorithm for the value before.
        otmrm.MonotonicReliabilityAlgorithm(case.event, case.directions)
        case.tune()


def handled(algo, rng):
    """The algorithm, or a copy of it, or what its pickle gives back with the model inside."""
    if rng.random() < _SHARE:
        algo = copy.deepcopy(algo)
    return pickle.loads(pickle.dumps(algo)) if rng.random() < _SHARE else algo


def _evaluate(event):
    event.getSample(3)


def _run_form(event):
    solver = ot.AbdoRackwitz()
    solver.setMaximumIterationNumber(3)
    limit_calls(solver, 30)
    make_form(solver, event, event.getAntecedent().getRealization()).run()
