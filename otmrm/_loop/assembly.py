"""Choose the parts of the engine for a plain model or a grey box, with or without convexity.

This is the only module of the engine that tells those apart. It also chooses the tuned numbers,
which differ between one event and several.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._measure.arrays import Floats
from .._measure.measure import Measure
from .._proof.blend_volume import BlendVolume, PlainBlendVolume
from .._proof.blends import Claim
from .._proof.box_volume import BoxVolume
from .._proof.event import Event
from .._proof.formulas import Formulas, IdentityFormulas
from .._proof.question import Question
from .._proof.sampled_volume import SampledVolume
from .._proof.state import Proof
from .._proof.volume import Volume
from .._strategies import tuning
from .._strategies.blends.simplex import find_weights
from .._strategies.blends.tilting import tilted_weights
from .._strategies.blends.view import CodeBlendView, PlainBlendView
from .._strategies.code.free_cuts import free_cuts
from .._strategies.code.view import CodeView
from .._strategies.plain.view import PlainView
from .._strategies.view import View
from .code_opening import CodeOpening
from .opening import Opening, PlainOpening


class Parts(NamedTuple):
    volume: Callable[[Measure, Event, int, int], Volume]
    opening: Callable[[Proof], Opening]
    view: type[View]
    # For one event, and for several.
    tunings: Sequence[tuning.Tuning]


_PLAIN = Parts(BoxVolume, PlainOpening, PlainView, (tuning.PLAIN, tuning.PLAIN_CURVE))
_GREY = Parts(
    partial(SampledVolume, search=free_cuts),
    CodeOpening,
    CodeView,
    (tuning.GREY, tuning.GREY_CURVE),
)
_CONVEX_TUNINGS = tuning.CONVEX, tuning.CONVEX_CURVE
_CONVEX_PLAIN = Parts(
    partial(PlainBlendVolume, search=free_cuts), PlainOpening, PlainBlendView, _CONVEX_TUNINGS
)
_CONVEX_GREY = Parts(
    partial(BlendVolume, search=free_cuts), CodeOpening, CodeBlendView, _CONVEX_TUNINGS
)


def make_claim(powers: Floats | None) -> Claim | None:
    """`powers` has one for each input of a call, or NaN where the input is left out."""
    if powers is None or np.isnan(powers).all():
        return None
    return Claim(np.array(powers, dtype=float), find_weights, tilted_weights)


def make_proof(
    formulas: Formulas,
    question: Question,
    cap: int,
    tolerance: float = 0.0,
    powers: Floats | None = None,
) -> Proof:
    """A proof that has yet to take in any call, and keeps about `cap` boxes."""
    claim = make_claim(powers)
    make, count = _parts(formulas, claim).volume, len(question.events)
    volumes = [make(question.measure, event, cap, count) for event in question.events]
    return Proof(formulas, question, volumes, tolerance, claim)


def make_opening(proof: Proof) -> Opening:
    return _parts_of(proof).opening(proof)


def tuning_of(proof: Proof) -> tuning.Tuning:
    question = proof.question
    numbers = _parts_of(proof).tunings[question.size > 1]
    # A term estimates a single event, and a conditional probability has two.
    numbers = numbers._replace(draws_terms=False) if question.denominators else numbers
    return numbers if question.labels_by_value else numbers.for_a_design_value()


def view_of(proof: Proof, *settings: Any) -> View:
    """The `settings` are the last arguments of `View.of`."""
    return _parts_of(proof).view.of(proof, tuning_of(proof), *settings)


def _parts_of(proof: Proof) -> Parts:
    return _parts(proof.formulas, proof.enclosure.claim)


def _parts(formulas: Formulas, claim: Claim | None) -> Parts:
    if isinstance(formulas, IdentityFormulas):
        return _CONVEX_PLAIN if claim else _PLAIN
    return _CONVEX_GREY if claim else _GREY
