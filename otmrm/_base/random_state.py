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
        # Older versions show a state of zeros until the first draw. Set, it would give only zeros.
        if any(state.getBuffer()):
            ot.RandomGenerator.SetState(state)
        else:
            initial = ot.ResourceMap.GetAsUnsignedInteger("RandomGenerator-InitialSeed")
            ot.RandomGenerator.SetSeed(initial)
        np.random.set_state(numpy_state)
        random.setstate(python_state)
