"""What the probability and the quantile algorithms both promise."""

import copy
import pickle

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import openturns.viewer as otv
import pytest
from matplotlib import cbook
from support import Counted, bounds, digest, ends, estimate, holds, quantile, reliability, run

import otmrm
from benchmarks import problems
from otmrm import GuidedStrategy, UniformStrategy
from otmrm._graphs import curves

CASE = problems.linear(2, 2.0)
UNIFORM = UniformStrategy()


@pytest.fixture(params=[reliability, quantile])
def make(request):
    return request.param


@pytest.fixture
def truth(make):
    return CASE.probability if make is reliability else 0.0


@pytest.mark.parametrize(("budget", "block"), [(0, 1), (1, 1), (3, 1), (40, 8), (30, 3)])
def test_the_budget_caps_every_call(make, truth, budget, block):
    model = Counted(CASE)
    result = run(make(model, budget, block=block))
    assert len(set(model.points)) == len(model.points) == result.getCallsNumber() == budget
    assert [tuple(row) for row in result.getInputSample()] == model.points
    assert result.getStopReason() == "budget"
    assert holds(result, truth)
    if budget > 10:
        assert max(model.blocks) == model.blocks[-1] == block


@pytest.mark.slow_if(lambda make: make is quantile)
def test_the_seed_alone_fixes_a_run_and_run_starts_afresh(make):
    algo = make(CASE, 25, seed=3)
    first, second = digest(run(algo)), digest(run(algo))
    assert first == digest(run(make(CASE, 25, seed=3))) != second
    assert len(second[0]) == 25


@pytest.mark.slow_if(lambda block: block == 1)
@pytest.mark.parametrize("block", [1, 4])
def test_ask_and_tell_equal_run(make, block):
    algo = make(CASE, 24, block=block)
    while len(points := algo.ask()):
        assert algo.ask() == points
        with pytest.raises(ValueError, match="were asked"):
            algo.tell([0.0] * 9)
        algo.tell(CASE.function(points))
    assert algo.getResult().getStopReason() == "budget"
    assert digest(algo.getResult()) == digest(run(make(CASE, 24, block=block)))


@pytest.mark.slow_if(lambda make: make is quantile)
def test_100_calls_resumed_to_200_equal_200(make):
    algo = make(problems.flood(4), 100, UNIFORM)
    half = run(algo)
    algo.setMaximumOuterSampling(200)
    algo.resume()
    assert half.getCallsNumber() == 100
    assert digest(algo.getResult()) == digest(run(make(problems.flood(4), 200, UNIFORM)))


def test_the_accuracy_rules_stop_the_run(make):
    case = problems.toy(2, 0.01)
    if make is quantile:
        case = otmrm.usecases.Toy(2, 0.01)
    size = 0.01 if make is reliability else case.quantile
    for setter, value, reason, measure in [
        (
            "CoefficientOfVariation",
            0.1,
            "coefficientOfVariation",
            lambda r: r.getCoefficientOfVariation(),
        ),
        ("StandardDeviation", 0.1 * size, "standardDeviation", lambda r: r.getStandardDeviation()),
        ("BoundsWidth", 1.0, "boundsWidth", lambda r: r.getUpperBound() / r.getLowerBound() - 1),
        ("AbsoluteBoundsWidth", size, "boundsWidth", lambda r: np.diff(bounds(r))[0]),
    ]:
        algo = make(case, 1000, UNIFORM)
        getattr(algo, f"setMaximum{setter}")(value)
        result = run(algo)
        assert result.getStopReason() == reason
        assert 0.0 < measure(result) <= value


def test_a_variance_from_a_handful_of_draws_stops_nothing(make):
    algo = make(CASE, 20, UNIFORM)
    algo.setMaximumStandardDeviation(1e9)
    assert run(algo).getStopReason() == "budget"


