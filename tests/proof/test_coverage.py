"""The proof alone, thousands of times, against the guesses that hurt it most.

The model is the first coordinate of the unit square, less P. No surrogate is fitted.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from support import RISK, Square, assert_unbiased, square_proof

from otmrm._estimators.volume import audit_estimate, likelihood_estimate
from otmrm._proof import audit_bets
from otmrm._proof.audit import LOWER, UPPER, Audit
from otmrm._proof.draws import Draws
from otmrm._proof.guarantee import Grounds, guaranteed_bounds
from otmrm._proof.orthants import Orthants
from otmrm._proof.proposals import Proposals
from otmrm._proof.question import Probabilities
from otmrm._proof.rounds import DENSER, GUESS_STEPS, RoundPlan
from otmrm._proof.terms import Advice

P, ALPHA, NUDGE = 0.4, 0.05, 1e-6
# The mean number of a guess's errors in the sample at which a bet that meets none of them just
# reaches 1 / ALPHA. With fewer it cannot miss, and with more it is sooner ruined.
WORST = {UPPER: 3.2, LOWER: 3.33}
# With so many runs, a miss rate of 1.35 ALPHA fails the test 19 times in 20.
RUNS = 6000
SIDES = pytest.mark.parametrize("side", [UPPER, LOWER], ids=["upper", "lower"])


def interval(draws, audit, bounds, risk):
    grounds = Grounds(np.array([bounds]), draws, audit, 0.0)
    return guaranteed_bounds(Probabilities(Square.measure), grounds, risk)[0]


def audit_of(proof, plan, rounds, rng):
    """Rounds of that plan, with every point labelled: the most that any stop rule can wait for."""
    entries = []
    for _ in range(rounds):
        proposals = Proposals(proof, entries, 1, True, rng)
        proposals.open_round(plan)
        proposals.close()
    points = proposals.audit.points
    return proposals.audit.after([Orthants.of(points, points, points[:, 0] - P)])


def misled_audits(side, rounds, runs):
    """The upper bet is told that nothing fails, and the lower one that everything does."""
    stake = WORST[side] / (P if side == UPPER else 1.0 - P) / rounds**0.5
    entry = int(side == UPPER)
    plan = RoundPlan(
        levels=[NUDGE * (1 if side == UPPER else -1)],
        stakes=[stake, stake],
        guess=lambda points: np.full((2, GUESS_STEPS, len(points)), entry),
        uniform=0.0 if side == UPPER else 1000.0 * stake,
    )
    proof, rng = square_proof(), np.random.default_rng([side, rounds])
    return [audit_of(proof, plan, rounds, rng) for _ in range(runs)]


def misses(side, audits):
    """How many bounds on the probability are false, and how many on the quantile, which is 0."""
    outward = 1.0 if side == UPPER else -1.0
    # Such narrow certain bounds spare a search for the end of the interval.
    narrow, wide = (P - NUDGE, P + NUDGE), (-P, 1.0 - P)
    audits = [audit.of_event(0) for audit in audits]
    volumes = [audit_bets.audit_probability_bound(a, 0.0, narrow, side, ALPHA) for a in audits]
    # The bet on an upper bound of the volume gives the lower bound of the quantile.
    quantiles = [audit_bets.audit_quantile_bound(a, P, wide, 1 - side, ALPHA) for a in audits]
    return (outward * np.array([P - np.array(volumes), quantiles]) > 0.0).sum(axis=1)


def allowed(runs, risk=ALPHA):
    return stats.binom.isf(RISK, runs, risk)


@pytest.fixture
def one_pass(monkeypatch):
    monkeypatch.setattr(audit_bets, "_REFINEMENTS", 1)


@pytest.mark.replication
@pytest.mark.usefixtures("one_pass")
@SIDES
def test_a_bet_keeps_its_risk_and_a_stake_a_fifth_too_bold_would_not(side, monkeypatch):
    audits = misled_audits(side, 1, RUNS)
    assert misses(side, audits).max() <= allowed(RUNS)

    monkeypatch.setattr(audit_bets, "_BOLDNESS", 1.2 * audit_bets._BOLDNESS)
    with pytest.raises(ValueError, match="stakes more"):
        misses(side, audits)
    # Without that check, a loss of more than the whole wealth would only be a ruin.
    monkeypatch.setattr(audit_bets, "_log_factors", lambda moves: np.log1p(moves.clip(-1 + 1e-9)))
    assert misses(side, audits).min() > allowed(RUNS)


@pytest.mark.replication
@pytest.mark.usefixtures("one_pass")
@SIDES
def test_rounds_keep_the_risk_and_their_best_prefixes_would_not(side, monkeypatch):
    audits = misled_audits(side, rounds=3, runs=1000)
    assert misses(side, audits).max() <= allowed(len(audits))

    def best_prefix(wealth, carried=audit_bets._carried):
        best = special.logsumexp(wealth, axis=1).argmax(axis=0)
        return carried(np.take_along_axis(wealth, best[None, None], axis=0))

    monkeypatch.setattr(audit_bets, "_carried", best_prefix)
    assert misses(side, audits).min() > allowed(len(audits))


@pytest.fixture(scope="module")
def slanted_audits():
    """Two rounds whose guesses put the limit state at the wrong place and angle."""

    def guess(points):
        latent = points @ [1.0, 0.3] - np.linspace(0.7, 0.4, GUESS_STEPS)[:, None]
        return np.array([latent > 0.0, latent > -0.1])

    plan = RoundPlan([0.0], [40.0, 30.0], guess, 300.0, [[-1.0, 0.5]], 300.0)
    proof, rng = square_proof(), np.random.default_rng(0)
    return [audit_of(proof, plan, 2, rng) for _ in range(300)]


def test_the_samples_estimate_is_unbiased_and_states_its_scatter(slanted_audits):
    estimates = [audit_estimate(audit.of_event(0)) for audit in slanted_audits]
    values, variances = np.array([(each.value, each.variance) for each in estimates]).T
    assert_unbiased(values, P)
    assert 1 / 1.5 < variances.mean() ** 0.5 / values.std() < 1.5


def test_no_earlier_stop_gives_a_narrower_interval(slanted_audits):
    """So the worst stop rule is to wait for every label, as the tests above do."""
    none = Draws.gather([], [])
    for audit in slanted_audits[:10]:
        last = interval(none, audit, (0.0, 1.0), 0.1)
        first_round = audit.labels[audit.labels[:, 0] < audit.starts[1]]
        for earlier in Audit(audit.rounds, audit.labels[::2]), Audit(audit.rounds[:1], first_round):
            lower, upper = interval(none, earlier, (0.0, 1.0), 0.1)
            assert lower <= last[0] < last[1] <= upper


# The enclosure of the thin rounds proves the side of the points whose first coordinate lies outside
# this range, and the boxes know nothing of it.
DOUBTED = 0.3, 0.7


@pytest.fixture(scope="module")
def thin_audits():
    """Rounds whose guess is right, and which are thin on the upper half of the square."""

    def enclose(points, window):
        values, doubted = points[:, 0] - P, np.digitize(points[:, 0], DOUBTED) == 1
        return np.where(doubted, -np.inf, values), np.where(doubted, np.inf, values)

    def guess(points):
        assert (points[:, 1] <= 0.5).all()
        return np.broadcast_to(points[:, 0] > P, (2, GUESS_STEPS, len(points)))

    proof, rng, stake = square_proof(), np.random.default_rng(0), WORST[UPPER] / (0.5 * P)
    proof.volumes[0].enclose = enclose
    # On the line that halves the square, the mixture's density is exp(-1/2).
    around = (DENSER - 1.0) * stake * np.exp(0.5)
    plan = RoundPlan([NUDGE], [stake, stake], guess, 0.0, [[0.0, -1.0]], around)
    return [audit_of(proof, plan, 1, rng) for _ in range(500)]


@pytest.mark.usefixtures("one_pass")
def test_a_thin_round_keeps_its_risk_and_would_not_without_its_proved_failures(thin_audits):
    for side in UPPER, LOWER:
        assert misses(side, thin_audits).max() <= allowed(len(thin_audits))

    def without_proved_failures(audit):
        """A safe point with the guess 0 is the same to the bets as no point."""
        points = audit.points
        values = np.where(points[:, 0] < DOUBTED[0], 1.0, points[:, 0] - P)
        return replace(audit, labels=np.column_stack([range(len(points)), values, values]))

    planted = list(map(without_proved_failures, thin_audits))
    assert misses(UPPER, planted).min() > allowed(len(planted))


def test_a_thin_round_counts_or_samples_each_failure_once(thin_audits):
    rounds, none = [audit.of_event(0) for audit in thin_audits], Draws.gather([], [])
    assert_unbiased([audit_estimate(each).value for each in rounds], P)
    assert_unbiased([each.round.proved[0] for (each,) in rounds], 0.5 * DOUBTED[0])
    assert_unbiased([likelihood_estimate(none, 0.0, 1.0, each).value for each in rounds], P)


def wrong_advice(pool):
    """It is sure of the opposite of the truth, and has doubts only where nothing fails."""
    safe = pool.points[:, 0] > P
    return Advice([0.0], [7.0 * safe - 2.0], np.where(safe, pool.points[:, 1], np.nan))


TERMS = {
    "uniform": lambda proposals: proposals.draw_uniformly(1.0),
    "advised": lambda proposals: proposals.draw_with_advice(8, [[1.0, 40.0]], wrong_advice, 1.0),
    "parts": lambda proposals: proposals.draw_from_parts(lambda x: x[:, 0] > 0.7, 0.8, 1.0),
}


@pytest.mark.replication
@pytest.mark.parametrize("name", TERMS)
def test_terms_are_unbiased_and_their_bets_keep_the_risk_under_the_worst_stop(name):
    proof, entries, runs, size, risk = square_proof(), [], 250, 32, 0.3
    proposals = Proposals(proof, entries, runs * size, False, np.random.default_rng(1))
    while proposals.room:
        TERMS[name](proposals)
    draws = Draws.gather([e.draw for e in entries], [e.point[0] - P for e in entries])
    terms = draws.terms(np.zeros(1))[:, 0]
    assert ((draws.low <= terms) & (terms <= draws.high)).all()
    assert_unbiased(terms, P)

    def ever_excludes(truth, first):
        prefixes = (draws[first : first + count] for count in (8, 16, 32))
        narrow = truth - NUDGE, truth + NUDGE
        ends = np.array([interval(each, Audit(), narrow, risk) for each in prefixes])
        return ends[:, 0].max() > truth, ends[:, 1].min() < truth

    missed = np.sum([ever_excludes(P, size * run) for run in range(runs)], axis=0)
    assert missed.max() <= allowed(runs, risk)
