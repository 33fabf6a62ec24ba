"""Pickles of format 4, of each kind of run. OpenTURNS 1.24 wrote them, after 40 calls."""

import gzip
import json
import pickle

import numpy as np
import pytest
from kinds import KINDS, assert_true, confidence, rows
from support import DATA, stored_by_1_24

# The truth and the figures of runs with a claim, a design value, a condition or damage states.
FEATURES = json.loads((DATA / "features-v4.json").read_text())


@pytest.fixture(scope="module")
def stored():
    files = DATA / "kinds-v4.pickle.gz", DATA / "features-v4.pickle.gz"
    kinds, features = (pickle.loads(gzip.decompress(each.read_bytes())) for each in files)
    return kinds | features


def assert_opens_and_resumes(algo, result, figures, truth):
    found = np.array([rows(result.getBounds()), confidence(result)])
    assert found == pytest.approx(np.array(figures))
    algo.setMaximumCallsNumber(42)
    algo.resume()
    later = algo.getResult()
    assert later.getInputSample()[:40] == result.getInputSample()
    assert later.getCallsNumber() == 42
    assert_true(later, truth)


@stored_by_1_24
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_pickles_of_format_version_4_still_open(stored, kind):
    figures = json.loads((DATA / "expected-v4.json").read_text())[str(kind)]
    assert_opens_and_resumes(*stored[str(kind)], figures, kind.truth)


@stored_by_1_24
@pytest.mark.slow
@pytest.mark.parametrize("name", FEATURES)
def test_pickles_of_claims_design_values_conditions_and_states_still_open(stored, name):
    assert_opens_and_resumes(*stored[name], **FEATURES[name])
