"""What a user can sign, and how much it says. The summary and the report both show these words."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .._measure.arrays import Floats
from .._measure.measure import SAMPLING_RISK
from .._measure.selector import Selector
from .._model.events import Comparison, System
from .._problem.advice import divergence_advice
from .._problem.outputs import QuantileProblem
from .._problem.problem import EventProblem, Problem
from .._proof.audit import UPPER
from .._proof.guarantee import sides_of_target
from .._proof.orthants import Bounds
from .._proof.state import Proof
from .._proof.volume import FEW_INPUTS
from .._report.contents import Rows, Statement
from .._strategies.base import Strategy
from .checking import REFUTED
from .display import interval_text, number_text, outward_texts
from .run_assumptions import assumptions, outside_text, qualifiers
from .run_data import RunData, SequentialData
from .wilks import wilks_notes

# Ends further apart than this factor say little of the size of the answer.
USELESS_RATIO = 100.0
# The interval is worth a word when it is this many times narrower than the bounds.
_NARROWER = 1.5
# An interval is wide from this share of the estimate.
_WIDE = 0.5
# The end on the side of danger lies that far out while the sum of the upper bet's stakes, times the
# probability, is under this.
_LOW_STAKE = 8.0
# Monotonicity has done little if so many calls have labelled under this many points each.
_CALLS_TO_JUDGE, _LOW_YIELD = 50, 1.3
# The usual length of the walk, and the calls before a surrogate of many inputs is of any use.
_WALK_CALLS, _CALLS_FOR_MANY = 3, 20
# Fallbacks are many from this number, and this share of the steps.
_MANY_FALLBACKS, _FALLBACKS_SHARE = 3, 0.1
_CONTRADICTED = "The evaluations contradict the directions, so nothing is known."
_NOT_CONVEX = (
    "The evaluations refute the claim of convexity, so this result states nothing. Weaken or "
    "withdraw the claim with setConvexityPowers: the same calls then give new figures."
)
OUTDATED = (
    "This result was stored by a version that did not allow for its tolerance. Give its samples to "
    "setInitialSample, or open its journal, for figures that do."
)
_WORDS = {"<": "is under", "<=": "is at most", ">": "is over", ">=": "is at least"}


class Assurance(NamedTuple):
    """Two bounds, each of which holds in the way that `how` says, such as "for certain"."""

    ends: Bounds
    how: str


def statement(
    problem: Problem, found: SequentialData, interval: Callable[[float], Bounds]
) -> Statement:
    """That of a probability or a quantile. `interval` gives both bounds, each at a risk."""
    assumed, asked = assumptions(problem, found), _asked(problem)
    qualified = qualifiers(assumed)
    if found.check == "contradicted":
        return withdrawn_statement(problem, found, asked, bounds_rows(problem, found, qualified))
    two_sided, one_sided = interval(0.025), interval(0.05)
    claims, side = claims_to_sign(problem, found.bounds, one_sided), problem.question.dangerous_end
    signed = ", and ".join(
        f"{problem.question.symbol} {'<=' if side else '>='} {outward_texts(*ends)[side]} {how}"
        for ends, how in claims
    )
    rows = [("to sign", "nothing" if found.outdated else (signed or "nothing yet") + qualified)]
    if isinstance(problem, EventProblem) and not found.outdated:
        rows += _index_rows(claims, qualified)
    rows += [
        *bounds_rows(problem, found, qualified),
        ("95% interval", interval_text(*two_sided) + qualified),
        *outside_rows(problem),
        *condition_rows(problem, found),
    ]
    sentences = [f"{text}{qualified}." for each in claims if (text := _sentence(problem, each))]
    if found.target is not None:
        verdict = _verdict(found, found.target, interval)
        rows.append(("target", verdict + qualified))
        subject = "probability" if problem.question.signed else "quantile"
        sentences += [target_sentence(subject, verdict, qualified)] if sentences else []
    notes = _informative(problem, found, two_sided, one_sided)
    notes += [*wilks_notes(problem.question, found, one_sided), *shape_notes(problem, found)]
    notes += run_notes(problem, found, two_sided)
    if found.outdated:
        sentences = []
    return Statement(
        problem.title,
        asked,
        sentences,
        OUTDATED * found.outdated,
        rows,
        assumptions=assumed,
        notes=notes,
        advice=ways_out(problem, found, two_sided),
    )


def withdrawn_statement(
    problem: Problem, found: SequentialData, asked: str, bounds: Rows
) -> Statement:
    """That of a run which has withdrawn its claims: nothing to sign, and why."""
    return Statement(
        problem.title,
        asked,
        refusal=withdrawal(problem, found),
        guaranteed=[("to sign", "nothing"), *bounds],
        assumptions=assumptions(problem, found),
    )


def withdrawal(problem: Problem, found: RunData) -> str:
    """Why a run has withdrawn its claims."""
    if isinstance(found, SequentialData) and found.convexity_refuted:
        return _NOT_CONVEX
    return REFUTED if found.refuted else problem.drift() or _CONTRADICTED


def event_words(event: Comparison | System, names: Sequence[str]) -> str:
    if isinstance(event, Comparison):
        return f"{names[event.column]} {_WORDS[event.operator]} {number_text(event.threshold)}"
    parts = (
        f"({event_words(part, names)})" if isinstance(part, System) else event_words(part, names)
        for part in event.parts
    )
    return (" or " if event.kind == "union" else " and ").join(parts)


def failure_words(problem: EventProblem) -> str:
    return event_words(problem.condition, problem.outputs) + given_words(problem)


def given_words(problem: Problem) -> str:
    """What follows the words for an event, if there is a condition."""
    parts = (
        [event_words(x.event, x.outputs) for x in problem.given.margins] if problem.given else []
    )
    return f", given that {' and '.join(parts)}" * bool(parts)


def condition_rows(problem: Problem, found: SequentialData) -> Rows:
    """The certain bounds on the probability of the condition, at any value of a parameter."""
    if not problem.given:
        return []
    rows = np.array(found.steps[-1].rows)[len(found.rows) :]
    text = f"{problem.given.text}, whose probability is in {interval_text(rows.min(), rows.max())}"
    return [("condition", f"{text}, {certainty(problem)}")]


def impossible_condition(problem: Problem, proof: Proof) -> str | None:
    """An error's message, if the calls leave no point of a large sample inside the condition."""
    for volume in filter(None, [proof.volumes[0].condition, *proof.volumes[proof.question.size :]]):
        if problem.given and volume.seems_empty:
            where = "" if problem.has_fixed_condition else " at one of the values"
            return (
                f"the calls prove that the condition {problem.given.text} is impossible{where}, or "
                f"too rare to condition on: its probability is at most {volume.mass[1]:.1g}. Check "
                "its operators and its thresholds. If they are right, the observation contradicts "
                "the model or the input distribution. The calls are kept, and getResult() has them"
            )
    return None