def test_a_variance_without_failures_stops_nothing():
    algo = reliability(problems.linear(12, 6.0), 60, UNIFORM)
    algo.setMaximumStandardDeviation(1e9)
    assert run(algo).getStopReason() == "budget"


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize("strategy", [UNIFORM, GuidedStrategy()], ids=repr)
@pytest.mark.parametrize("above", [True, False])
def test_a_target_stops_the_run_as_soon_as_it_is_decided(make, strategy, above):
    algo = make(CASE, 500, strategy)
    if make is reliability:
        target = CASE.probability * (1.4 if above else 0.7)
        algo.setTargetProbability(target)
    else:
        target = 0.2 if above else -0.2
        algo.setTargetQuantile(target)
    result = run(algo)
    lower, upper = result.getLowerBoundPerStep(), result.getUpperBoundPerStep()
    assert result.getStopReason() == "target"
    assert upper[-1] <= target if above else lower[-1] > target
    assert lower[-2] <= target < upper[-2]
    assert "proved" in str(result)


def test_time_callbacks_and_progress(make, capsys):
    algo = make(CASE, 10**6, UNIFORM)
    algo.setMaximumTimeDuration(0.05)
    assert run(algo).getStopReason() == "time"
    assert algo.getResult().getTimeDuration() >= 0.05

    algo, seen = make(CASE, 20, UNIFORM), []
    algo.setProgressCallback(seen.append)
    algo.setStopCallback(lambda: algo.getResult().getCallsNumber() >= 10)
    algo.setShowProgress(True)
    assert run(algo).getStopReason() == "callback"
    assert seen == pytest.approx(range(5, 55, 5))
    shown = capsys.readouterr().err
    assert "10/20" in shown
    assert "bounds [" in shown


@pytest.mark.parametrize("block", [1, 8])
@pytest.mark.parametrize("wrong", range(4))
def test_a_wrong_direction_is_named_and_voids_the_bounds(make, wrong, block):
    case = problems.flood(4)
    case.directions[wrong] *= -1
    algo = make(case, 200, block=block)
    name = case.distribution.getDescription()[wrong]
    with pytest.raises(otmrm.MonotonicityError, match=f"input '{name}' is") as caught:
        algo.run()
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.inputs == [name]
    assert case.function(error.points) == error.outputs
    result = algo.getResult()
    assert result.getStopReason() == "error"
    assert result.getInputSample().getSize() == result.getCallsNumber() < 20 + block
    assert bounds(result) == ((0.0, 1.0) if make is reliability else (-np.inf, np.inf))
    assert bounds(result) == ends(result.computeBounds())
    with pytest.raises(otmrm.MonotonicityError):
        algo.resume()


def test_a_target_is_not_declared_proved_before_the_direction_check():
    case = problems.flood(4)
    case.directions[2] *= -1
    algo = reliability(case, 200)
    algo.setTargetProbability(0.9)
    with pytest.raises(otmrm.MonotonicityError, match="Zm"):
        algo.run()


def test_a_tolerance_lets_a_noisy_run_go_on(make):
    noisy = problems.symbolic(
        "x0 + 2 + 1e-6 * sin(1000 * x0 + 70 * x1) - 2e-6 * x1", ot.Normal(2), CASE.probability
    )
    algo = make(noisy, 40)
    with pytest.raises(otmrm.MonotonicityError):
        algo.run()
    algo.setMonotonicityTolerance(1e-4)
    algo.resume()
    assert algo.getResult().getStopReason() in ("budget", "exhausted")


def test_a_monotone_event_of_a_function_that_is_not():
    case = problems.symbolic("(x0 + x1 + 3) * (1 + 9 * x0^2)", ot.Normal(2), 0.016947)
    algo = reliability(case, 60)
    with pytest.raises(otmrm.MonotonicityError):
        algo.run()
    algo.setDirectionCheck(False)
    result = run(algo)
    assert holds(result, case.probability)
    with pytest.raises(otmrm.MonotonicityError):
        result.computeBounds(threshold=1.0)


