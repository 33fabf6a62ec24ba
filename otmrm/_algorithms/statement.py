"""What a user can sign, in the words of a summary."""

import math
from collections.abc import Callable

import numpy as np

from .._measure.arrays import Floats
from .._measure.measure import SAMPLING_RISK
from .._problem.advice import divergence_advice
from .._problem.curves import ExceedanceProblem
from .._problem.problem import Problem
from .._proof.guarantee import sides_of_target
from .._proof.orthants import Bounds
from .._proof.volume import FEW_INPUTS
from .._strategies.base import Strategy
from .display import Rows, interval_text, outward_texts
from .run_data import RunData, SequentialData
from .second_opinion import REFUTED, described
from .wilks import wilks_notes

# Ends further apart than this factor say little of the size of the answer.
_USELESS_RATIO = 100.0
# The interval is worth a word when it is this many times narrower than the bounds.
_NARROWER = 1.5
# An interval is wide from this share of the estimate.
_WIDE = 0.5
# Monotonicity has done little if so many calls have labelled under this many points each.
_CALLS_TO_JUDGE, _LOW_YIELD = 50, 1.3
# The usual length of the walk, and the calls before a surrogate of many inputs is of any use.
_WALK_CALLS, _CALLS_FOR_MANY = 3, 20
# Fallbacks are many from this number, and this share of the steps.
_MANY_FALLBACKS, _FALLBACKS_SHARE = 3, 0.1
CONTRADICTED = "The evaluations contradict the directions, so nothing is known."
QUALIFIED = ", subject to the note on the law"


def statement(
    problem: Problem, found: SequentialData, interval: Callable[[float], Bounds]
) -> tuple[Rows, list[str]]:
    """The rows that are guaranteed, and notes. `interval` gives both bounds, each at a risk."""
    if found.check == "contradicted":
        rows = [("to sign", "nothing"), *bounds_rows(problem, found)]
        return rows, [REFUTED if found.refuted else problem.drift() or CONTRADICTED]
    two_sided = interval(0.025)
    one_sided = interval(0.05)
    headline = _headline(problem, found.bounds, one_sided) + QUALIFIED * bool(problem.caveats)
    rows = [
        ("to sign", "nothing" if found.outdated else headline),
        *bounds_rows(problem, found),
        ("95% interval", interval_text(*two_sided)),
    ]
    if problem.domain:
        outside = outward_texts(0.0, problem.cube.measure.outside)[1]
        rows.append(("outside the domain", f"{outside}, counted as less favourable"))
    if found.target is not None:
        rows.append(("target", _verdict(found, found.target, interval)))
    notes = _informative(problem, found, two_sided, one_sided)
    notes += [*wilks_notes(problem.question, found, one_sided), *_shape_notes(problem, found)]
    notes += _grey_box_hint(problem, found, two_sided)
    return rows, [*notes, *run_notes(problem, found, two_sided)]


def tolerance_is_in_outputs(problem: Problem, found: RunData) -> bool:
    """Whether there is a tolerance in the unit of the model's output, and not of a code's."""
    return bool(found.tolerance) and not problem.split


def code_rows(problem: Problem) -> Rows:
    """For a grey box, a row that names the inputs and the outputs of its code."""
    model = problem.model
    text = f"from {', '.join(model.input_names)} to {', '.join(model.output_names)}"
    return [("code", text)] if problem.split else []


def run_notes(problem: Problem, found: SequentialData, ends: Bounds) -> list[str]:
    """What happened to the calls, and what the guarantees assume. `ends` is the interval."""
    notes = [*_unvalued_notes(problem, found), *_cautions(problem, found)]
    if limit := domain_limit(problem, ends):
        notes.append(limit)
    if strays := int((~problem.call_space.holds(found.inputs)).sum()):
        notes.append(f"{strays} of the evaluations lie outside the domain, and prove nothing.")
    return [*notes, *assumption_notes(problem, found)]


def bounds_rows(problem: Problem, found: RunData) -> Rows:
    text = interval_text(*found.bounds)
    if found.outdated:
        text += f", only up to a shift of the output by {found.tolerance:g}"
    if risk := _sampling_risk(problem):
        text += f", at a risk of {risk:g}"
    return [("certain bounds", text + QUALIFIED * bool(problem.caveats))]


