"""The default strategy, in which a surrogate chooses the points."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._learning.surrogate import Surrogate
from .._proof.draws import Estimator
from .auditing import Auditor
from .base import Proposal, Strategy, View
from .bounding import bounding_step
from .estimating import estimating_step
from .outlook import Outlook, fit_surrogate, signs_inform, unless_it_fails, values_inform
from .uniform import draw_uniformly

# Estimating steps in ten calls. The schedule and the weights must never depend on the outputs.
_ESTIMATING = 4
# Each bound of a quantile needs its own points; many inputs barely move the bounds; a target
# needs only a proof; and the audit estimates by itself.
_ESTIMATING_QUANTILE, _ESTIMATING_MANY_INPUTS, _ESTIMATING_RARELY = 3, 7, 1
_MANY_INPUTS = 8
# A run that is focused on the bounds gives them this many of those steps.
_FOR_THE_BOUNDS = 0.5
_WEIGHT_POWER = 2.5
# The first terms can be off by orders of magnitude, the longer the more inputs there are.
_TURNS_TO_MATURE = 8
_YOUTH_POWER = 4
# The audit waits for the surrogate to learn: this many turns, and this many more for each input.
_WARM_UP, _WARM_UP_AN_INPUT = 8, 3
# The audit's calls lie at a quantile's estimate, so in these turns of ten its bounds get theirs.
_QUANTILE_BOUNDING = (0, 4, 7)
# The audit leaves few draws, so this turn's is sure to be one that the likelihood can use.
_UNIFORM_TURN = 2
_AIM_POOL = 8000
# A quantile's bound is pushed toward the level set this far from the estimate to the bound.
_AMBITION = 0.65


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

    supports_quantile = True
    # Pickles of format 1 have no focus.
    _focus = "interval"

    def __init__(self, focus: str = "interval") -> None:
        if focus not in ("interval", "bounds"):
            raise ValueError(f"focus must be 'interval' or 'bounds', got {focus!r}")
        self._focus = focus

    def getFocus(self) -> str:
        """Return "interval" or "bounds"."""
        return self._focus

    def propose(self, view: View, count: int, rng: np.random.Generator) -> list[Proposal]:
        audits, turns = self._audits(view), range(view.turn, view.turn + count)
        proposals: list[Proposal] = []
        if self._guides(view):
            with unless_it_fails():
                planner = _Planner(Outlook(view, self._surrogate(view), rng), audits)
                for turn in turns:
                    proposals.append(planner.step(turn))
        for turn in turns[len(proposals) :]:
            proposals.append(draw_uniformly(view, _weight(view, turn, audits=False), rng))
        return list(map(_without_bet, proposals)) if audits else proposals

    def estimator(self, view: View) -> Estimator:
        return "weighted" if self._guides(view) else "likelihood"

    def _audits(self, view: View) -> bool:
        # With one input and no tolerance, bisection closes the bounds faster than any sample could.
        bisects = view.dimension == 1 and not view.tolerance
        return self._focus == "interval" and not view.certain and not bisects

    def _guides(self, view: View) -> bool:
        return values_inform(view) or (self._audits(view) and signs_inform(view))

    def _surrogate(self, view: View) -> Surrogate:
        return fit_surrogate(view)


def _without_bet(proposal: Proposal) -> Proposal:
    """The audit has the whole risk of the interval, so the draws made beside it take none."""
    draw = proposal.draw
    return replace(proposal, draw=replace(draw, low=0.0, high=0.0)) if draw else proposal


def _is_warm(view: View, turn: int) -> bool:
    return turn >= _WARM_UP + _WARM_UP_AN_INPUT * view.dimension


def _weight(view: View, turn: int, audits: bool) -> float:
    """The weight of a proposal in the unbiased estimate: 0 unless it is an estimating step."""
    tenths: float = _ESTIMATING if view.order is None else _ESTIMATING_QUANTILE
    if view.dimension >= _MANY_INPUTS:
        tenths = _ESTIMATING_MANY_INPUTS
    if not audits:
        tenths -= _FOR_THE_BOUNDS
    if view.target is not None or (audits and _is_warm(view, turn)):
        tenths = _ESTIMATING_RARELY
    estimating = (turn + 1) * tenths // 10 > turn * tenths // 10
    maturity = min((turn + 1) / (_TURNS_TO_MATURE * (view.dimension + 1)), 1.0)
    return float(turn + 1) ** _WEIGHT_POWER * maturity**_YOUTH_POWER * estimating


class _Planner:
    """Makes the steps of one block."""

    def __init__(self, outlook: Outlook, audits: bool) -> None:
        self._outlook, self._view, self._audits = outlook, outlook.view, audits

    def step(self, turn: int) -> Proposal:
        outlook, view = self._outlook, self._view
        weight = _weight(view, turn, self._audits)
        if self._audits and turn == _UNIFORM_TURN and view.order is None:
            return draw_uniformly(view, weight, outlook.rng)
        if weight:
            # A term's pool must be one that no earlier step has seen.
            forecast = outlook.new_forecast()
            vars(outlook).setdefault("forecast", forecast)
            return estimating_step(
                view, outlook.surrogate, forecast, outlook.height, weight, outlook.rng
            )
        bounds_turn = view.order is not None and turn % 10 in _QUANTILE_BOUNDING
        if self._audits and _is_warm(view, turn) and not bounds_turn:
            return self._auditor.step(turn)
        side = self._side()
        aim = outlook.aim(side, self._ambition(side), _AIM_POOL)
        return Proposal(bounding_step(view, outlook.surrogate, aim, outlook.rng))

    @cached_property
    def _auditor(self) -> Auditor:
        return Auditor(self._outlook)

    def _side(self) -> int:
        """+1 to seek a safe point, -1 a failed one, 0 whichever decides more."""
        outlook = self._outlook
        if self._view.target is not None:
            return outlook.deciding_side(outlook.forecast)
        return 0 if self._view.order is None else int(outlook.rng.choice([-1, 1]))

    def _ambition(self, side: int) -> float:
        """The height that a bounding step aims at."""
        outlook, view = self._outlook, self._view
        if view.order is None:
            return outlook.height
        if view.target is not None:
            return float(np.clip(outlook.surrogate.height(view.target), *outlook.limits))
        bound = outlook.limits[0 if side > 0 else 1]
        # No bound comes nearer to the quantile than the tolerance.
        nearest = outlook.surrogate.shifted(outlook.height, -side * view.tolerance)
        return nearest + _AMBITION * (bound - nearest)
