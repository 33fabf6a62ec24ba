"""Rounds on the unit square whose guesses are wrong on a slab, which is the worst for a bet."""

import numpy as np

from otmrm._proof.orthants import Orthants
from otmrm._proof.proposals import Proposals
from otmrm._proof.rounds import GUESS_STEPS, RoundPlan

SLAB, NUDGE = 0.16, 1e-6


def plan(edge, stake, uniform=0.0):
    """Its guess is that the points under the edge fail."""

    def guess(points):
        return np.broadcast_to(points[:, 0] > edge, (2, GUESS_STEPS, len(points)))

    return RoundPlan([0.0], [stake, stake], guess, uniform)


def labelled(proof, plans, rng):
    proposals = Proposals(proof, [], 1, True, rng)
    levels = ([event.level] for event in proof.question.events)
    proposals.open_round(
        *(each._replace(levels=own) for each, own in zip(plans, levels, strict=True))
    )
    points, shifts = proposals.audit.points, proof.question.events[0].axis is not None
    values = points[:, 0] + shifts * (points[:, 1] - 1.0)
    return proposals.audit.after([Orthants.of(points, points, values)] * len(proof.volumes))