def assumption_notes(problem: Problem, found: RunData) -> list[str]:
    notes = []
    if crossed := problem.crossed_names:
        notes.append(
            "The distribution names its inputs {}, and the function {}. As in OpenTURNS, they "
            "were paired by position, and not by name. If that is not what you meant, put the "
            "distribution in the function's order with getMarginal, and run again.".format(*crossed)
        )
    if found.outdated:
        notes.append(
            "This result was stored by a version that did not allow for its tolerance. Give its "
            "samples to setInitialSample, or open its journal, for figures that do."
        )
    elif found.tolerance:
        notes.append(
            f"The guarantees allow for reversals of up to {found.tolerance:g} between ordered "
            "points, and for no larger one."
        )
    if risk := problem.cube.measure.risk:
        notes.append(
            "The probabilities of a block of dependent inputs were sampled, and the bounds moved "
            f"outward until the chance that this makes one false is under {risk:g}."
        )
    if problem.split:
        notes.append(
            "What the code's calls prove of the model was measured by sampling, and the bounds "
            f"moved outward until the chance that this makes one false is under {SAMPLING_RISK:g}."
        )
    if problem.code_domain:
        notes.append(
            "Where the code's inputs are outside their domain, the model counts as less favourable."
        )
    if problem.caveats:
        checked = "The bounds were not checked against a sample"
        if found.checked:
            checked = f"The bounds agree with {described(found.checked)}"
        notes.append(". ".join([*problem.caveats, checked]) + ".")
    return notes


def domain_limit(problem: Problem, ends: Bounds) -> str | None:
    """A warning, if the mass outside the domain is what keeps two ends apart."""
    outside = problem.cube.measure.outside
    if outside <= problem.question.significant_mass(ends):
        return None
    return (
        f"The mass outside the monotonicity domain, {outside:.2g}, is what limits the result, and "
        "more calls will not mend that. Widen the domain, or truncate the laws to it if the inputs "
        "cannot be outside."
    )


def strategy_refusal(problem: Problem, strategy: Strategy) -> str | None:
    """Why the strategy cannot serve the problem, if it cannot."""
    name, question = strategy.getClassName(), problem.question
    if len(question.events) > 1 and not strategy._serves_curves:
        return f"{name} serves a single probability: a curve needs GuidedStrategy"
    if strategy._needs_sides and (problem.split or not question.signed):
        what = "the code of a GreyBoxFunction" if question.signed else "a quantile"
        return (
            f"{name} needs each call to be failed or safe, which {what} does not give: use "
            "GuidedStrategy, UniformStrategy or MonteCarloStrategy"
        )
    return None


def missing_draws(problem: Problem, found: SequentialData, kind: str) -> str:
    """Why a run has no estimate from draws of that kind, which is "uniform" or "random"."""
    if problem.split and kind == "uniform":
        return (
            "this estimate needs draws that are uniform between exact bounds, which this run "
            "on a GreyBoxFunction did not make: use getUnbiasedEstimate"
        )
    return (
        f"this estimate needs {kind} draws, and this run of {found.strategy} made none: "
        "UniformStrategy and GuidedStrategy make them, given a budget that outlasts the start"
    )


def small_budget(problem: Problem, budget: int, checked: bool) -> str | None:
    """A warning, if the start would leave no call for an estimate or an interval."""
    inputs = min(len(problem.model.input_names), problem.question.dimension)
    # A grey box probes each input of its code, however many they are.
    spread = inputs > FEW_INPUTS and not problem.split
    start = _CALLS_FOR_MANY if spread else _WALK_CALLS + checked * (2 * inputs + 1)
    if inputs <= 2 or budget > start:
        return None
    return (
        f"A budget of {budget} calls is too small to say anything about a model of {inputs} "
        f"inputs: about {start} go into its start. Raise it with setMaximumCallsNumber. The calls "
        "that are made now will serve resume()."
    )