def operator_words(operator: str) -> str:
    return _WORDS[operator]


def index_ends(lower: float, upper: float) -> Bounds:
    """The bounds on the generalised reliability index, from those on the probability."""
    return 0.0 - float(special.ndtri(upper)), 0.0 - float(special.ndtri(lower))


def certainty(problem: Problem) -> str:
    """How the certain bounds hold."""
    return f"at a risk of {risk:g}" if (risk := _sampling_risk(problem)) else "for certain"


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def target_sentence(subject: str, verdict: str, qualified: str) -> str:
    """The row of the target, in words. The `subject` is "probability" or "quantile"."""
    for sign, words in (("<=", "at most"), (">", "over")):
        verdict = verdict.replace(f"proved {sign}", f"the {subject} is proved to be {words}")
    return f"As to the target, {verdict}{qualified}."


def outside_rows(problem: Problem) -> Rows:
    text = f"{outside_text(problem)}, counted as less favourable"
    return [("outside the domain", text)] if problem.domain else []


def tolerance_is_in_outputs(problem: Problem, found: RunData) -> bool:
    """Whether there is a tolerance in the unit of the model's output, and not of a code's."""
    return bool(found.tolerance) and not problem.by_outputs


def code_rows(problem: Problem) -> Rows:
    """For a grey box, a row that names the inputs and the outputs of its code."""
    model = problem.model
    text = f"from {', '.join(model.input_names)} to {', '.join(model.output_names)}"
    return [("code", text)] if problem.split else []


