"""What a graph draws as guaranteed is true along its lines too, and its labels can be read."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import openturns.viewer as otv
import pytest
from scipy import stats
from support import configured, quantile, reliability, run

import otmrm
from benchmarks import problems
from otmrm._graphs.design import draw_calls
from otmrm._graphs.pie import draw_pie

PLANE = problems.linear(2, 2.0)
VALUES = [0.5, 2.0, 3.5, 9.0]


def drawn(graph, legend, offset=0):
    """The vertices of the drawable with that legend, or of one that follows it."""
    return np.array(graph.getDrawable(list(graph.getLegends()).index(legend) + offset).getData())


def guaranteed(graph, band):
    """The lower and the upper line of the certain bounds, then those of the band."""
    upper, lower = np.split(drawn(graph, band), 2)
    bounds = drawn(graph, "certain bounds", 1), drawn(graph, "certain bounds")
    return bounds, (lower[::-1], upper)


def along(line, places):
    return np.interp(places, *line.T)


def between(values):
    """Places in each gap between the values, with some that nearly touch its ends."""
    gaps = itertools.pairwise(values)
    return np.concatenate([np.linspace(a + 1e-9, b - 1e-9, 20) for a, b in gaps])


def fragility(way):
    margin = ot.SymbolicFunction(["x", "y", "h"], [f"0.6 * x + 0.8 * y + ({way}) * (h - 2) + 2"])
    return otmrm.MonotonicFragilityAlgorithm(margin, ot.Normal(3), [1, 1, way], "h", VALUES)


@pytest.mark.parametrize(
    ("way", "tolerance", "domain"),
    [(1, 0.0, None), (-1, 0.0, {"x": (-4.5, 4.5)}), (1, 0.05, None)],
    ids=["falling", "rising in a domain", "tolerance"],
)
def test_the_drawn_curve_holds_the_truth_and_the_estimate_between_the_values(
    way, tolerance, domain
):
    algo = configured(fragility(way), 40, block=10)
    algo.setMonotonicityTolerance(tolerance)
    if domain:
        algo.setMonotonicityDomain(domain)
    graph, places = run(algo).drawCurve(0.9999), between(VALUES)
    estimate, truth = drawn(graph, "estimate"), stats.norm.sf(way * (places - 2.0) + 2.0)
    bounds, band = guaranteed(graph, "99.99% band")
    for lower, upper in bounds, band:
        for curve in truth, along(estimate, places):
            assert (along(lower, places) <= curve).all()
            assert (curve <= along(upper, places)).all()
    if tolerance:
        # Noise could take the probability out of the band between two values.
        for line, bound in zip(band, bounds, strict=True):
            assert (along(line, places) == along(bound, places)).all()
    otv.View(graph).getFigure().canvas.draw()
    plt.close("all")


def test_the_drawn_bounds_hold_an_exceedance_curve_that_jumps():
    function = ot.SymbolicFunction(["x"], ["if(x > 1, 3.4, 0.6)"])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal()))
    event = ot.ThresholdEvent(output, ot.Greater(), 0.0)
    graph = run(configured(otmrm.MonotonicExceedanceAlgorithm(event, [1], VALUES), 20)).drawCurve()
    places = between(VALUES)
    truth = np.select([places < 0.6, places < 3.4], [1.0, stats.norm.sf(1.0)], 0.0)
    for lower, upper in guaranteed(graph, "95% band"):
        assert (along(lower, places) <= truth).all()
        assert (truth <= along(upper, places)).all()


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize("make", [reliability, quantile])
def test_the_convergence_shows_nothing_before_it_was_proved(make):
    algo = make(PLANE, 80, otmrm.UniformStrategy(), block=2)
    earlier = run(algo)
    algo.setMaximumOuterSampling(100)
    algo.resume()
    result = algo.getResult()
    graph, calls = result.drawConvergence(), np.array(result.getCallsNumberPerStep())
    (lower, upper), band = guaranteed(graph, "95% interval")
    proved = np.array([result.getLowerBoundPerStep(), result.getUpperBoundPerStep()])[:, :-1]
    middles = calls[1:] - 0.01
    known = np.isfinite(proved).all(axis=0)
    assert (np.array([along(lower, middles), along(upper, middles)]) == proved)[:, known].all()

    estimate = drawn(graph, "estimate")
    places = middles[known & (middles > estimate[0, 0])]
    assert (along(lower, places) <= along(estimate, places)).all()
    assert (along(estimate, places) <= along(upper, places)).all()
    # The band changes only at the end of a block, and is no narrower than it was known to be.
    for line in band:
        assert (np.diff(line, axis=0) == 0.0).any(axis=1).all()
    width = np.diff([along(line, earlier.getCallsNumber() + 1.0) for line in band])[0]
    assert width > 0.9 * earlier.getConfidenceInterval().getVolume()


@pytest.mark.parametrize("operator", [ot.Less, ot.Greater])
def test_the_bounds_against_the_threshold_hold_between_their_steps(operator):
    function = ot.SymbolicFunction(["x", "y"], ["0.6 * x + 0.8 * y"])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(2)))
    way = 1.0 if operator is ot.Less else -1.0
    event = ot.ThresholdEvent(output, operator(), -2.0 * way)
    algo = otmrm.MonotonicReliabilityAlgorithm(event, [1, 1])
    algo.setMonotonicityTolerance(0.05)
    algo.setMonotonicityDomain({"x": (-2.5, 2.5)})
    graph = run(configured(algo, 40, otmrm.UniformStrategy())).drawBoundsAgainstThreshold()
    for legend, side in ("lower bound", -1.0), ("upper bound", 1.0):
        thresholds, heights = drawn(graph, legend).T
        assert (np.diff(thresholds) * np.diff(heights) == 0.0).all()
        assert (side * (heights - stats.norm.cdf(way * thresholds)) >= 0.0).all()


def test_a_failed_point_above_a_safe_one_leaves_no_decided_region():
    problem = run(reliability(PLANE, 0))._problem
    inputs, outputs = np.array([[0.0, 0.0], PLANE.directions]), np.array([[1.0], [-1.0]])
    legends = draw_calls(problem, inputs, outputs, (0.0, 0.0), 0.0).getLegends()
    assert [legend for legend in legends if "region" in legend] == ["undecided region"]


@pytest.mark.parametrize(
    "sizes",
    [[1.0, 0.0], [1.0, 1e-9], [60, 30, 2, 2, 2, 2, 1, 1], np.ones(13), 0.9 ** np.arange(100)],
    ids=len,
)
def test_the_labels_of_a_pie_are_apart_and_inside_the_figure(sizes):
    names = [f"permeability_{index}" for index in range(len(sizes))]
    view = otv.View(draw_pie("title", names, np.array(sizes) / np.sum(sizes)))
    figure = view.getFigure()
    figure.canvas.draw()
    labels = [text for text in view.getAxes()[0].texts if text.get_text()]
    boxes = [label.get_window_extent() for label in labels]
    plt.close("all")
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    shares = [float(label.get_text().split("%")[0]) for label in labels]
    assert sum(shares) == pytest.approx(100.0, abs=0.05 * len(shares))
    assert labels[0].get_text().endswith(names[0])


def test_the_inputs_that_weigh_most_are_found_from_as_few_calls_as_inputs():
    inputs = np.random.default_rng(0).standard_normal((61, 60))
    weights = 0.7 ** np.arange(60)[::-1, None]
    function = ot.PythonFunction(60, 1, func_sample=lambda x: np.array(x) @ weights)
    algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(60), [1] * 60)
    algo.setInitialSample(inputs, function(inputs))
    algo.setMaximumCallsNumber(0)
    algo.run()
    drawn = (each.getImplementation() for each in algo.getResult().drawDesign().getDrawables())
    texts = [each for each in drawn if each.getClassName() == "Text"]
    assert {"x59", "x58"} <= {name.lower() for each in texts for name in each.getTextAnnotations()}