def rounded_parameter(problem: Problem, rounding: Floats) -> str | None:
    """A warning, if the calls of a fragility came back with other values of its parameter."""
    axis = problem.question.events[0].axis
    if axis is None or problem.split or not rounding[axis]:
        return None
    name = problem.names[problem.cube.axes[axis]]
    return (
        f"The values of the parameter {name!r} came back rounded, and a call beside a value "
        "decides only one side there. The results hold, but about half of the calls are of little "
        "use. Start again with values that your input files keep exactly, and with these calls as "
        "the initial sample."
    )


def many_fallbacks(fallbacks: int, steps: int) -> str | None:
    """A warning, if the surrogate broke down at many of the steps."""
    if fallbacks < max(_MANY_FALLBACKS, _FALLBACKS_SHARE * steps):
        return None
    return (
        f"The surrogate broke down numerically at {fallbacks} steps of {steps}, which fell back on "
        "a uniform draw. The bounds and the interval hold, but are wider than they need be. "
        "Look for outputs that are huge or not finite: the logger 'otmrm' gives the errors."
    )


def _headline(problem: Problem, bounds: Bounds, one_sided: Bounds) -> str:
    """The one-sided statement on the side of danger: that of the tail, for a quantile."""
    side = problem.question.dangerous_end
    claim = f"{problem.question.symbol} {'<=' if side else '>='}"
    certain, likely = outward_texts(*bounds)[side], outward_texts(*one_sided)[side]
    how = f"at a risk of {risk:g}" if (risk := _sampling_risk(problem)) else "for certain"
    if one_sided[side] == bounds[side]:
        return f"{claim} {certain} {how}" if math.isfinite(bounds[side]) else "nothing yet"
    return f"{claim} {likely} with 95% confidence, and {claim} {certain} {how}"


def _sampling_risk(problem: Problem) -> float:
    """The chance that a certain bound is false, because it was measured by sampling."""
    return SAMPLING_RISK if problem.split else problem.cube.measure.risk


def _verdict(found: SequentialData, target: float, interval: Callable[[float], Bounds]) -> str:
    (under, over), how = sides_of_target(np.array(found.rows), target), ""
    if not (under | over).all() and found.confidence is not None:
        under, over = sides_of_target(np.array([interval(1.0 - found.confidence)]), target)
        how = f" with {100 * found.confidence:.12g}% confidence"
    if not (under | over).all():
        return f"{target:g} is " + (
            f"not decided{how}" if how else "between the bounds: not decided"
        )
    if found.checking and found.calls and found.reason != "target":
        return f"{target:g} is not decided before the directions are checked"
    return f"proved {'<=' if under.all() else '>'} {target:g}{how}"


def _informative(
    problem: Problem, found: SequentialData, two_sided: Bounds, one_sided: Bounds
) -> list[str]:
    lower, upper = found.bounds
    if lower == upper:
        return []
    if not len(found.draws.answered) and not found.audit.rounds:
        return ["No random draw was made, so there is no estimate and no narrower interval."]
    gain = (upper - lower) / max(two_sided[1] - two_sided[0], math.ulp(0.0))
    side = problem.question.dangerous_end
    end = "upper" if side else "lower"
    # By how much the one-sided bound has moved in from the certain one, and how much is left.
    gained = abs(one_sided[side] - found.bounds[side])
    left = abs(one_sided[side] - found.estimate.value)
    if not math.isfinite(one_sided[side]):
        text = f"The calls give no finite {end} bound yet, so there is nothing to sign."
    elif not math.isfinite(upper - lower) and not math.isfinite(two_sided[1] - two_sided[0]):
        text = f"The interval still has an infinite end: sign the {end} bound of the first row."
    elif lower >= 0.0 and upper > _USELESS_RATIO * lower and found.estimate.value > 0.0:
        text = "The certain bounds are uninformative here, more than a factor of 100 apart. "
        if two_sided[1] <= _USELESS_RATIO * two_sided[0]:
            text += f"The interval spans a factor of {two_sided[1] / two_sided[0]:.3g}: sign that."
        elif gain >= _NARROWER and problem.question.dangerous_end == 1:
            text += "So is the interval, but its upper end is the better one to sign."
        else:
            text += "So is the interval."
    elif gain >= _NARROWER:
        times = f"{gain:.2g} times" if gain < _USELESS_RATIO else "far"
        text = f"The interval is {times} narrower than the certain bounds, and says the most."
    elif not problem.question.signed and gained > (_NARROWER - 1.0) * left:
        text = f"The interval is still wide, but the {end} bound with 95% confidence says more."
    else:
        text = "The interval adds little to the certain bounds: sign those."
    return [f"{text} The estimate and its coefficient of variation carry no guarantee."]


