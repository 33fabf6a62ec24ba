"""The default strategy, in which a surrogate chooses the points."""

import numpy as np

from .._learning.surrogate import Surrogate
from .._proof.draws import Estimator
from .._proof.proposals import Proposals
from .auditing import Auditor, crude_step
from .base import Strategy, View
from .bounding import bounding_step
from .early_rounds import is_early
from .fitting import fit_surrogate, signs_inform, unless_it_breaks_down, values_inform
from .grey.search import CodeSearch
from .guide import Guide
from .guides import GUIDES, guide_for

# These constants were tuned. The schedule and the weights must never depend on the outputs.
# Estimating steps in ten calls. Several inputs barely move the bounds. A target needs only a proof,
# and the audit estimates by itself.
_ESTIMATING_SEVERAL_INPUTS, _SEVERAL_INPUTS, _ESTIMATING_RARELY = 7, 8, 1
_ESTIMATING_IN_AUDIT = 0.5
# A run that is focused on the bounds gives them this many of those steps.
_FOR_THE_BOUNDS = 0.5
# A term's weight is this power of its turn.
_WEIGHT_POWER = 2.5
# The first terms can be off by orders of magnitude, the longer the more inputs there are.
_TURNS_TO_MATURE, _YOUTH_POWER = 8, 4
# With few inputs, the audit waits this many turns for the surrogate to learn. With many, the points
# of its first round are the best lesson, but a quantile's round would lose on its misplaced levels.
# An early round allows for that, and can start sooner.
_WARM_UP, _WARM_UP_A_QUANTILE, _WARM_UP_AN_EARLY_ROUND = 10, 16, 12
# The audit leaves few draws, so this turn's is sure to be one that the estimators can use.
_UNIFORM_TURN = 2
# The points on which a bounding step counts the volume that it decides.
_AIM_POOL = 8000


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

    supports_quantile = supports_grey_box = True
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
    def audits(self) -> bool:
        return self._focus == "interval"

    def propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        guided = _is_guided(view)
        if guided:
            with unless_it_breaks_down():
                guide = guide_for(view, self._surrogate(view), rng)
                if view.grey is not None:
                    CodeSearch(guide, proposals).fill()
                auditor = Auditor(guide, proposals)
                while proposals.room:
                    _step(guide, auditor, proposals)
        while proposals.room:
            crude = view.audits and view.many_inputs and view.quantity.signed and view.grey is None
            if crude and not guided:
                crude_step(view, proposals, rng)
            else:
                proposals.draw_uniformly(
                    _weight(view, proposals.turn, audits=False), fallback=guided
                )

    def estimator(self, view: View) -> Estimator:
        return "weighted" if _is_guided(view) else "likelihood"

    def _surrogate(self, view: View) -> Surrogate:
        return fit_surrogate(view)


def _is_guided(view: View) -> bool:
    return values_inform(view) or (view.audits and signs_inform(view))


def _is_warm(view: View, turn: int) -> bool:
    if view.many_inputs:
        needed = _WARM_UP_AN_EARLY_ROUND if is_early(view, ()) else _WARM_UP_A_QUANTILE
        return view.quantity.signed or turn >= needed
    return turn >= _WARM_UP


def _weight(view: View, turn: int, audits: bool) -> float:
    """The weight of a proposal in the unbiased estimate: 0 unless it is an estimating step."""
    tenths: float = GUIDES[type(view.quantity)].estimating_steps
    if view.dimension >= _SEVERAL_INPUTS:
        tenths = _ESTIMATING_SEVERAL_INPUTS
    if not audits:
        tenths -= _FOR_THE_BOUNDS
    if view.target is not None:
        tenths = _ESTIMATING_RARELY
    if audits and _is_warm(view, turn):
        tenths = _ESTIMATING_IN_AUDIT
    elif audits and view.many_inputs:
        tenths = 10
    estimating = (turn + 1) * tenths // 10 > turn * tenths // 10
    maturity = min((turn + 1) / (_TURNS_TO_MATURE * (view.dimension + 1)), 1.0)
    return float(turn + 1) ** _WEIGHT_POWER * maturity**_YOUTH_POWER * estimating


def _step(guide: Guide, auditor: Auditor, proposals: Proposals) -> None:
    view, turn = guide.view, proposals.turn
    weight = _weight(view, turn, view.audits)
    # Steps that only keep the workers busy during the start know too little for a round.
    turns = guide.bounding_turns[:1] if guide.is_starved() else guide.bounding_turns
    bounding = not view.many_inputs and (view.starting or turn % 10 in turns)
    if view.audits and turn == _UNIFORM_TURN and view.quantity.signed and not view.many_inputs:
        proposals.draw_uniformly(weight)
    elif weight:
        proposals.draw_with_advice(guide.pool_size, guide.centres, guide.advise, weight)
    elif view.audits and _is_warm(view, turn) and not bounding:
        auditor.step()
    else:
        target = view.target
        side = (
            guide.bounding_side() if target is None else guide.deciding_side(guide.forecast, target)
        )
        aim = guide.aim(side, guide.bounding_height(side), _AIM_POOL)
        proposals.call(bounding_step(view, guide.surrogate, aim, guide.rng))
