"""Choose the parts of the engine for a plain model or for a grey box.

This is the only module of the engine that tells the two apart. It also chooses the tuned numbers,
which differ between one event and several.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from .._measure.measure import Measure
from .._proof.box_volume import BoxVolume
from .._proof.event import Event
from .._proof.formulas import Formulas, IdentityFormulas
from .._proof.question import Question
from .._proof.sampled_volume import SampledVolume
from .._proof.state import Proof
from .._proof.volume import Volume
from .._strategies import tuning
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


def make_proof(formulas: Formulas, question: Question, cap: int, tolerance: float = 0.0) -> Proof:
    """A proof that has yet to take in any call, and keeps about `cap` boxes."""
    make, count = _parts(formulas).volume, len(question.events)
    volumes = [make(question.measure, event, cap, count) for event in question.events]
    return Proof(formulas, question, volumes, tolerance)


def make_opening(proof: Proof) -> Opening:
    return _parts(proof.formulas).opening(proof)


def tuning_of(proof: Proof) -> tuning.Tuning:
    return _parts(proof.formulas).tunings[len(proof.volumes) > 1]


def view_of(proof: Proof, *settings: Any) -> View:
    """The `settings` are the last arguments of `View.of`."""
    return _parts(proof.formulas).view.of(proof, tuning_of(proof), *settings)


def _parts(formulas: Formulas) -> Parts:
    return _PLAIN if isinstance(formulas, IdentityFormulas) else _GREY
