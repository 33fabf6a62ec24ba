"""The monotone classifiers: one contract for both, then the geometry of the hyperplanes."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, special

from otmrm._learning import minmax, svm
from otmrm._learning.classifier import MonotonicClassifier
from otmrm._learning.minmax import MinMaxNetworkClassifier
from otmrm._learning.svm import MonotonicSVMClassifier

# Limit states on Gaussian scores, negative for failed, by the set that is convex.
STATES = {
    "failed": lambda z: np.exp(z).mean(axis=1) - 1.3,
    "safe": lambda z: 1.3 - np.exp(-z).mean(axis=1),
    "neither": lambda z: (z + 0.33 * np.sin(3 * z)).sum(axis=1),
}


@pytest.fixture(params=[MinMaxNetworkClassifier, MonotonicSVMClassifier])
def kind(request):
    return request.param


def design(shape, count=200, dimension=3, seed=0):
    points = np.random.default_rng(seed).random((count, dimension))
    return points, STATES[shape](special.ndtri(points)) < 0


def below(points, corners):
    return (points[:, None] <= corners).all(axis=2).any(axis=1)


@st.composite
def designs_and_pairs(draw):
    """Any monotone labelling, with ties and extreme coordinates, and pairs of ordered points."""
    dimension = draw(st.sampled_from([1, 2, 3, 5, 20]))
    values = st.sampled_from([0.0, 1e-15, 0.25, 0.5, 0.75, 1 - 1e-15, 1.0]) | st.floats(0, 1)
    points = draw(arrays(float, (draw(st.integers(0, 12)), dimension), elements=values))
    failed = below(points, points[: draw(st.integers(0, len(points)))])
    first, second = draw(arrays(float, (2, 8, dimension), elements=values))
    return points, failed, np.minimum(first, second), np.maximum(first, second)


@pytest.mark.parametrize("kind", [MinMaxNetworkClassifier, MonotonicSVMClassifier])
@given(designs_and_pairs())
def test_is_monotone_and_keeps_the_proven_signs(kind, case):
    points, failed, low, high = case
    classifier = kind().fit(points, failed)
    assert (classifier.predict(low) >= classifier.predict(high)).all()
    weights = classifier.predictProbability(low), classifier.predictProbability(high)
    assert (weights[0] >= weights[1] - 1e-8).all()
    assert ((weights[0] <= 1) & (weights[1] >= 0)).all()
    assert (classifier.predictProbability(points) == failed).all()
    for point, sign in zip(points, failed, strict=True):
        proven = np.minimum(high, point) if sign else np.maximum(low, point)
        assert (classifier.predict(proven) == sign).all()


@pytest.mark.parametrize("shape", STATES)
def test_beats_the_majority_where_nothing_is_proven(kind, shape):
    points, failed = design(shape)
    probes, truth = design(shape, 5000, seed=1)
    undecided = ~below(probes, points[failed]) & ~below(-probes, -points[~failed])
    right = kind().fit(points, failed).predict(probes) == truth
    assert right[~undecided].all()
    majority = max(truth[undecided].mean(), 1 - truth[undecided].mean())
    # The difference of two rates has a standard error of at most 1 / sqrt(n).
    assert right[undecided].mean() > majority + 5 / np.sqrt(undecided.sum())


def test_learns_a_limit_state_deep_in_the_tails(kind):
    scores = np.random.default_rng(0).uniform(-8, -5, (200, 2))
    classifier = kind().fit(special.ndtr(scores), scores.sum(axis=1) < -13)
    assert classifier.predict(special.ndtr([[-10, -4.5], [-9, -2.5]])).tolist() == [True, False]


@pytest.mark.parametrize("side", [1, -1])
def test_follows_a_curved_limit_state_that_the_design_hugs(kind, side):
    rng = np.random.default_rng(0)
    scores, latent = rng.normal(size=(1600, 4)), rng.normal(0, 0.05, 1600)
    scores += (latent - special.logsumexp(scores, axis=1, b=0.25))[:, None]
    points, failed = special.ndtr(side * scores), side * latent < 0
    right = kind().fit(points[:600], failed[:600]).predict(points[600:]) == failed[600:]
    # Ten standard errors above a coin, which a single hyperplane hardly beats here.
    assert right.mean() > 0.5 + 10 * 0.5 / np.sqrt(len(right))


@pytest.mark.parametrize("dimension", [2, 20])
def test_fits_three_thousand_frontier_points(kind, dimension):
    scores = np.random.default_rng(0).normal(size=(4000, dimension))
    failed = np.arange(4000) % 2 == 0
    scores += np.where(failed, -1e-5, 1e-5)[:, None] - scores.mean(axis=1, keepdims=True)
    points = special.ndtr(scores)
    classifier = kind().fit(points[:3000], failed[:3000])
    assert (classifier.predict(points[:3000]) == failed[:3000]).all()
    assert classifier.predict(special.ndtr(scores[3000:] - 1)).all()
    assert not classifier.predict(special.ndtr(scores[3000:] + 1)).any()


@pytest.mark.parametrize("shape", STATES)
def test_one_point_at_a_time_equals_all_at_once(kind, shape):
    classifier = kind().fit(*design(shape))
    probes = design(shape, 600, seed=1)[0]
    weights = classifier.predictProbability(probes)
    assert [classifier.predictProbability(row)[0] for row in probes] == pytest.approx(weights)
    assert (classifier.predict(probes) == (weights > 0.5)).all()


def test_depends_on_the_frontier_alone(kind):
    points, failed = design("safe")
    probes = design("safe", seed=1)[0]
    expected = kind().fit(points, failed).predictProbability(probes)
    more = np.vstack([points, points, points[failed] / 2])[::-1]
    flags = np.concatenate([failed, failed, failed[failed]])[::-1]
    used = kind().fit(*design("neither", dimension=2))
    assert used.fit(more.tolist(), flags.astype(int).tolist()) is used
    assert (used.predictProbability(probes) == expected).all()


@pytest.mark.parametrize("shape", STATES)
def test_copies_predict_alike_and_inputs_are_left_alone(kind, shape):
    points, failed = design(shape)
    probes = design(shape, seed=1)[0]
    classifier = kind().fit(points, failed)
    expected = classifier.predictProbability(probes)
    assert all(map(np.array_equal, (points, failed), design(shape)))
    points[:] = 0.5
    for twin in classifier, copy.deepcopy(classifier), pickle.loads(pickle.dumps(classifier)):
        assert (twin.predictProbability(probes) == expected).all()


@pytest.mark.parametrize("failed", [True, False])
def test_one_class_is_predicted_everywhere(kind, failed):
    classifier = kind().fit([[0.3, 0.6]], [failed])
    assert classifier.predict([[0, 0], [1, 1], [0.9, 0.1]]).tolist() == [failed] * 3


@pytest.mark.parametrize("points", [[], np.empty((0, 2))])
def test_empty_designs_and_queries(kind, points):
    classifier = kind().fit(points, [])
    assert classifier.predict([[0.1, 0.2]]).tolist() == [False]
    assert classifier.predictProbability([[0.1, 0.2]]).tolist() == [0.5]
    for fitted in classifier, kind().fit(*design("safe", dimension=2)):
        assert fitted.predict(points).shape == (0,)


@pytest.mark.parametrize(
    ("points", "failed", "message"),
    [
        ([[0.5, 0.5], [0.4, 0.5]], [True, False], r"contradict.*\[0.4, 0.5\] is safe"),
        ([[0.5], [0.5]], [True, False], "contradict"),
        ([0.1, 0.2], [True, False], r"points has shape \(2,\)"),
        ([[], []], [True, False], "points has shape"),
        ([[0.1], [0.2, 0.3]], [True, False], "rectangular"),
        ([[0.1], [1.5]], [True, False], "points holds 1.5"),
        ([[0.1], [np.nan]], [True, False], "points holds nan"),
        ([[0.1], [0.2]], [True], r"failed has shape \(1,\)"),
        ([[0.1], [0.2]], [-1, 1], "failed holds -1"),
    ],
)
def test_a_bad_design_is_refused_and_changes_nothing(kind, points, failed, message):
    classifier = kind().fit([[0.2], [0.8]], [True, False])
    with pytest.raises(ValueError, match=message):
        classifier.fit(points, failed)
    assert classifier.predict([[0.3], [0.7]]).tolist() == [True, False]


def test_bad_queries_are_refused(kind):
    with pytest.raises(RuntimeError, match="not fitted"):
        kind().predict([[0.5]])
    classifier = kind().fit(*design("safe"))
    for points in 0.5, [[0.5]], [[[0.5] * 3]], [[0.5, 0.5, -0.1]]:
        with pytest.raises(ValueError, match=r"^points"):
            classifier.predict(points)


def test_repr_tells_the_state(kind):
    assert isinstance(kind(), MonotonicClassifier)
    assert f"{kind.__name__}: not fitted" in repr(kind())
    assert "1 failed and 0 safe" in repr(kind().fit([[0.1], [0.2]], [True, True]))


def test_network_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    inputs, signs = rng.normal(size=(3, 30)), rng.choice([-1.0, 1.0], 30)
    flat = rng.random(minmax._UNITS * minmax._GROUPS * 3)
    expected = optimize.approx_fprime(flat, lambda at: minmax._loss(at, inputs, signs, 3.0)[0])
    assert minmax._loss(flat, inputs, signs, 3.0)[1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("count", [1, 15, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_hyperplane_solves_the_primal_problem(seed, count):
    steps = np.random.default_rng(seed).normal([3, 1, -1], [0.5, 1, 1], (count, 3))
    best = optimize.minimize(
        lambda w: w @ w,
        np.ones(3),
        bounds=[(0, None)] * 3,
        constraints={"type": "ineq", "fun": lambda w: steps @ w - 1},
        tol=1e-12,
    ).x
    normal, gap = svm._widest_gap(steps)
    assert normal / gap == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("convexity", ["failed", "safe"])
def test_weights_stay_non_negative_at_the_cost_of_margin(convexity):
    # The free bisector is slanted; the monotone one is the vertical line at score 0.
    points = special.ndtr([[-1, 1], [1, -1]])
    classifier = MonotonicSVMClassifier(convexity).fit(points, [True, False])
    assert classifier.predict(special.ndtr([[-0.01, -5], [0.01, 5]])).tolist() == [True, False]


def in_lower_hull(point, corners):
    ones = np.ones((1, len(corners)))
    return optimize.linprog(ones[0], -corners.T, -point, ones, [1]).success


@pytest.mark.parametrize(("shape", "seed"), list(itertools.product(STATES, range(3))))
def test_allowed_convexities_match_linear_programming(shape, seed):
    points, failed = design(shape, 60, 2, seed)
    low, high = special.ndtri(points[failed]), special.ndtri(points[~failed])
    sides = {"failed": (low, high), "safe": (-high, -low)}
    expected = tuple(
        name
        for name, (inner, outer) in sides.items()
        if not any(in_lower_hull(point, inner) for point in outer)
    )
    assert MonotonicSVMClassifier().fit(points, failed).getAllowedConvexities() == expected


@pytest.mark.parametrize("dimension", [1, 2, 5, 20])
@pytest.mark.parametrize("distance", [1e-4, 1e-8, 1e-12])
def test_points_hugging_a_plane_refute_no_convexity(dimension, distance):
    scores = np.random.default_rng(0).normal(size=(100, dimension))
    failed = np.arange(100) % 2 == 0
    scores += np.where(failed, -distance, distance)[:, None] - scores.mean(axis=1, keepdims=True)
    classifier = MonotonicSVMClassifier().fit(special.ndtr(scores - 2), failed)
    assert classifier.getAllowedConvexities() == ("failed", "safe")


@pytest.mark.parametrize("shape", STATES)
def test_convexity_is_read_from_the_design_and_a_refuted_one_is_an_error(shape):
    points, failed = design(shape, 1000)
    assert MonotonicSVMClassifier().fit(points, failed).getConvexity() == shape
    for refuted in {"failed", "safe"} - {shape}:
        with pytest.raises(ValueError, match=f"convexity is '{refuted}', but"):
            MonotonicSVMClassifier(refuted).fit(points, failed)


@pytest.mark.parametrize("shape", STATES)
@pytest.mark.slow
def test_updates_equal_one_fit(shape):
    points, failed = design(shape, 150)
    probes = design(shape, seed=1)[0]
    updated = MonotonicSVMClassifier()
    for count in range(1, 151):
        updated.update(points[count - 1], failed[count - 1])
        if count % 15 == 1:
            fitted = MonotonicSVMClassifier().fit(points[:count], failed[:count])
            assert repr(updated) == repr(fitted)
            expected = fitted.predictProbability(probes)
            assert updated.predictProbability(probes) == pytest.approx(expected, abs=1e-8)


def test_update_rebuilds_only_the_hyperplanes_it_disturbs(monkeypatch):
    points = special.ndtr([[-1, -1], [-2, 3], [3, -2]])
    classifier = MonotonicSVMClassifier().fit(points, [True, False, False])
    solve, solved = svm._widest_gap, []
    monkeypatch.setattr(svm, "_widest_gap", lambda steps: solved.append(1) or solve(steps))
    classifier.update([0.01, 0.01], True)
    assert not solved
    classifier.update(special.ndtr([-3, 4]), False)
    assert len(solved) == 1


@pytest.mark.parametrize(
    ("point", "failed", "message"),
    [
        ([0.4, 0.4], False, "convexity is 'failed', but"),
        ([0.1, 0.5], False, "contradict"),
        ([0.4], False, r"point has shape \(1,\)"),
        ([0.4, 0.4], -1, "failed holds -1"),
    ],
)
def test_a_refused_update_changes_nothing(point, failed, message):
    classifier = MonotonicSVMClassifier("failed").fit([[0.1, 0.9], [0.9, 0.1]], [True, True])
    before = pickle.dumps(classifier)
    with pytest.raises(ValueError, match=message):
        classifier.update(point, failed)
    assert pickle.dumps(classifier) == before


def test_svm_refuses_an_unknown_convexity_and_early_questions():
    with pytest.raises(ValueError, match="convexity is 'convex'"):
        MonotonicSVMClassifier("convex")
    for question in (
        MonotonicSVMClassifier.getConvexity,
        MonotonicSVMClassifier.getAllowedConvexities,
    ):
        with pytest.raises(RuntimeError, match="not fitted"):
            question(MonotonicSVMClassifier())
