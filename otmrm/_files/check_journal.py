"""Check a journal against a reviewer's own event."""

import os
from typing import Any

import openturns as ot

from .._algorithms.checking import given_formulas
from .._base.arguments import count
from .._base.errors import JournalError
from .._base.introspection import unfold
from .._checker.check import check
from .._checker.journal import Record, UnreadableJournal, read_records
from .._model.events import read_event
from .._model.grey_box import Split, find_split, shared_split
from .._model.persalys import is_from_persalys, read_limit_state
from .._model.sameness import same_model
from .._problem.condition import Condition
from .._problem.fingerprint import law_difference
from .._problem.inputs import as_function, as_vector, event_of, is_default
from .._problem.states import (
    describe_states,
    events_of_outputs,
    listed_events,
    read_state,
    require_one_law,
)


def CheckJournal(
    path: str | os.PathLike[str],
    event: Any,
    distribution: ot.Distribution | None = None,
    *,
    condition: ot.RandomVector | None = None,
    size: int = 1_000_000,
) -> ot.TestResult:
    """Check what a journal states, with code of its own and without calling the slow code.

    The journal gives the calls, the directions and the figures. You give the event, with the
    distribution and a grey box's formulas as you wrote them yourself. Its slow function is never
    called, so any function with the right inputs and outputs will do. See :doc:`/checking`.

    Parameters
    ----------
    path : str or path-like
        The journal. It is not changed.
    event : openturns.RandomVector, list of them, or openturns.Function
        The event, or the list of a fragility's damage states in the run's order. For a quantile or
        an expectation, the output's random vector will do.
    distribution : openturns.Distribution, optional
        The inputs' distribution, if `event` is a function. The event is then that this function is
        at most 0.
    condition : openturns.RandomVector, optional
        The observed event, if the run was given one by ``setCondition``.
    size : int, optional
        The size of the sample that tests the certain bounds.

    Returns
    -------
    openturns.TestResult
        Its binary quality measure is True if nothing disagrees. Printed, it lists each statement,
        what the checker found, and how. Its attribute ``findings`` holds the same, as named tuples
        with the members ``statement``, ``found``, ``method`` and ``agrees``.

    Raises
    ------
    JournalError
        If the file is damaged, is no journal, or is the journal of another question.

    Examples
    --------
    >>> import os, tempfile
    >>> import openturns as ot
    >>> import otmrm
    >>> margin = ot.SymbolicFunction(["R", "S"], ["R - S"])
    >>> algo = otmrm.MonotonicReliabilityAlgorithm(margin, ot.Normal([4, 0], [1, 1]), [+1, -1])
    >>> algo.setMaximumCallsNumber(20)
    >>> folder = tempfile.TemporaryDirectory()
    >>> algo.setJournalFile(path := os.path.join(folder.name, "study.jsonl"))
    >>> algo.run()
    >>> for mean in 4, 2:
    ...     law = ot.Normal([mean, 0], [1, 1])
    ...     print(otmrm.CheckJournal(path, margin, law, size=100_000).getBinaryQualityMeasure())
    True
    False
    >>> folder.cleanup()
    """
    path, size = os.fspath(path), count(size, "size", least=1)
    described, groups, law = _parts(event, distribution)
    given = None if condition is None else Condition.read(condition)
    if os.path.exists(path) and not os.path.isfile(path):
        raise JournalError(f"{path} is not a regular file, so it cannot be a journal")
    with open(path, "rb") as file:
        data = file.read()
    try:
        records = read_records(data)
        problem = records[0]["problem"]
        split = _split(problem, groups, given)
        difference = _difference(problem, described, groups[0][0], law, split)
        if difference := difference or _other_condition(problem, given, law):
            raise UnreadableJournal(f"is the journal of another problem: {difference}")
        return check(records, law, given_formulas(split), size)
    except UnreadableJournal as error:
        raise JournalError(f"{path} {error}") from None
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        raise JournalError(
            f"{path} has records that do not follow the format: {error!r}"
        ) from error