def test_an_initial_sample_bounds_for_free_and_is_no_random_draw(make, truth):
    earlier = run(make(CASE, 40, UNIFORM))
    model = Counted(CASE)
    algo = make(model, 0, UNIFORM)
    algo.setInitialSample(earlier.getInputSample().getMarginal([1, 0]), earlier.getOutputSample())
    result = run(algo)
    assert not model.points
    assert bounds(result) == pytest.approx(bounds(earlier), rel=1e-11)
    assert ends(result.getConfidenceInterval()) == bounds(result)
    assert "No random draw" in str(result)

    algo.setMaximumOuterSampling(15)
    algo.resume()
    result = algo.getResult()
    assert (result.getCallsNumber(), result.getInputSample().getSize()) == (15, 55)
    assert not set(model.points) & set(map(tuple, earlier.getInputSample()))
    assert holds(result, truth)


def test_faulty_initial_rows_are_reported_by_number(make):
    model = Counted(problems.series(2, 0.01))
    algo = make(model, 10)
    with pytest.warns(UserWarning, match=r"rows \[0\].*support of 'x1'"):
        algo.setInitialSample(
            [[0.5, 7.0], [0.2, 0.2], [0.9, 0.1], [0.3, 0.4]], [0.0, 0.5, 0.1, 0.2]
        )
    with pytest.raises(otmrm.MonotonicityError, match="rows 1 and 3") as caught:
        algo.run()
    assert caught.value.rows == [1, 3]
    assert not model.points


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize(
    "clone",
    [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))],
    ids=["deepcopy", "pickle"],
)
def test_algorithms_and_results_are_copied_whole(make, clone):
    algo = make(CASE, 20, block=2)
    algo.setName("dike")
    algo.setMonotonicityTolerance(1e-9)
    algo.setStopCallback(bool)
    result = run(algo)
    assert digest(clone(result)) == digest(result)
    assert str(clone(result)) == str(result)
    twin = clone(algo)
    assert (twin.getName(), twin.getMonotonicityTolerance(), str(twin)) == ("dike", 1e-9, str(algo))
    assert twin.getResult().getStopReason() == "budget"
    for each in (twin, algo):
        each.setMaximumOuterSampling(15)
        each.resume()
    assert digest(twin.getResult()) == digest(algo.getResult())


def test_a_callback_that_cannot_be_pickled_loses_no_call(make):
    algo = make(CASE, 10)
    algo.setStopCallback(lambda: False)
    result = run(algo)
    with pytest.warns(UserWarning, match="stop callback"):
        stored = pickle.dumps(algo)
    assert digest(pickle.loads(stored).getResult()) == digest(result)


def test_summaries_round_the_bounds_outward(make):
    algo = make(CASE, 30, UNIFORM)
    result = run(algo)
    for text in (str(result), repr(result), result._repr_html_()):
        assert result.getClassName() in text
        assert f"{estimate(result):.5g}" in text
        lower, upper = map(float, text.split("[")[1].split("]")[0].split(","))
        assert lower <= result.getLowerBound() < result.getUpperBound() <= upper
    assert all("30 calls" in text for text in (str(algo), repr(algo), algo._repr_html_()))


@pytest.mark.slow_if(lambda make, budget: make is quantile and budget == 30)
@pytest.mark.parametrize(("dimension", "budget"), [(1, 20), (2, 2), (2, 30), (4, 30)])
def test_graphs_can_be_viewed(make, dimension, budget):
    algo = make(problems.linear(dimension, 2.0), budget, UNIFORM)
    result = run(algo)
    graphs = [result.drawConvergence(), result.drawDesign()]
    if make is reliability:
        graphs += [result.drawBoundsAgainstThreshold(), algo.drawProbabilityConvergence()]
    else:
        graphs.append(result.drawCDF())
    for graph in graphs:
        assert isinstance(graph, ot.Graph)
        otv.View(graph).getFigure().canvas.draw()
        plt.close("all")
    upper = graphs[0].getDrawable(list(graphs[0].getLegends()).index("certain bounds")).getData()
    assert list(upper[-1]) == [result.getCallsNumber(), result.getUpperBound()]


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize("strategy", [UNIFORM, otmrm.GuidedStrategy()])
def test_the_legend_of_the_convergence_hides_no_curve_and_takes_no_width(make, strategy):
    result = run(make(problems.linear(2, 2.0), 30, strategy))
    view = otv.View(result.drawConvergence())
    view.getFigure().canvas.draw()
    axes = view.getAxes()[0]
    legend = axes.get_legend().get_window_extent()
    paths = [each.get_transform().transform_path(each.get_path()) for each in axes.lines]
    plt.close("all")
    assert len(paths) >= 4
    assert not any(path.intersects_bbox(legend, filled=False) for path in paths)
    assert axes.get_xlim()[1] < 1.05 * result.getCallsNumber()


