"""A seed for each call on a worker, so that a noisy model never repeats its noise."""

import hashlib
import random
from collections.abc import Iterable
from typing import Any

import numpy as np
import openturns as ot

from .._proof.blocks import Point

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def call_seed(run_seed: int, point: Point, repeats: int = 0) -> int:
    """The seed of a call, which follows so many earlier ones at the same point.

    It depends neither on the worker nor on the order of the calls, so a resumed run has it too.
    """
    return _hashed([run_seed, repeats, *point])


def peeked_seed() -> int:
    """A seed that follows ``ot.RandomGenerator.SetSeed``, and leaves that generator as it is."""
    state = ot.RandomGenerator.GetState()
    return _hashed([*state.getBuffer(), state.getIndex()])


def seed_generators(seed: int, others: Iterable[Any]) -> None:
    """Seed the global generators of this process and the model's own, each with another stream."""
    ot.RandomGenerator.SetSeed(_hashed([seed]) % 2**32)
    for index, generator in enumerate([random, np.random, *others]):
        own = _hashed([seed, index])
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(own).state
        elif generator is random or isinstance(generator, random.Random):
            generator.seed(own)
        else:
            generator.seed(divmod(own, 2**32))


def _hashed(numbers: Iterable[float]) -> int:
    text = " ".join(map(str, numbers))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")