def _parts(event: Any, distribution: Any) -> tuple[Any, list[list[ot.Function]], ot.Distribution]:
    """The event as a journal describes it, if there is one; its functions; and the inputs' law.

    The functions come in one group for each event of a list.
    """
    if distribution is not None:
        return _parts(events_of_outputs(event, distribution) or event_of(event, distribution), None)
    if isinstance(event, ot.Function):
        raise TypeError("give an event, or a function and a distribution")
    if events := listed_events(event):
        states = [read_state(each, f"event {k} of the list") for k, each in enumerate(events)]
        require_one_law(states)
        groups = [[as_function(function) for function, _ in state.leaves] for state in states]
        return describe_states([each.condition for each in states]), groups, states[0].leaves[0][1]
    if is_from_persalys(event):
        event = read_limit_state(event, ())[0]
    vector, leaves = as_vector(event, "event"), list[tuple[ot.Function, ot.Distribution]]()
    if not vector.isEvent() and not vector.isComposite():
        raise TypeError(
            "give an event, an ot.CompositeRandomVector, or a function and a distribution"
        )
    condition = read_event(vector, leaves).describe() if vector.isEvent() else None
    leaves = leaves or [unfold(vector)]
    return condition, [[as_function(function) for function, _ in leaves]], leaves[0][1]


def _split(
    problem: Record, groups: list[list[ot.Function]], given: Condition | None
) -> Split | None:
    """The reviewer's formulas, for the margins that the journal's run read."""
    event = problem.get("event")
    try:
        if not (isinstance(event, dict) and event.get("separate")):
            # The run read a single output, so the reviewer's events must be on one too.
            if find_split(groups[0]) and not all(same_model(x, groups[0]) for x in groups):
                raise ValueError("its events are on one output, and yours are not known to be")
            groups = groups[:1]
        return shared_split(
            [*groups, *(each.functions for each in (given.margins if given else ()))]
        )
    except ValueError as error:
        raise UnreadableJournal(f"cannot be checked with these events: {error}") from None


def _other_condition(problem: Record, given: Condition | None, law: ot.Distribution) -> str | None:
    recorded, own = problem.get("condition"), given.describe() if given else None
    if recorded != own:
        yours = own or "missing: give it as the argument `condition`"
        return f"its condition is {recorded or 'missing'}, and yours is {yours}"
    parts = (law_difference(law, other) for other in (given.laws if given else ()))
    part = next(filter(None, parts), None)
    return part and f"your condition and your event have different distributions (see {part})"


def _difference(
    problem: Record,
    condition: Any,
    function: ot.Function,
    law: ot.Distribution,
    split: Split | None,
) -> str | None:
    """How the reviewer's question differs from the journal's, other than by its law or formulas."""
    names = problem.get("modelInputs") or problem["inputs"]
    if len(names) != law.getDimension():
        return f"it has the {len(names)} inputs {names}, and yours has {law.getDimension()}"
    for own in (list(law.getDescription()), list(function.getInputDescription())):
        if own == names:
            break
        if not is_default(own) and sorted(own) == sorted(names):
            return f"it has the inputs {names}, and yours has them in the order {own}"
    if problem["question"] == "exceedance" and isinstance(condition, list):
        condition = condition[0]
    recorded = problem.get("event", condition)
    if isinstance(recorded, dict):
        recorded = {key: value for key, value in recorded.items() if key != "separate"}
    if recorded != condition:
        return f"its event is {recorded}, and yours is {condition or 'only an output'}"
    if ("codeDirections" in problem) != (split is not None):
        kinds = "a GreyBoxFunction", "a plain function"
        return "its model is {}, and yours is {}".format(*kinds[:: -1 if split else 1])
    if split is not None:
        own_code = split.code_names, split.output_names, split.directions.tolist()
        if (
            code := tuple(problem[key] for key in ("inputs", "outputs", "codeDirections"))
        ) != own_code:
            return f"its code has the inputs, outputs and directions {code}, and yours {own_code}"
        if split.names != names:
            return f"its formula after names the inputs {names}, and yours {split.names}"
    return None
