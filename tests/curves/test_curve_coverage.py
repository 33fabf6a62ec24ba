"""The band holds a whole curve at once: in the proof alone, and in whole runs.

In the proof, the model is the first coordinate of the unit square against five thresholds, or
against the second coordinate. Each event hides its own slab from its guess, so that the five
bets miss independently: no curve is harder to hold.
"""

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from slabs import NUDGE, SLAB, labelled, plan
from support import RISK, assert_covers, configured, run, square_proof

import otmrm
from otmrm._proof import audit_bets
from otmrm._proof.audit import LOWER, UPPER
from otmrm._proof.draws import Draws
from otmrm._proof.event import Event
from otmrm._proof.guarantee import Grounds, guaranteed_bounds
from otmrm._proof.proposals import Proposals

TRUTH = SLAB * np.arange(1, 6)
EVENTS = {
    "exceedance": tuple(Event(p) for p in TRUTH),
    "fragility": tuple(Event(0.0, 1, 1.0 - p) for p in TRUTH),
}


def proof_of(kind):
    return square_proof(*EVENTS[kind])


def grid_of_states():
    """The proof and the truth for two damage states at two values, with the milder state first."""
    events = [Event(level, 1, 1.0 - p) for level in (2 * SLAB, 0.0) for p in (SLAB, 2 * SLAB)]
    implies = np.kron(np.tri(2, dtype=bool), np.tri(2, dtype=bool).T)
    return square_proof(*events, implies=implies), SLAB * np.array([3, 4, 1, 2])


@pytest.mark.replication
@pytest.mark.parametrize(
    ("kind", "side", "level", "runs"),
    [
        ("exceedance", UPPER, 0.5, 150),
        ("fragility", LOWER, 0.5, 150),
        ("fragility", UPPER, 0.95, 600),
        ("exceedance", LOWER, 0.95, 500),
        ("states", UPPER, 0.5, 200),
    ],
)
def test_the_band_keeps_its_risk_and_five_intervals_would_not(kind, side, level, runs, monkeypatch):
    monkeypatch.setattr(audit_bets, "_REFINEMENTS", 1)
    risk, rng = 0.5 * (1.0 - level), np.random.default_rng(side)
    proof, truth = grid_of_states() if kind == "states" else (proof_of(kind), TRUTH)
    # A bet that meets no point of its slab then just reaches its goal.
    stake = (np.log(len(truth) / risk) + 0.5) / SLAB
    plans = [plan(p + SLAB * (-1 if side == UPPER else 1), stake, 800.0) for p in truth]
    audits = [labelled(proof, plans, rng) for _ in range(runs)]
    narrow = truth[:, None] + [-NUDGE, NUDGE]

    def misses(risk):
        grounds = (Grounds(narrow, Draws.gather([], []), audit, 0.0) for audit in audits)
        bands = (guaranteed_bounds(proof.question, each, risk) for each in grounds)
        return sum(((band[:, 0] > truth) | (band[:, 1] < truth)).any() for band in bands)

    assert misses(risk) <= stats.binom.isf(RISK, runs, risk) < misses(min(len(truth) * risk, 1.0))


@pytest.mark.parametrize("kind", EVENTS)
def test_each_event_has_its_own_intensity_on_its_own_set_and_shares_its_points(kind):
    proof, stakes = proof_of(kind), 400.0 / TRUTH
    # This call proves safe the upper half of the first three events' squares.
    proof.absorb(
        [(0.5, 0.0 if kind == "exceedance" else 0.5)],
        [0.5 if kind == "exceedance" else 1e-9],
        "initial",
    )
    volumes = np.array([0.5, 0.5, 0.5, 1.0, 1.0])
    assert proof.rows[:, 1] == pytest.approx(volumes)
    audit = labelled(proof, [plan(-1.0, stake) for stake in stakes], np.random.default_rng(0))
    samples = [set(audit.rounds[0][index].points[:, 0]) for index in range(5)]
    means = stakes * volumes
    assert (np.abs(list(map(len, samples)) - means) < 4.5 * np.sqrt(means)).all()
    assert samples[2] < samples[1] < samples[0]
    assert samples[4] < samples[3]


def test_a_curve_takes_one_plan_with_one_level_for_each_event():
    for plans in [plan(0.5, 9.0)], [plan(0.5, 9.0)._replace(levels=[0.1, 0.2])] * len(TRUTH):
        proposals = Proposals(proof_of("exceedance"), [], 1, True, np.random.default_rng(0))
        with pytest.raises(ValueError, match="a plan for each event"):
            proposals.open_round(*plans)


@pytest.mark.replication
def test_whole_runs_cover_a_mode_that_hides_at_some_values_only():
    """From the height 2 down, the output drops without warning where z < -1.6."""
    formula = "height + 0.6 * x + 0.8 * y - (z < -1.6 and height <= 2 ? 50 : 0)"
    function, heights = ot.SymbolicFunction(["x", "y", "z", "height"], [formula]), [1, 2, 2.5, 3]
    truth = 1.0 - stats.norm.cdf(heights) * np.where(
        np.less_equal(heights, 2), stats.norm.cdf(1.6), 1
    )
    hits = {0.5: [], 0.95: []}
    for seed in range(16):
        algo = otmrm.MonotonicFragilityAlgorithm(function, ot.Normal(4), [1] * 4, "height", heights)
        result = run(configured(algo, 60, block=10, seed=seed))
        assert result.getBounds().contains(truth)
        for level, found in hits.items():
            found.append(result.getConfidenceBand(level).contains(truth))
    for level, found in hits.items():
        assert_covers(found, level)
