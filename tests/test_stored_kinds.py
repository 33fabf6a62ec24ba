"""Pickles of format 4, one for each kind of run. OpenTURNS 1.24 wrote them, after 40 calls."""

import gzip
import json
import pickle

import numpy as np
import pytest
from kinds import KINDS, assert_true, confidence, rows
from support import DATA, stored_by_1_24


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(gzip.decompress((DATA / "kinds-v4.pickle.gz").read_bytes()))


@stored_by_1_24
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_pickles_of_format_version_4_still_open(stored, kind):
    algo, result = stored[str(kind)]
    expected = np.array(json.loads((DATA / "expected-v4.json").read_text())[str(kind)])
    assert np.array([rows(result.getBounds()), confidence(result)]) == pytest.approx(expected)
    algo.setMaximumCallsNumber(42)
    algo.resume()
    later = algo.getResult()
    assert later.getInputSample()[:40] == result.getInputSample()
    assert later.getCallsNumber() == 42
    assert_true(later, kind.truth)