def run_notes(problem: Problem, found: SequentialData, ends: Bounds) -> list[str]:
    """What happened to the calls, and what loosens the figures. `ends` is the interval."""
    notes = _too_rare(problem, found)
    notes += [*_skipped_notes(problem, found), *_cautions(problem, found)]
    return [*notes, limit] if (limit := domain_limit(problem, ends)) else notes


def bounds_rows(problem: Problem, found: RunData, qualified: str) -> Rows:
    text = interval_text(*found.bounds)
    if found.outdated:
        text += f", only up to a shift of the output by {found.tolerance:g}"
    if _sampling_risk(problem):
        text += f", {certainty(problem)}"
    return [("certain bounds", text + qualified)]


def bounds_qualifiers(problem: Problem, found: RunData) -> str:
    """The words that must follow certain bounds: their risk, and what they assume."""
    risk = f", {certainty(problem)}" if _sampling_risk(problem) else ""
    return risk + qualifiers(assumptions(problem, found))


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
        what = "a condition" if problem.given else "a curve"
        return f"{name} serves a single event: {what} needs GuidedStrategy"
    if not question.labels_by_value and not strategy._serves_curves:
        return f"{name} does not choose values of a parameter: a design value needs GuidedStrategy"
    if strategy._needs_sides and (problem.split or not question.signed):
        what = "the code of a GreyBoxFunction" if question.signed else "a quantile"
        return (
            f"{name} needs each call to be failed or safe, which {what} does not give: use "
            "GuidedStrategy, UniformStrategy or MonteCarloStrategy"
        )
    return None


def missing_draws(problem: Problem, found: SequentialData, kind: str) -> str:
    """Why a run has no estimate from draws of that kind, which is "uniform" or "random"."""
    if problem.given:
        return "this estimate is not defined under a condition: use getProbabilityEstimate"
    if (problem.split or problem.powers) and kind == "uniform":
        run = "on a GreyBoxFunction" if problem.split else "under a claim of convexity"
        return (
            "this estimate needs draws that are uniform between exact bounds, which this run "
            f"{run} did not make: use getUnbiasedEstimate"
        )
    return (
        f"this estimate needs {kind} draws, and this run of {found.strategy} made none: "
        "UniformStrategy and GuidedStrategy make them, given a budget that outlasts the start"
    )


def small_budget(problem: Problem, budget: int, checked: bool) -> str | None:
    """A warning, if the start would leave no call for an estimate or an interval."""
    inputs = min(len(problem.model.input_names), problem.question.dimension)
    if (selector := problem.cube.measure.selector) and selector.count > 1 and not problem.split:
        return _small_budget_for_pieces(problem, selector, budget, checked)
    # A grey box probes each input of its code, however many they are.
    spread = inputs > FEW_INPUTS and not problem.by_outputs
    start = _CALLS_FOR_MANY if spread else _WALK_CALLS + checked * (2 * inputs + 1)
    if inputs <= 2 or budget > start:
        return None
    return (
        f"A budget of {budget} calls is too small to say anything about a model of {inputs} "
        f"inputs: about {start} go into its start. Raise it with setMaximumCallsNumber. The calls "
        "that are made now will serve resume()."
    )


