import os

# Small matrices gain nothing from threads, and the tests already run one process a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import openturns as ot
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def small_cap():
    key = "MonotonicAlgorithm-MaximumBoxesNumber"
    usual = ot.ResourceMap.GetAsUnsignedInteger(key)
    ot.ResourceMap.SetAsUnsignedInteger(key, 10)
    yield
    ot.ResourceMap.SetAsUnsignedInteger(key, usual)
