"""The band holds a whole curve at once: in the proof alone, and in whole runs.

In the proof, the model is the first coordinate of the unit square against five thresholds, or
against the second coordinate. Each section hides its own slab from its guess, so that the five
bets miss independently: no curve is harder to hold.
"""

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import RISK, Square, assert_covers, configured, run

import otmrm
from otmrm._proof import audit_bets
from otmrm._proof.audit import LOWER, UPPER
from otmrm._proof.curve import Curve, Section
from otmrm._proof.enclosure import Enclosure
from otmrm._proof.proposals import Proposals
from otmrm._proof.rounds import GRADES, RoundPlan
from otmrm._proof.state import Proof

SLAB, NUDGE = 0.16, 1e-6
TRUTH = SLAB * np.arange(1, 6)
SECTIONS = {
    "exceedance": tuple(Section(p) for p in TRUTH),
    "fragility": tuple(Section(0.0, 1, 1.0 - p) for p in TRUTH),
}


def proof_of(kind):
    return Proof(Square(), Curve(Square.measure, SECTIONS[kind]), 100, 0.0)


def plan(edge, stake, uniform=0.0):
    """Its guess is that the points under the edge fail."""

    def guess(points):
        return np.broadcast_to(points[:, 0] > edge, (2, GRADES, len(points)))

    return RoundPlan([0.0], [stake, stake], guess, uniform)


def labelled(proof, plans, rng):
    proposals = Proposals(proof, [], 1, True, rng)
    proposals.open_round(*plans)
    points, shifts = proposals.audit.points, proof.quantity.sections[0].axis is not None
    values = points[:, 0] + shifts * (points[:, 1] - 1.0)
    return proposals.audit.after(Enclosure.of(points, points, values))


@pytest.mark.replication
@pytest.mark.parametrize(
    ("kind", "side", "level", "runs"),
    [
        ("exceedance", UPPER, 0.5, 150),
        ("fragility", LOWER, 0.5, 150),
        ("fragility", UPPER, 0.95, 600),
        ("exceedance", LOWER, 0.95, 500),
    ],
)
def test_the_band_keeps_its_risk_and_five_intervals_would_not(kind, side, level, runs, monkeypatch):
    monkeypatch.setattr(audit_bets, "_REFINEMENTS", 1)
    risk, proof, rng = 0.5 * (1.0 - level), proof_of(kind), np.random.default_rng(side)
    # A bet that meets no point of its slab then just reaches its goal.
    stake = (np.log(len(TRUTH) / risk) + 0.5) / SLAB
    plans = [plan(p + SLAB * (-1 if side == UPPER else 1), stake, 800.0) for p in TRUTH]
    audits = [labelled(proof, plans, rng) for _ in range(runs)]
    narrow = TRUTH[:, None] + [-NUDGE, NUDGE]

    def misses(risk):
        bands = (proof.quantity.band(audit, narrow, risk, 0.0) for audit in audits)
        return sum(((band[:, 0] > TRUTH) | (band[:, 1] < TRUTH)).any() for band in bands)

    assert misses(risk) <= stats.binom.isf(RISK, runs, risk) < misses(min(len(TRUTH) * risk, 1.0))


@pytest.mark.parametrize("kind", SECTIONS)
def test_each_section_has_its_own_intensity_on_its_own_set_and_shares_its_points(kind):
    proof, stakes = proof_of(kind), 400.0 / TRUTH
    # This call proves safe the upper half of the first three sections' squares.
    proof.absorb(
        [(0.5, 0.0 if kind == "exceedance" else 0.5)],
        [0.5 if kind == "exceedance" else 1e-9],
        "initial",
    )
    volumes = np.array([0.5, 0.5, 0.5, 1.0, 1.0])
    assert proof.certain.rows[:, 1] == pytest.approx(volumes)
    audit = labelled(proof, [plan(-1.0, stake) for stake in stakes], np.random.default_rng(0))
    samples = [set(proof.quantity.audit_of(audit, index).points[:, 0]) for index in range(5)]
    means = stakes * volumes
    assert (np.abs(list(map(len, samples)) - means) < 4.5 * np.sqrt(means)).all()
    assert samples[2] < samples[1] < samples[0]
    assert samples[4] < samples[3]


def test_a_curve_takes_one_plan_of_level_0_for_each_section():
    for plans in [plan(0.5, 9.0)], [plan(0.5, 9.0)._replace(levels=[0.1])] * len(TRUTH):
        with pytest.raises(ValueError, match="a plan for each section"):
            labelled(proof_of("exceedance"), plans, np.random.default_rng(0))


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
