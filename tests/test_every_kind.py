"""What every kind of run promises."""

import copy
import pickle

import numpy as np
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from kinds import CONVEX_KINDS, DESIGN_KINDS, KINDS, assert_true, confidence, figures, rows
from support import run

import otmrm

BUDGET, BLOCK = 36, 6
_FINISHED = {}
pytestmark = pytest.mark.slow_if(
    lambda kind: (
        kind.convex or (kind.model == "grey" and kind.question not in ("probability", "fragility"))
    )
)


@pytest.fixture(params=KINDS + CONVEX_KINDS + DESIGN_KINDS, ids=str)
def kind(request):
    return request.param


@pytest.fixture
def finished(kind):
    """The result of an undisturbed run, which no test may change."""
    if kind not in _FINISHED:
        _FINISHED[kind] = run(kind.algorithm(BUDGET, block=BLOCK))
    return _FINISHED[kind]


def test_the_statements_are_true_and_nested(kind, finished):
    assert_true(finished, kind.truth)
    assert finished._found.audit.rounds
    assert finished.checkBounds(5000).getBinaryQualityMeasure()
    certain, likely = rows(finished.getBounds()), confidence(finished)
    assert np.isfinite(certain).all()
    assert (np.diff(np.column_stack([certain, likely])[:, [0, 2, 3, 1]]) >= 0.0).all()


@pytest.mark.slow_if(lambda kind: kind.model == "grey" and kind.question != "probability")
@pytest.mark.slow_if(lambda kind: kind.question == "design")
def test_a_run_that_goes_on_in_every_way_equals_an_undisturbed_one(kind, finished, tmp_path):
    def started(budget):
        algo = kind.algorithm(budget, block=BLOCK)
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    by_hand = started(3 * BLOCK)
    while len(points := by_hand.ask()):
        by_hand.tell(points, kind.slow_part(points))
    from_the_journal = started(5 * BLOCK)
    from_the_journal.run()
    twin = copy.deepcopy(pickle.loads(pickle.dumps(from_the_journal)))
    twin.setJournalFile(None)
    twin.setMaximumCallsNumber(BUDGET)
    twin.resume()
    assert figures(twin.getResult()) == figures(finished)


def test_a_result_is_copied_whole(finished):
    assert figures(copy.deepcopy(pickle.loads(pickle.dumps(finished)))) == figures(finished)


@pytest.mark.slow_if(lambda kind: kind.model == "grey" and kind.question != "probability")
def test_the_budget_counts_every_call_even_without_a_value(kind):
    slow_part, calls = kind.recording(lambda number: number in (9, 14))
    algo = kind.algorithm(18, block=BLOCK, slow_part=slow_part)
    algo.setFailedEvaluationPolicy("skip")
    result = run(algo)
    assert len(set(calls)) == len(calls) == result.getCallsNumber() == 18
    assert list(map(tuple, result.getFailedEvaluationsSample())) == [calls[8], calls[13]]
    assert (result.getStopReason(), result.getInputSample().getSize()) == ("budget", 16)
    assert_true(result, kind.truth)


def test_existing_runs_give_bounds_at_no_call(kind, finished):
    slow_part, calls = kind.recording()
    algo = kind.algorithm(0, slow_part=slow_part)
    algo.setInitialSample(finished.getInputSample(), finished.getOutputSample())
    result = run(algo)
    assert not calls
    assert_true(result, kind.truth)
    assert (confidence(result) == rows(result.getBounds())).all()
    widths = [np.diff(rows(each.getBounds())) for each in (result, finished)]
    assert (widths[0] < 2.0 * widths[1]).all()


def test_a_wrong_direction_is_named_and_nothing_is_claimed(kind):
    algo = kind.algorithm(BUDGET, block=BLOCK, way=-1)
    with pytest.raises(otmrm.MonotonicityError, match="'a'"):
        algo.run()
    result = algo.getResult()
    assert result.getInputSample().getSize() == result.getCallsNumber() > 0
    assert "to sign nothing" in " ".join(str(result).split())
    lower, upper = confidence(result).T
    assert (upper >= lower + 1.0).all()
