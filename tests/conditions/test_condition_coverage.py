"""The coverage of a ratio: that of the kernel against the worst guesses, and that of whole runs."""

import numpy as np
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from observed import INDEX, PROOF, STRENGTH, Observed, truth
from scipy import stats
from slabs import NUDGE, SLAB, labelled, plan
from support import RISK, assert_covers, assert_covers_with_power, covers, holds, run, square_proof

from otmrm._proof import audit_bets
from otmrm._proof.audit import LOWER, UPPER
from otmrm._proof.condition import CONDITION_RISK_SHARE, ConditionalProbabilities
from otmrm._proof.draws import Draws
from otmrm._proof.event import Event
from otmrm._proof.guarantee import Grounds, guaranteed_bounds
from otmrm._proof.question import Probabilities

pytestmark = pytest.mark.replication
VOLUMES = SLAB * np.array([2.0, 4.0])


@pytest.mark.parametrize(
    ("hiding", "side", "level", "runs"),
    [(0, UPPER, 0.5, 300), (1, LOWER, 0.5, 900), (0, LOWER, 0.95, 900)],
)
def test_each_part_of_the_ratio_keeps_its_share_of_the_risk(hiding, side, level, runs, monkeypatch):
    """The guess of one event is wrong on a slab, and the other event is known exactly."""
    monkeypatch.setattr(audit_bets, "_REFINEMENTS", 1)
    proof = square_proof(*(Event(0.0, 1, 1.0 - p) for p in VOLUMES))
    question = ConditionalProbabilities(Probabilities(proof.question.measure), [1], True)
    risk, rng = 0.5 * (1.0 - level), np.random.default_rng(hiding)
    share = risk * (CONDITION_RISK_SHARE if hiding else 1.0 - CONDITION_RISK_SHARE)
    # A bet that meets no point of its slab then reaches three times its share of the risk.
    stake = (0.5 - np.log(3.0 * share)) / SLAB
    plans = [plan(p + SLAB * (-1 if side == UPPER else 1), stake, 800.0) for p in VOLUMES]
    audits = [labelled(proof, plans, rng) for _ in range(runs)]
    narrow = VOLUMES[:, None] + np.outer(np.arange(2) == hiding, [-NUDGE, NUDGE])

    def misses(risk):
        grounds = (Grounds(narrow, Draws.gather([], []), audit, 0.0) for audit in audits)
        ends = np.array([guaranteed_bounds(question, each, risk)[0] for each in grounds])
        return ((ends[:, 0] > 0.5) | (ends[:, 1] < 0.5)).sum()

    assert misses(risk) <= stats.binom.isf(RISK, runs, share) < misses(3.9 * risk)


@pytest.mark.usefixtures("small_volume_samples")
def test_whole_runs_cover_a_mode_that_no_value_announces():
    """Where a is under -0.8 the strength is lost without warning, except in the proof test."""
    observed, hits = Observed("solver", f"{STRENGTH} + q - (a < -0.8 and q < 1.1 ? 50 : 0)"), []
    # The failures that the cliff adds: a weak structure that survived, under a load over 0.9.
    a, b, load = np.random.default_rng(0).standard_normal((3, 4_000_000))
    strength = 0.6 * a + 0.8 * b
    survived = strength > PROOF - INDEX
    added = survived & (a < -0.8) & (load > 0.9) & (strength + INDEX > load)
    exact = truth() + added.sum() / survived.sum()
    for seed in range(30):
        result = run(observed.algorithm(25, seed=seed, block=5))
        assert holds(result, exact)
        hits.append([covers(result, exact, level) for level in (0.5, 0.95)])
    assert_covers([row[0] for row in hits], 0.5)
    assert_covers_with_power([row[1] for row in hits])
