"""The package in a clean process, without the names that conftest.py adds to OpenTURNS."""

import re
from pathlib import Path

from support import python

import otmrm

ROOT = Path(otmrm.__file__).parent
TOUR = """
import pickle
import openturns as ot

def names():
    classes = ot.SimulationAlgorithm, ot.EventSimulation, ot.SimulationResult, ot.AbdoRackwitz
    # Version 1.20 loads this module when it first meets an array.
    return [{n for n in dir(item) if n[0] != "_"} - {"memoryview"} for item in (ot, *classes)]

before = names()
import otmrm

flood, toy = otmrm.usecases.Flood(2), otmrm.usecases.Toy()
algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
algo.setMaximumCallsNumber(15)
algo.setMaximumTimeDuration(500.0)
algo.run()
algo = pickle.loads(pickle.dumps(algo))
result = algo.getResult()
assert algo.getMaximumTimeDuration() == 500.0 and 0.0 < result.getTimeDuration() < 500.0
assert result.computeBounds(flood.distribution.getMarginal([1, 0])).contains([flood.probability])
comparison = otmrm.ReliabilityComparison(flood.event, flood.directions, 40)
comparison.setMethods(["FORM"])
comparison.run()
assert "failed" not in str(comparison.getResult()), comparison.getResult()
assert names() == before, names()[0] - before[0]
"""


def test_it_runs_on_openturns_as_installed_and_adds_nothing_to_it():
    process = python("-c", TOUR)
    assert process.returncode == 0, process.stderr


def test_no_module_uses_a_name_that_the_tests_fill_in(former_names):
    for path in ROOT.rglob("*.py"):
        used = set(re.findall(r"\bot\.(\w+)", path.read_text(encoding="utf-8")))
        assert not used & set(former_names), path.name


def test_an_older_openturns_is_refused_at_import():
    process = python("-c", "import openturns as ot; ot.__version__ = '1.19.post1'; import otmrm")
    assert "ImportError: otmrm needs OpenTURNS 1.20 or later, and this is 1.19" in process.stderr
