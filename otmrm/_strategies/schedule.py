"""Which turns of a plain model's run are estimating steps, and when its audit begins.

The constants were tuned. Neither the schedule nor the weights may depend on the outputs.
"""

from .early_rounds import is_early
from .view import View

# The number of estimating steps in ten calls: for a probability, for a quantile, and with
# `_SEVERAL_INPUTS` inputs or more, where calls barely move the bounds.
_ESTIMATING, _ESTIMATING_A_QUANTILE, _ESTIMATING_SEVERAL_INPUTS, _SEVERAL_INPUTS = 4, 3, 7, 8
# A target needs only a proof, and the audit gives an estimate by itself.
_ESTIMATING_FOR_A_TARGET, _ESTIMATING_IN_AUDIT = 1, 0.5
# A run without an audit turns this many of those steps, in ten calls, into bounding steps.
_FOR_THE_BOUNDS = 0.5
# A term's weight is this power of its turn.
_WEIGHT_POWER = 2.5
# The first terms can be off by orders of magnitude, and for longer with more inputs. So their
# weights are reduced during this many turns for each input, by this power of the share elapsed.
_TURNS_TO_MATURE, _EARLY_WEIGHT_POWER = 8, 4
# With few inputs, the audit waits this many turns for the surrogate to learn. With many, the
# surrogate learns best from the points of the first round. A quantile still waits, since its round
# would lose on misplaced levels. An early round allows for that, and can start sooner.
_WARM_UP, _WARM_UP_A_QUANTILE, _WARM_UP_AN_EARLY_ROUND = 10, 16, 12


def is_warm(view: View, turn: int) -> bool:
    """Whether the surrogate has learnt enough for the audit to begin."""
    if view.many_inputs:
        needed = _WARM_UP_AN_EARLY_ROUND if is_early(view, ()) else _WARM_UP_A_QUANTILE
        return not view.question.seeks_level or turn >= needed
    return turn >= _WARM_UP


def term_weight(view: View, turn: int, audits: bool) -> float:
    """The weight of a proposal in the unbiased estimate: 0 unless it is an estimating step."""
    tenths: float = _ESTIMATING_A_QUANTILE if view.question.seeks_level else _ESTIMATING
    if view.dimension >= _SEVERAL_INPUTS:
        tenths = _ESTIMATING_SEVERAL_INPUTS
    if not audits:
        tenths -= _FOR_THE_BOUNDS
    if view.target is not None:
        tenths = _ESTIMATING_FOR_A_TARGET
    if audits and is_warm(view, turn):
        tenths = _ESTIMATING_IN_AUDIT
    elif audits and view.many_inputs:
        tenths = 10
    estimating = (turn + 1) * tenths // 10 > turn * tenths // 10
    maturity = min((turn + 1) / (_TURNS_TO_MATURE * (view.dimension + 1)), 1.0)
    return float(turn + 1) ** _WEIGHT_POWER * maturity**_EARLY_WEIGHT_POWER * estimating
