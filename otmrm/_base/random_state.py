"""Use the global random generators without moving the user's streams."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import openturns as ot


@contextmanager
def kept_random_state() -> Iterator[None]:
    """Put back the state of OpenTURNS' generator, and of those that a law in Python may use."""
    state, numpy_state, python_state = (
        ot.RandomGenerator.GetState(),
        np.random.get_state(),
        random.getstate(),
    )
    try:
        yield
    finally:
        # Before its first draw, OpenTURNS 1.24 shows a state that starts with zeros, as no real
        # one does. Setting that state would make the generator give one number for ever.
        if state.getBuffer()[1]:
            ot.RandomGenerator.SetState(state)
        else:
            initial = ot.ResourceMap.GetAsUnsignedInteger("RandomGenerator-InitialSeed")
            ot.RandomGenerator.SetSeed(initial)
        np.random.set_state(numpy_state)
        random.setstate(python_state)