def _small_budget_for_pieces(
    problem: Problem, selector: Selector, budget: int, checked: bool
) -> str | None:
    inputs, started = len(problem.cube.pieces[0].moving), len(selector.started)
    each = _WALK_CALLS + checked * (2 * inputs + 1 if inputs <= FEW_INPUTS else 2)
    start, others = started * each, selector.count - started
    if budget > start + others:
        return None
    rest = f", and each of the other {others} pieces needs a call of its own" * bool(others)
    return (
        f"A budget of {budget} calls is too small to say much about a model of {selector.count} "
        f"pieces: about {start} go into the start of {started if others else 'all'} of them{rest}. "
        "Raise it with setMaximumCallsNumber. The calls that are made now will serve resume()."
    )


def rounded_parameter(problem: Problem, rounding: Floats) -> str | None:
    """A warning, if the calls of a fragility came back with other values of its parameter."""
    axis = problem.question.events[0].axis
    if axis is None or problem.question.seeks_level or problem.by_outputs or not rounding[axis]:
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


def _asked(problem: Problem) -> str:
    if isinstance(problem, EventProblem):
        return f"What is the probability that {failure_words(problem)}?"
    assert isinstance(problem, QuantileProblem)
    level = number_text(problem.level)
    return (
        f"What is the quantile of {problem.outputs[0]} at the level {level}, that is, the least "
        f"value which it stays at or under with a probability of {level}?"
    )


def claims_to_sign(problem: Problem, bounds: Bounds, one_sided: Bounds) -> list[Assurance]:
    """The claims to sign, which are on the side of danger: that of the tail, for a quantile."""
    side, certain = problem.question.dangerous_end, Assurance(bounds, certainty(problem))
    if one_sided[side] == bounds[side]:
        return [certain] if math.isfinite(bounds[side]) else []
    return [Assurance(one_sided, "with 95% confidence"), certain]


def _index_rows(claims: Sequence[Assurance], qualified: str) -> Rows:
    uppers = ((outward_texts(*ends)[1], how) for ends, how in claims)
    texts = [f"beta >= {_least_index(p)} {how}" for p, how in uppers if 0.0 < float(p) < 1.0]
    return [("reliability index", ", and ".join(texts) + qualified)] if texts else []


def _least_index(probability: str) -> str:
    """It comes from the printed probability, so that a reviewer finds the same figure."""
    return outward_texts(*index_ends(0.0, float(probability)))[0]


def _sentence(problem: Problem, claim: Assurance) -> str | None:
    """A claim in plain words, as a probability and as a reliability index. None if it is empty."""
    side, how = problem.question.dangerous_end, capitalised(claim.how)
    end = outward_texts(*claim.ends)[side]
    if claim.ends[side] == problem.question.widest[side]:
        return None
    if isinstance(problem, EventProblem):
        text = f"{how}, there is a probability of at most {end} that {failure_words(problem)}"
        if not 0.0 < float(end) < 1.0:
            return text
        return f"{text}. That is a reliability index of at least {_least_index(end)}"
    assert isinstance(problem, QuantileProblem)
    tail = number_text(problem.question.tail)
    return (
        f"{how}, the quantile is at {'most' if side else 'least'} {end}. There is then a "
        f"probability of at most {tail} that {problem.outputs[0]} is {'over' if side else 'under'} "
        f"{end}. That is a reliability index of at least {_least_index(tail)}"
    )


def _sampling_risk(problem: Problem) -> float:
    """The chance that a certain bound is false, because it was measured by sampling."""
    return SAMPLING_RISK if problem.by_outputs or problem.powers else problem.cube.measure.risk


def _verdict(found: SequentialData, target: float, interval: Callable[[float], Bounds]) -> str:
    (under, over), how = sides_of_target(np.array(found.rows), target), ""
    if not (under | over).all() and found.confidence is not None:
        under, over = sides_of_target(np.array([interval(1.0 - found.confidence)]), target)
        how = f" with {100 * found.confidence:.12g}% confidence"
    shown = number_text(target)
    if not (under | over).all():
        return f"{shown} is " + (f"not decided{how}" if how else "between the bounds: not decided")
    if found.checking and found.calls and found.reason != "target":
        return f"{shown} is not decided before the directions are checked"
    return f"proved {'<=' if under.all() else '>'} {shown}{how}"


