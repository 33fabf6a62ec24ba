"""The default strategy, in which a surrogate chooses the points."""

import numpy as np

from .._learning.surrogate import Surrogate
from .._proof.draws import Estimator
from .._proof.proposals import Proposals
from .auditor import Auditor, crude_step
from .base import Strategy
from .event_guides import Guides
from .event_shares import wide_event
from .fitting import unless_it_breaks_down
from .schedule import term_weight
from .view import View


class GuidedStrategy(Strategy):
    """Let a Gaussian process choose the points. This is the default strategy.

    *Audit* steps make one call decide several points of a large random sample, which gives the
    confidence interval and narrows the bounds too. *Bounding* steps call the model just beside the
    predicted limit state, where most volume is decided. *Estimating* steps pick a point at random,
    for the unbiased estimate. The bounds, the unbiasedness and the interval hold however wrong the
    surrogate is; the coefficient of variation can miss a failure mode that no call has hit.

    Parameters
    ----------
    focus : {"interval", "bounds"}
        With "bounds" there is no audit: the certain bounds are a little narrower, the interval
        is several times wider, and the draws on a pass/fail code are uniform. A stop rule on the
        certain bounds, a width or a target without a confidence, has the same effect.
    """

    _needs_sides, _serves_curves = False, True
    # Pickles of format 1 have no focus.
    _focus = "interval"

    def __init__(self, focus: str = "interval") -> None:
        if focus not in ("interval", "bounds"):
            raise ValueError(f"focus must be 'interval' or 'bounds', got {focus!r}")
        self._focus = focus

    def getFocus(self) -> str:
        """Return "interval" or "bounds"."""
        return self._focus

    @property
    def _audits(self) -> bool:
        return self._focus == "interval"

    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        if guided := _is_guided(view):
            with unless_it_breaks_down():
                auditor = Auditor(view.search(Guides(view, self._surrogate(view), rng), proposals))
                while proposals.room:
                    auditor.step()
        crude = view.audits and view.tuning.has_early_rounds and view.many_inputs and not guided
        while proposals.room:
            if crude and not view.question.seeks_level:
                crude_step(view, proposals, rng)
            elif view.tuning.draws_terms:
                proposals.draw_uniformly(term_weight(view, proposals.turn, False), fallback=guided)
            else:
                proposals.call(view.of_event(wide_event(view, rng)).any_call(rng), fallback=guided)

    def _estimator(self, view: View) -> Estimator:
        return "weighted" if _is_guided(view) else "likelihood"

    def _surrogate(self, view: View) -> Surrogate:
        return view.surrogate


def _is_guided(view: View) -> bool:
    # A surrogate that is fitted to signs alone makes the terms worse than uniform draws do.
    signs_serve = view.audits or not view.tuning.draws_terms
    return view.has_values_to_fit or (signs_serve and view.has_signs_to_fit)
