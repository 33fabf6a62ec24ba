"""What the guaranteed figures of a run assume, each with the evidence for it.

To add an assumption, write a function that yields it, and list that function in `_ALL`. The
summary, the line to sign and the report all take it from there.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from .._checker.verdict import described
from .._measure.measure import SAMPLING_RISK
from .._problem.curves import CurveProblem
from .._problem.margins import SeveralMargins
from .._problem.outputs import ExpectationProblem
from .._problem.problem import Problem
from .._proof.volume import FEW_INPUTS
from .._report.contents import Assumption
from .display import outward_texts
from .evidence import moves_alone, ordered_pairs, tests_of_convexity
from .run_data import RunData, SequentialData

# A sentence lists this many names at most. The table of the inputs has them all.
_MOST_NAMES = 20


def assumptions(problem: Problem, found: RunData) -> list[Assumption]:
    return [assumption for each in _ALL for assumption in each(problem, found)]


def qualifiers(assumed: Sequence[Assumption]) -> str:
    """The words that must follow a guaranteed figure."""
    return "".join(f", {each.qualifier}" for each in assumed if each.qualifier)


def outside_text(problem: Problem) -> str:
    return outward_texts(0.0, problem.cube.measure.outside)[1]


def powers_text(problem: Problem) -> str:
    """The inputs that a claim of convexity names, grouped by their power."""
    groups: dict[float, list[str]] = {}
    for name, power in zip(problem.model.input_names, problem.powers or (), strict=True):
        if power is not None:
            groups.setdefault(power, []).append(name)
    if len(groups) == 1 and None not in (problem.powers or ()):
        return f"{next(iter(groups)):.12g} for every input"
    return "; ".join(f"{power:.12g} for {', '.join(names)}" for power, names in groups.items())


def _directions(problem: Problem, found: RunData) -> Iterator[Assumption]:
    where = "inside the domain" if problem.domain else "over the whole range of the inputs"
    claim = (
        f"As any input grows while the others stay fixed, the output moves only in the direction "
        f"that the table of the inputs gives. This holds {where}."
    )
    if problem.split:
        claim += " So does each output of the slow code, with the directions of the code's inputs."
    elif problem.by_outputs:
        claim += " Each output that the events read does so by itself."
    elif found.direction_check is False and isinstance(found, SequentialData):
        claim += " It is enough that the event itself is monotone in this way."
    notes = _unmoved_notes(problem, found) if isinstance(found, SequentialData) else []
    notes += _unchecked_pieces(problem, found)
    yield Assumption("the model is monotone", claim, _direction_evidence(problem, found), notes)


def _unchecked_pieces(problem: Problem, found: RunData) -> list[str]:
    selector = problem.call_space.measure.selector
    if not (found.direction_check and selector and len(selector.started) < selector.count):
        return []
    return [
        f"The direction check was made in {len(selector.started)} of the {selector.count} pieces. "
        "In the others, only the calls that happen to be ordered test the directions."
    ]


def _unmoved_notes(problem: Problem, found: SequentialData) -> list[str]:
    if len(found.unmoved) <= FEW_INPUTS:
        names = ", ".join(found.unmoved)
        return [f"The direction check has not moved {names}."] if names else []
    moved = [name for name in problem.model.input_names if name not in found.unmoved]
    return [
        f"The direction check has moved these inputs alone: {', '.join(moved) or 'none'}. The "
        f"other {len(found.unmoved)} were tested only by the slopes that all the calls show."
    ]


def _direction_evidence(problem: Problem, found: RunData) -> Iterator[str]:
    if found.direction_check is False:
        yield "The direction check was turned off, so no call was made to test the directions."
    elif isinstance(found, SequentialData) and found.checking and not found.fault:
        yield "The run ended before its direction check was complete."
    yield from _unchecked_pieces(problem, found)
    ordered = ordered_pairs(problem, found)
    among = f"{ordered.evaluations:,} evaluations"
    if ordered.evaluations < len(found.inputs) - found.presumed:
        among = f"first {among}"
    if not ordered.pairs:
        yield f"Of the {among}, no two can be compared, so they do not test the directions."
    else:
        text = (
            f"The {among} give {ordered.pairs:,} comparisons of two points of which one is at "
            "least as favourable as the other in every input. "
        )
        unit = problem.span if isinstance(problem, ExpectationProblem) else 1.0
        against = (
            f"In {ordered.reversed:,} of them the outputs go against the directions, by up to "
            f"{unit * ordered.largest:.3g}."
        )
        yield text + (against if ordered.reversed else "None goes against the directions.")
    moves, effects = moves_alone(problem, found)
    groups = {
        "Moved alone, with an effect on the output": effects > 0,
        "Moved alone, with no effect, which does not show a direction": moves * (effects == 0) > 0,
        "Never moved alone": moves == 0,
    }
    for label, flags in groups.items():
        if names := [problem.model.input_names[i] for i in _varying_inputs(problem) if flags[i]]:
            many = f"{len(names)} inputs, which the table of the inputs marks"
            yield f"{label}: {many if len(names) > _MOST_NAMES else ', '.join(names)}."
    yield "Calls can refute a direction, but cannot prove it. Only the physics of the model can."


def _varying_inputs(problem: Problem) -> list[int]:
    """The inputs of a call that have a direction to test: neither constants nor scenarios."""
    spaces: Sequence[Any] = [problem.call_space] if problem.by_outputs else problem.cube.pieces
    return sorted({index for space in spaces for index in space.moving})


def _formulas(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if problem.split:
        yield Assumption(
            "the formula after the code is monotone",
            "The model is a slow code inside cheap formulas. The formula after the code is "
            "monotone in each of the code's outputs, over all the values that the code can give.",
            [
                "The run tried the formulas at several thousand pairs of points, over the range "
                "of the outputs that the code gave. A reversal there would have stopped it."
            ],
        )


def _condition(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if not problem.given:
        return
    claim = (
        f"The figures are conditional on {problem.given.text}. That was observed of this very "
        "structure, and the input distribution does not already allow for it. Each of its outputs "
        "has the directions of the table of the inputs, or all their opposites."
    )
    evidence = ["The author attests the observation. The calls test the directions as above."]
    notes = []
    seen = problem.formulas_seeing(found.inputs, found.outputs, found.tolerance)
    if isinstance(seen, SeveralMargins) and not all(each.oriented for each in seen.margins):
        notes.append(
            "No two ordered calls differ in an output of the condition, so it is not known which "
            "way that output goes, and the calls prove nothing of it."
        )
    yield Assumption("the observation is as stated", claim, evidence + notes, notes)


def _convexity(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if not problem.powers:
        return
    what = "each output" if problem.by_outputs else "the output"
    what += " of the slow code" * bool(problem.split)
    claim = (
        f"The figures assume the claim of convexity: {what} is never worse at a blend of cases, or "
        "at a more favourable point, than at the worst of those cases. A blend takes a weighted "
        f"power mean of {'its' if problem.split else 'the'} inputs, with these powers: "
        f"{powers_text(problem)}."
    )
    if None in problem.powers:
        claim += " Each other input takes the most favourable of its values."
    tested = (
        f"{tests_of_convexity(problem, found):,} of the {len(found.inputs) - found.presumed:,} "
        "evaluations tested it: their outputs could have refuted it without contradicting the "
        "directions."
    )
    verdict = "None did, which does not prove it."
    if isinstance(found, SequentialData) and found.check == "contradicted":
        verdict = (
            "It is refuted." if found.convexity_refuted else "The run stopped on another fault."
        )
    if found.withdrawn_claim:
        verdict += (
            " An earlier claim of this run was withdrawn. If the present powers were chosen to fit "
            "the calls made until then, those calls are no evidence for them."
        )
    yield Assumption(
        "the model is convex",
        f"{claim} The power 1 is the ordinary mean, 0 the geometric one, and -1 the harmonic one.",
        [
            f"{tested} {verdict}",
            "The author made this claim, and only the physics of the model can justify it. The "
            "bounds from the directions alone hold without it.",
        ],
        [f"{claim} {tested} {verdict}"],
        "under the claim of convexity",
    )


def _domain(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if not problem.domain and not problem.code_domain:
        return
    evidence, notes = [], []
    if problem.domain:
        evidence.append(
            f"The model's inputs are outside it with a probability of {outside_text(problem)} at "
            "most. The guaranteed figures count all of that on the less favourable side."
        )
    if strays := int((~problem.call_space.holds(found.inputs)).sum()):
        notes.append(f"{strays} of the evaluations lie outside the domain, and prove nothing.")
    if problem.code_domain:
        notes.append(
            "Where the code's inputs are outside their domain, the model counts as less favourable."
        )
    limits = (
        f"{name} is "
        + " and ".join(
            f"{words} {end:.12g}"
            for words, end in zip(("at least", "at most"), ends, strict=True)
            if end is not None
        )
        for name, ends in problem.domain_by_name().items()
    )
    claim = f"The directions are claimed only where {'; '.join(limits)}."
    yield Assumption("the domain", claim, evidence + notes, notes)


def _noise(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if not found.tolerance:
        yield Assumption(
            "the model has no noise",
            "The same inputs always give the same output, and numerical noise never reverses the "
            "order of two outputs.",
            ["The comparisons above would show such noise only between two points that are close."],
        )
        return
    claim = (
        f"The guarantees allow for reversals of up to {found.tolerance:g} between ordered "
        "points, and for no larger one."
    )
    evidence = ["The author chose this tolerance. The reversals that were seen are counted above."]
    yield Assumption(
        "the noise is within a tolerance", claim, evidence, [claim] * (not found.outdated)
    )
    if isinstance(problem, CurveProblem) and not problem.question.is_nested(found.tolerance):
        claim = (
            "Between the values, and so for a crossing or a total probability, the band "
            "assumes that the noise leaves the probability itself monotone."
        )
        evidence = ["The calls do not test this. The figures at the values do not need it."]
        yield Assumption("the curve is monotone", claim, evidence, [claim])


def _output_range(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if isinstance(problem, ExpectationProblem):
        claim = f"The output always lies between {problem.low:.12g} and {problem.high:.12g}."
        evidence = "No call has given an output yet."
        if found.outputs:
            (least,), (most,) = min(found.outputs), max(found.outputs)
            evidence = f"The outputs of the calls run from {least:.6g} to {most:.6g}."
        yield Assumption("the range of the output", claim, [evidence])


def _outputs(problem: Problem, found: RunData) -> Iterator[Assumption]:
    evidence = ["otmrm cannot test this. The appendix lists every call, for any to be made again."]
    if isinstance(found, SequentialData) and (given := found.stages.count("initial")):
        evidence.append(f"{given} of the evaluations are existing runs that the author supplied.")
    claim = "The model represents the real system, and the recorded outputs are those that it gave."
    yield Assumption("the model and its outputs are right", claim, evidence)


def _calls_without_a_value(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if not found.presumed:
        return
    question = problem.question
    danger, other = ("upper", "lower") if question.dangerous_end else ("lower", "upper")
    beyond = "" if question.signed else ", and beyond every output that the model gives"
    notes = [
        f"{found.presumed} calls without a value count as failures. The {other} bound, the "
        f"{other} end of the interval and the estimate assume that each of them truly is "
        f"{question.sides[0]}{beyond}. The {danger} bound and the {danger} end hold even if "
        "some were spurious."
    ]
    if len(question.thresholds(question.widest)) > 1:
        notes.append(
            "A call without a value counts as beyond every threshold, even the most extreme. "
            "If the solver may diverge short of that one, sign only the upper bounds and the "
            'upper ends, or use the policy "skip".'
        )
    evidence = ["No call that gave a value proves any of them safe. The appendix lists them."]
    yield Assumption("calls without a value are failures", " ".join(notes), evidence, notes)


def _distributions(problem: Problem, found: RunData) -> Iterator[Assumption]:
    linked = problem.whole.measure.blocks
    claim = "The inputs have the distributions of the table of the inputs, and " + (
        "depend on each other only as stated under it." if linked else "are independent."
    )
    notes = []
    if crossed := problem.crossed_names:
        notes.append(
            "The distribution names its inputs {}, and the function {}. As in OpenTURNS, they "
            "were paired by position, and not by name. If that is not what you meant, put the "
            "distribution in the function's order with getMarginal, and run again.".format(*crossed)
        )
    if isinstance(found, SequentialData) and found.inaccuracy:
        notes.append(found.inaccuracy)
    evidence = "The author chose them, and no call can test them. Their tails matter most."
    yield Assumption("the distributions are right", claim, [evidence, *notes], notes)


def _numerical_laws(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if not problem.caveats:
        return
    checked = "The bounds were not checked against a sample."
    if found.checked:
        verb = "are refuted by" if found.refuted else "agree with"
        checked = f"The bounds {verb} {described(found.checked)}."
    claim = ". ".join(problem.caveats) + "."
    yield Assumption(
        "a law that is known only numerically hides no feature",
        claim,
        [checked],
        [f"{claim} {checked}"],
        "subject to the note on the law",
    )


def _sampled_masses(problem: Problem, found: RunData) -> Iterator[Assumption]:
    subjects = {
        "The probabilities of a block of dependent inputs were sampled": problem.cube.measure.risk,
        "What the code's calls prove of the model was measured by sampling": (
            SAMPLING_RISK if problem.split else 0.0
        ),
        "What the blends of the calls prove was measured by sampling": (
            SAMPLING_RISK if problem.powers and not problem.by_outputs else 0.0
        ),
        "What the calls prove of the several outputs was measured by sampling": (
            SAMPLING_RISK if problem.by_outputs and not problem.split else 0.0
        ),
    }
    notes = [
        f"{subject}, and the bounds moved outward until the chance that this makes one false is "
        f"under {risk:g}."
        for subject, risk in subjects.items()
        if risk
    ]
    if notes:
        evidence = ["That risk is computed, and holds whatever the model."]
        yield Assumption("a very large sample was not a freak", " ".join(notes), evidence, notes)


def _fair_draws(problem: Problem, found: RunData) -> Iterator[Assumption]:
    if isinstance(found, SequentialData) and found.has_random_draws:
        yield Assumption(
            "this run was not picked among others",
            "The statements with a confidence assume that the level and the settings were chosen "
            "before the results were seen, and that the run was not started again with other "
            "seeds until its answer pleased. Stopping or resuming at any time is allowed.",
            ["No file can show this: the author attests it. The certain bounds do not need it."],
        )


# In the order of the report.
_ALL = (
    _directions,
    _formulas,
    _condition,
    _convexity,
    _domain,
    _noise,
    _output_range,
    _distributions,
    _numerical_laws,
    _sampled_masses,
    _outputs,
    _calls_without_a_value,
    _fair_draws,
)
