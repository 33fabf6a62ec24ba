"""Bounds on the distribution function of a grey box."""

import numpy as np

from ..._measure.arrays import Floats
from ..undecided import UndecidedSet
from .state import GreyProof
from .survey import Survey

# The points of each survey, and the steps read from it. Both suit a picture.
_POINTS, _STEPS = 200_000, 150


def surveyed_sweep(proof: GreyProof) -> tuple[Floats, Floats, Floats]:
    """As `sweep_bounds`, with the risk of a survey at each threshold.

    One survey is of the whole domain. Another, which sees into the tail, leaves out the safe cuts.
    """
    cuts, cap, rng = proof.certain.cuts, proof.certain.undecided.boxes.cap, np.random.default_rng(0)
    safe, surveys = cuts[cuts.decisive(proof.certain.window)[1]], []
    for rows in (safe[:0], safe):
        boxes = UndecidedSet(proof.measure, cap)
        boxes.cut_all(rows.bottoms, failed=False)
        if boxes.volume:
            survey = Survey.draw(
                boxes, _POINTS / boxes.volume, proof.enclosure, (-np.inf, np.inf), rng
            )
            surveys.append((survey, rows.least.min(initial=np.inf)))
    ends = [np.sort(each) for survey, _ in surveys for each in (survey.least, survey.most)]
    ranks = np.geomspace(1e-4, 0.999, _STEPS)
    steps = np.unique([each[(ranks * len(each)).astype(int)] for each in ends if len(each)])
    steps = steps[np.isfinite(steps)]
    lower, upper = np.zeros(len(steps)), np.ones(len(steps))
    for survey, limit in surveys:
        low, high = survey.volumes(steps)
        lower, upper = (
            np.maximum(lower, low),
            np.where(steps < limit, np.minimum(upper, high), upper),
        )
    return steps, np.append(0.0, lower), np.append(upper, 1.0)