def test_the_direction_of_a_rare_switch_is_checked(make):
    law = ot.JointDistribution([ot.Normal(), ot.Bernoulli(1e-9)])
    case = problems.symbolic("2 + x0 - 20 * x1", law, 0.02)
    with pytest.raises(otmrm.MonotonicityError, match="'x1'"):
        make(case, 50).run()
    screening = run(otmrm.MonotonicityScreening(case.function, law))
    assert list(screening.getDirections()) == [1, -1]


def test_the_summary_names_the_inputs_that_the_check_did_not_move():
    algo = reliability(Counted(CASE, lambda number, _: np.nan if number in (5, 7) else None), 20)
    algo.setFailedEvaluationPolicy("skip")
    assert "has not moved x1." in str(run(algo))
    assert "has not moved" not in str(run(reliability(CASE, 20)))


def shown_texts(graph):
    """The texts as Matplotlib writes them. It fails on a formula that it cannot read."""
    figure = otv.View(graph).getFigure()
    figure.canvas.draw()
    texts = [item.get_text() for item in figure.findobj(plt.Text)]
    plt.close("all")
    return "\n".join(t.replace(r"\$", "$") for t in texts if not cbook.is_math_text(t))


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_names_of_the_user_stay_text(make, dimension):
    names = ["US$_2020_to_US$", "$Q_a_b$", r"_a\$ 5% \b$"][:dimension]
    case = problems.linear(dimension, 2.0)
    case.distribution.setDescription(names)
    case.function.setOutputDescription(["$y_a_b$"])
    result = run(make(case, 16, UNIFORM))
    texts = shown_texts(result.drawDesign())
    assert all(name in texts for name in [*names, "$y_a_b$"])
    if dimension == 2:
        curve = result.drawBoundsAgainstThreshold() if make is reliability else result.drawCDF()
        assert all("$y_a_b$" in shown_texts(g) for g in (curve, result.drawConvergence()))


def test_the_ticks_of_the_pair_plot_give_the_inputs():
    result = run(reliability(problems.flood(4), 20, UNIFORM))
    drawables = [each.getImplementation() for each in result.drawDesign().getDrawables()]
    ticks = next(each for each in drawables if each.getClassName() == "Text")
    places, values = np.array(ticks.getData())[:, 0], list(map(float, ticks.getTextAnnotations()))
    x, y = np.vstack([each.getData() for each in drawables if each.getClassName() == "Cloud"]).T
    read = np.polyval(np.polyfit(places, values, 1), x[y > -1.0])
    assert np.sort(read) == pytest.approx(np.sort(np.array(result.getInputSample())[:, 0]))


def test_the_convergence_graph_is_framed_on_a_narrow_interval():
    calls = np.arange(1.0, 201.0)
    spread = 1.0 + 4000.0 / calls
    certain = np.column_stack([calls, 1e-3 / spread, 1e-3 * spread])
    narrow = np.column_stack([calls, np.full(200, 0.9e-3), np.full(200, 1.1e-3)])
    graph = curves.convergence("", "", certain, narrow, "interval", {"estimate": [1e-3] * 200})
    bottom, top = ends(graph.getBoundingBox().getMarginal(1))
    assert bottom < 0.9e-3 < 1.1e-3 < top < bottom + 15 * 0.2e-3
    assert "certain bounds: about 4.76e-05 and 0.021" in graph.getXTitle()
