"""Find the call that is likeliest to refute a claim of convexity. The constants were tuned."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._measure.arrays import Floats
from ..._proof.enclosure import Enclosure
from ..code.requirements import RequiringView
from ..event_guides import Guides
from ..event_shares import wide_event
from ..guide import Guide

# The number of blends that are compared, and the most calls in one of them.
_BLENDS, _MOST_INGREDIENTS = 120, 4
# They are made of this share of the safe calls: those that are nearest to the limit state.
_NEAREST_SHARE = 0.6
# A call lies this far above its blend, in scores, so that it is sure to test the claim.
_CLEARANCE = 1e-4
# The points on which the limit state is read, if there is no design point.
_TYPICAL = 20
# The surrogate is not trusted to rule out a refutation, so its deviation is multiplied by this.
_DISTRUST = 3.0


def challenge(view: RequiringView, guides: Guides, made: Floats) -> Floats | None:
    """A blend of safe calls at which the surrogate most expects a worse value than theirs.

    Among blends that are equally doubtful, a long one near a design point is preferred, since it
    tests the claim where the bounds rest on it. `made` holds the calls that must not be repeated.
    """
    rng, enclosure = guides.rng, view.enclosure
    output, guide = int(rng.integers(len(enclosure.blends))), guides[wide_event(view, rng)]
    blends, way = enclosure.blends[output], float(enclosure.reader.ways[output])
    model, critical = view.output_surrogate(output), _critical_value(view, guide, output)
    rows = np.flatnonzero((blends.values > critical) & np.isfinite(blends.proved.tops).all(axis=1))
    rows = rows[np.argsort(blends.values[rows], kind="stable")]
    rows = rows[: max(int(_NEAREST_SHARE * len(rows)), 2)]
    if len(rows) < 2:
        return None
    sizes = rng.integers(2, min(_MOST_INGREDIENTS, len(rows)) + 1, _BLENDS)
    chosen = [rng.choice(rows, size, replace=False) for size in sizes]
    calls = np.array(
        [blends.blend(each, rng.dirichlet(np.full(len(each), 3.0))) for each in chosen]
    )
    scores, ingredients = model.scores(calls) + way * _CLEARANCE, model.scores(blends.calls)
    mean, deviation = model.surrogate.predict(scores)
    worst = np.array([blends.proved.least[each].min() for each in chosen])
    if view.has_values_to_fit:
        worst = worst.clip(*sorted(way * np.array(model.surrogate.span)))
    margins = way * (mean - model.surrogate.latent(way * worst)) / (_DISTRUST * deviation)
    lengths = [
        np.linalg.norm(ingredients[k] - own, axis=1).min()
        for k, own in zip(chosen, scores, strict=True)
    ]
    merits = special.log_ndtr(-margins.clip(max=2.0)) + np.log(np.add(lengths, 1e-9))
    merits -= 0.5 * np.linalg.norm(scores, axis=1)
    calls = model.calls(scores)
    allowed = view.far_from_crashed_calls(enclosure.formulas.code.corners(calls)[0])
    allowed &= ~(calls[:, None] == made).all(axis=2).any(axis=1)
    return calls[allowed][merits[allowed].argmax()] if allowed.any() else None


def _critical_value(view: RequiringView, guide: Guide, output: int) -> float:
    """The value of the turned output at which the likeliest points of the limit state fail."""
    centres = guide.centres
    points = (
        guide.view.undecided.draw(_TYPICAL, guide.rng)
        if centres is None
        else guide.view.measure.from_standard(centres)
    )
    inputs, ones = view.enclosure.inputs_at(guide.view.event.place(points)), np.ones(len(points))
    # With no call to meet them, every point has its requirements.
    nothing = Enclosure.empty(view.enclosure.formulas, 0.0)
    nothing = replace(nothing, readers=view.enclosure.readers, outputs=view.enclosure.outputs)
    level = view.goals.value_of(guide.latent)
    wanted = view.goals.requirements(nothing, inputs, ones, ones * level, ones)
    needs = (wanted.ways * wanted.needs)[wanted.outputs == output]
    return float(np.median(needs)) if len(needs) else -np.inf
