"""Models that raise, return NaN or are interrupted."""

import numpy as np
import openturns as ot
import pytest
from support import Counted, bounds, covers, digest, estimate, holds, quantile, reliability, run

import otmrm
from benchmarks import problems

CASE = problems.linear(2, 2.0)
MAKERS = pytest.mark.parametrize("make", [reliability, quantile])


def crash():
    raise OSError("Interruption in the licence server")


def interrupt():
    raise KeyboardInterrupt


@MAKERS
@pytest.mark.parametrize("fault", [crash, lambda: np.nan], ids=["exception", "NaN"])
def test_a_failed_call_stops_the_run_and_is_retried_on_resume(make, fault):
    model = Counted(CASE, lambda number, _: fault() if number == 12 else None)
    algo = make(model, 21)
    with pytest.raises(otmrm.ModelEvaluationError) as caught:
        algo.run()
    assert tuple(caught.value.point) == model.points[-1]
    result = algo.getResult()
    assert (result.getStopReason(), result.getCallsNumber()) == ("error", 12)
    assert result.getFailedEvaluationsSample() == caught.value.points
    assert bounds(result) == bounds(run(make(CASE, 11)))
    algo.resume()
    assert len(model.points) == 21
    assert digest(algo.getResult())[:4] == digest(run(make(CASE, 20)))[:4]


@MAKERS
def test_the_good_values_of_a_block_with_a_nan_are_used(make):
    model = Counted(CASE, lambda number, _: np.nan if number == 18 else None)
    algo = make(model, 40, otmrm.UniformStrategy(), block=8)
    with pytest.raises(otmrm.ModelEvaluationError, match="NaN"):
        algo.run()
    result = algo.getResult()
    assert result.getInputSample().getSize() == 23
    assert bounds(result) == pytest.approx(
        [*result.computeBounds().getLowerBound(), *result.computeBounds().getUpperBound()]
    )


@MAKERS
@pytest.mark.parametrize("strategy", [otmrm.GuidedStrategy(), otmrm.UniformStrategy()], ids=repr)
def test_skipped_points_stay_undecided(make, strategy):
    model = Counted(CASE, lambda _, x: np.nan if x[0] > 2.2 else None)
    algo = make(model, 80, strategy)
    algo.setFailedEvaluationPolicy("skip")
    result = run(algo)
    truth = CASE.probability if make is reliability else 0.0
    failures = sum(point[0] > 2.2 for point in model.points)
    assert holds(result, truth)
    assert covers(result, truth, 1 - 1e-4)
    assert np.isfinite(estimate(result))
    assert (
        0
        < failures
        == result.getFailedEvaluationsNumber()
        == 80 - result.getInputSample().getSize()
    )
    assert len(set(model.points)) == 80
    assert "may be biased" in " ".join(str(result).split())


def test_a_model_that_never_answers_gives_trivial_bounds():
    algo = reliability(Counted(CASE, lambda *_: np.nan), 30)
    algo.setFailedEvaluationPolicy("skip")
    assert bounds(run(algo)) == (0.0, 1.0)


def test_after_a_block_is_lost_whole_the_points_go_one_at_a_time():
    model = Counted(CASE, lambda _, x: crash() if x[1] < -0.5 else None)
    algo = reliability(model, 64, otmrm.UniformStrategy(), block=8)
    algo.setFailedEvaluationPolicy("skip")
    with pytest.warns(RuntimeWarning, match="one point at a time") as warned:
        result = run(algo)
    assert len(warned) == 1
    assert sum(model.blocks) == result.getCallsNumber() == 64
    assert model.blocks[-10:] == [1] * 10


@MAKERS
@pytest.mark.skipif(ot.__version__.startswith("1.24"), reason="it loses which exception was raised")
def test_an_interrupted_run_resumes_as_if_nothing_happened(make):
    algo = make(Counted(CASE, lambda number, _: interrupt() if number == 12 else None), 20)
    algo.setFailedEvaluationPolicy("skip")
    with pytest.raises(KeyboardInterrupt):
        algo.run()
    assert (algo.getResult().getStopReason(), algo.getResult().getCallsNumber()) == (
        "interrupted",
        11,
    )
    algo.resume()
    assert digest(algo.getResult()) == digest(run(make(CASE, 20)))


def test_an_interruption_in_the_middle_of_an_update_corrupts_nothing(monkeypatch):
    from otmrm._proof.boxes import Boxes

    replace, seen = Boxes._replace, []

    def interrupted(self, *arguments):
        replace(self, *arguments)
        seen.append(None)
        if len(seen) == 9:
            interrupt()

    algo = reliability(CASE, 20)
    monkeypatch.setattr(Boxes, "_replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        algo.run()
    algo.resume()
    assert digest(algo.getResult()) == digest(run(reliability(CASE, 20)))


def test_blocks_come_back_after_a_passing_failure():
    model = Counted(CASE, lambda number, _: crash() if number == 20 else None)
    algo = reliability(model, 48, otmrm.UniformStrategy(), block=8)
    with pytest.raises(otmrm.ModelEvaluationError, match="block of 8 points"):
        algo.run()
    algo.resume()
    assert model.blocks[-11:] == [8, *[1] * 8, 8, 8]


@pytest.mark.parametrize("fault", [crash, lambda: np.nan], ids=["exception", "NaN"])
def test_a_model_that_is_undefined_on_the_far_safe_side_does_not_stop_the_run(fault):
    far = [point for point in run(reliability(CASE, 12)).getInputSample() if point[0] < -2.0]
    model = Counted(CASE, lambda _, x: fault() if ot.Point(x) in far else None)
    result = run(reliability(model, 32, otmrm.UniformStrategy(), block=8))
    assert result.getFailedEvaluationsNumber() >= len(far) > 0
    assert (result.getStopReason(), model.blocks[-1]) == ("budget", 8)
    assert "has not moved" in " ".join(str(result).split())