def _informative(
    problem: Problem, found: SequentialData, two_sided: Bounds, one_sided: Bounds
) -> list[str]:
    lower, upper = found.bounds
    if lower == upper:
        return []
    if not found.has_random_draws:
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
    elif lower >= 0.0 and upper > USELESS_RATIO * lower and found.estimate.value > 0.0:
        text = "The certain bounds are uninformative here, more than a factor of 100 apart. "
        if two_sided[1] <= USELESS_RATIO * two_sided[0]:
            text += f"The interval spans a factor of {two_sided[1] / two_sided[0]:.3g}: sign that."
        elif gain >= _NARROWER and problem.question.dangerous_end == 1:
            text += "So is the interval, but its upper end is the better one to sign."
        else:
            text += "So is the interval."
    elif gain >= _NARROWER:
        times = f"{gain:.2g} times" if gain < USELESS_RATIO else "far"
        text = f"The interval is {times} narrower than the certain bounds, and says the most."
    elif not problem.question.signed and gained > (_NARROWER - 1.0) * left:
        text = f"The interval is still wide, but the {end} bound with 95% confidence says more."
    else:
        text = "The interval adds little to the certain bounds: sign those."
    return [f"{text} The estimate and its coefficient of variation carry no guarantee."]


def shape_notes(problem: Problem, found: SequentialData) -> list[str]:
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


def _too_rare(problem: Problem, found: SequentialData) -> list[str]:
    """A note, if the points that the latest round could afford are what leaves an event wide."""
    question, tail, starved = problem.question, problem.question.events[0].tail, False
    for estimate, *rounds in zip(found.estimates, *found.audit.rounds, strict=False):
        staked = sum(each.stakes[UPPER] for each in rounds) * (tail or estimate.value)
        starved |= bool(rounds) and rounds[-1].limited and staked < _LOW_STAKE
    if not starved:
        return []
    subject = "The probability" if question.signed else "The tail beyond the quantile"
    subject = "The rare end of the curve" if question.size > 1 else subject
    end = "upper" if question.dangerous_end else "lower"
    return [
        f"{subject} is too rare for the sample that a round of the audit can afford: the calls "
        f"could have decided far more points than were drawn. The {end} end holds, but it is "
        "further from the estimate than the calls would allow. A longer run draws more points. So "
        "does a model with fewer inputs: merge those that only act together, such as the factors "
        "of a product, into one."
    ]


def ways_out(problem: Problem, found: SequentialData, ends: Bounds) -> list[str]:
    """What else the user may know of the model, if the budget has left the interval wide."""
    wide = ends[1] - ends[0] > _WIDE * abs(found.estimate.value)
    if problem.question.dimension < 3 or found.reason != "budget" or not wide:
        return []
    notes = []
    if not problem.split:
        notes.append(
            "If some inputs never enter the slow code, or enter it only together, a "
            'GreyBoxFunction may narrow the interval several times: see "A slow code inside '
            'formulas" in the manual.'
        )
    if not problem.powers and not problem.turning_inputs and len(problem.model.input_names) > 1:
        notes.append(
            "If a blend of cases is never worse than the worst of them, as for plastic mechanisms "
            "or a linear structure under its loads, say so with setConvexityPowers. That "
            'assumption may narrow the interval many times: see "Rare events and convexity" in '
            "the manual."
        )
    return notes


def _skipped_notes(problem: Problem, found: SequentialData) -> list[str]:
    notes = []
    if found.skipped and found.policy == "failure":
        calls = "a blend of calls" if problem.powers else "a call"
        notes.append(
            f"{found.skipped} calls without a value do not count as failures, since they lie on "
            f"the safe side of {calls} that gave one, or no call did. The solver may give up for "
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
    if not found.exact and not problem.by_outputs and not problem.powers:
        notes.append(
            "The cap on boxes was reached: the bounds are certain, and somewhat looser than "
            "the evaluations allow."
        )
    return notes
