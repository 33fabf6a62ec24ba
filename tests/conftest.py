import inspect
import logging
import os
import zlib

# Small matrices gain nothing from threads, and the tests already run one process a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import openturns as ot
import pytest
from hypothesis import settings

# The tests and benchmarks use today's names. The package must not: see base/test_versions.py.
FORMER_NAMES = {
    "JointDistribution": "ComposedDistribution",
    "BlockIndependentCopula": "ComposedCopula",
}
for name, former in FORMER_NAMES.items():
    if not hasattr(ot, name):
        setattr(ot, name, getattr(ot, former))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Set the marks that follow from others or from a test's place, before `-m` selects."""
    for item in items:
        if zlib.crc32(item.nodeid.encode()) % 2:
            item.add_marker("odd")
        if item.path.parent.name in ("base", "laws") or "persalys" in item.nodeid.lower():
            item.add_marker("near_openturns")
        for mark in list(item.iter_markers("slow_if")):
            (condition,) = mark.args
            names = inspect.signature(condition).parameters
            if condition(*(item.callspec.params[name] for name in names)):
                item.add_marker("slow")


@pytest.fixture
def former_names():
    return FORMER_NAMES


@pytest.fixture
def small_cap():
    key = "MonotonicAlgorithm-MaximumBoxesNumber"
    usual = ot.ResourceMap.GetAsUnsignedInteger(key)
    ot.ResourceMap.SetAsUnsignedInteger(key, 10)
    yield
    ot.ResourceMap.SetAsUnsignedInteger(key, usual)


class _Breakdowns(logging.Handler):
    def emit(self, record):
        if record.exc_info and "broke down" in record.msg:
            raise AssertionError(f"an unexpected fallback:\n{self.format(record)}")


@pytest.fixture(autouse=True)
def no_fallback(request):
    """A surrogate that breaks down is an error, except in the tests marked `breakdown`."""
    logger, handler = logging.getLogger("otmrm"), _Breakdowns()
    logger.setLevel(logging.INFO)
    if not request.node.get_closest_marker("breakdown"):
        logger.addHandler(handler)
    yield
    logger.removeHandler(handler)
