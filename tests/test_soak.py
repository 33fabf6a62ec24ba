import pytest
from support import assert_covers

from benchmarks.soak import claims, conditions, curves, design
from benchmarks.soak.trials import trial


# The code that Persalys writes has such sequences.
@pytest.mark.slow
@pytest.mark.versioned
@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")
def test_a_slice_of_the_soak_has_no_false_bound():
    trials = [trial(number) for number in range(60)]
    assert [number for number, row in enumerate(trials) if not (row[2] and row[5])] == []
    assert_covers([row[3] for row in trials])
    assert len({row[0] for row in trials}) >= 9


@pytest.mark.replication
def test_a_slice_of_the_soak_of_curves_has_no_false_bound():
    trials = [curves.trial(number) for number in range(8)]
    assert [number for number, row in enumerate(trials) if not (row[2] and row[5])] == []
    assert_covers([row[3] for row in trials])


@pytest.mark.replication
def test_a_slice_of_the_soak_of_claims_has_no_false_bound():
    trials = [claims.trial(number) for number in (1, 2, 6, 9, 10, 11, 13, 14)]
    assert [row for row in trials if not (row[2] and row[5])] == []


@pytest.mark.replication
def test_a_slice_of_the_soak_of_conditions_has_no_false_bound():
    trials = [conditions.trial(number) for number in range(3)]
    assert [row for row in trials if not (row[2] and row[5])] == []


@pytest.mark.replication
def test_a_slice_of_the_soak_of_design_values_has_no_false_bound():
    trials = [design.trial(number) for number in range(4)]
    assert [row for row in trials if not (row[2] and row[5])] == []