def _shape_notes(problem: Problem, found: SequentialData) -> list[str]:
    notes = []
    if found.estimate.several_modes:
        notes.append(
            "The failures lie about several design points, so that one design point and its "
            "importance factors tell only a part of the story."
        )
    if problem.question.dimension > FEW_INPUTS and found.calls >= _CALLS_TO_JUDGE:
        least, most = found.audit.ranges
        if 0 < (np.isfinite(least) | np.isfinite(most)).sum() < _LOW_YIELD * found.calls:
            notes.append(
                "A call seldom decided any point but its own, as happens when many inputs matter "
                "about equally. Monotonicity then proves little, and the interval is about that of "
                "crude Monte Carlo."
            )
    return notes


def _grey_box_hint(problem: Problem, found: SequentialData, two_sided: Bounds) -> list[str]:
    wide = two_sided[1] - two_sided[0] > _WIDE * abs(found.estimate.value)
    if problem.split or problem.question.dimension < 3 or found.reason != "budget" or not wide:
        return []
    return [
        "If some inputs never enter the slow code, or enter it only together, a GreyBoxFunction "
        'may narrow the interval several times: see "A slow code inside formulas" in the manual.'
    ]


def _unvalued_notes(problem: Problem, found: SequentialData) -> list[str]:
    notes, question = [], problem.question
    if found.presumed:
        danger, other = ("upper", "lower") if question.dangerous_end else ("lower", "upper")
        beyond = "" if question.signed else ", and beyond every output that the model gives"
        notes.append(
            f"{found.presumed} calls without a value count as failures. The {other} bound, the "
            f"{other} end of the interval and the estimate assume that each of them truly is "
            f"{question.sides[0]}{beyond}. The {danger} bound and the {danger} end hold even if "
            "some were spurious."
        )
        if isinstance(problem, ExceedanceProblem):
            notes.append(
                "A call without a value counts as beyond every threshold, even the most extreme. "
                "If the solver may diverge short of that one, sign only the upper bounds and the "
                'upper ends, or use the policy "skip".'
            )
    if found.skipped and found.policy == "failure":
        notes.append(
            f"{found.skipped} calls without a value do not count as failures, since they lie on "
            "the safe side of a call that gave one, or no call did. The solver may give up for "
            "other reasons than a failure."
        )
    elif found.skipped:
        notes.append(
            f"{found.skipped} points were skipped because the model gave no value there. The "
            "bounds and the interval hold, but the estimate may be biased. "
            f"{divergence_advice(problem)}."
        )
    return notes


def _cautions(problem: Problem, found: SequentialData) -> list[str]:
    notes = []
    if found.coarse:
        notes.append(
            f"The inputs of {len(found.coarse)} random draws were rounded too coarsely for the "
            "interval to use them. Give the model more digits."
        )
    if found.fallbacks:
        notes.append(
            f"{found.fallbacks} of the steps fell back on a uniform draw, because the surrogate "
            "broke down numerically. The bounds and the interval hold."
        )
    if not found.exact and not problem.split:
        notes.append(
            "The cap on boxes was reached: the bounds are certain, and somewhat looser than "
            "the evaluations allow."
        )
    if len(found.unmoved) > FEW_INPUTS:
        moved = [name for name in problem.model.input_names if name not in found.unmoved]
        notes.append(
            f"The direction check has moved these inputs alone: {', '.join(moved) or 'none'}. The "
            f"other {len(found.unmoved)} were tested only by the slopes that all the calls show."
        )
    elif found.unmoved:
        notes.append(f"The direction check has not moved {', '.join(found.unmoved)}.")
    return [*notes, found.inaccuracy] if found.inaccuracy else notes
