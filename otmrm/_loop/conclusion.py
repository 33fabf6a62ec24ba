"""The estimates that a run reports, once the audit and the strategy have had their say."""

from dataclasses import replace

import numpy as np

from .._estimators.best import mirror_estimate, within_bounds
from .._estimators.volume import Estimate
from .._measure.arrays import Flags
from .._proof.guarantee import event_bounds
from .._proof.state import Proof
from .._strategies.base import Strategy
from .._strategies.blindness import blind_variance
from .._strategies.estimate import audited_estimate
from .._strategies.event_guides import Guides
from .._strategies.fitting import unless_it_breaks_down
from .._strategies.view import View

# The surrogate's estimate is moved toward the audit's once it lies outside the confidence interval
# of this risk. It was tuned.
_REJECTING_RISK = 0.005


def conclude(
    proof: Proof, view: View, strategy: Strategy, drawn: list[Estimate], rng: np.random.Generator
) -> list[Estimate]:
    """One estimate for each event. `drawn` holds the estimates from the terms alone."""
    question, grounds, guides = proof.question, proof.grounds, None
    # Without an audit the estimate is left to the terms, if the run draws any.
    audited = bool(view.audit.rounds) or not view.tuning.draws_terms
    if (audited or view.blind_region) and (view.has_values_to_fit or view.has_signs_to_fit):
        with unless_it_breaks_down():
            guides = Guides(view, view.surrogate, rng)
    allowed, estimates = event_bounds(question, grounds, _REJECTING_RISK * audited), []
    for index, estimate in enumerate(drawn):
        guide = guides[index] if guides and not view.volumes[index].exhausted(0.0) else None
        row = question.mirror(tuple(allowed[index].tolist()))
        if audited and (found := audited_estimate(view, index, guide, row)):
            estimate = mirror_estimate(question, found)
        estimate = strategy._conclude(view, estimate, rng) if proof.turn else estimate
        if guide and view.blind_region:
            with unless_it_breaks_down():
                estimate = replace(estimate, variance=estimate.variance + blind_variance(guide))
        row = question.inside(tuple(grounds.certain[index].tolist()))
        estimates.append(within_bounds(estimate, *row))
    return _in_order(estimates, question.implies)


def _in_order(estimates: list[Estimate], implies: Flags) -> list[Estimate]:
    """Exchange estimates until none exceeds that of an event around its own.

    An exchange brings the two no further from the truth, and keeps them in their bounds.
    """
    estimates = list(estimates)
    for inner in np.argsort(implies.sum(axis=0), kind="stable").tolist():
        around = np.flatnonzero(implies[inner]).tolist()
        least = min([inner, *around], key=lambda index: estimates[index].value)
        estimates[inner], estimates[least] = estimates[least], estimates[inner]
    return estimates
