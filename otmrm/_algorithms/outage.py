"""Stop a run whose model is down, and leave its journal fit to go on from."""

from collections.abc import Sequence
from typing import Any

from .._base.errors import ModelEvaluationError
from .._model.calls import Outcome, commonest_reason, sample
from .._proof.blocks import Point
from .._records.ledger import Ledger
from .._records.study import Study
from .procedure import Procedure


def find(procedure: Procedure[Any], ledger: Ledger[Any], exhausted: bool = False) -> list[Outcome]:
    """The latest calls, if so many gave no value that the model itself must be at fault."""
    streak, settings = ledger.streak, procedure.settings
    control = _control(procedure, ledger)
    if not streak.model_worked and (exhausted or 0 < settings.budget <= ledger.calls):
        down = True
    elif control and not _was_tried(control, ledger):
        down = False
    elif control or streak.model_worked:
        # Errors come back sooner than values, and timeouts later, so a block bunches them.
        down = streak.length >= _patience(procedure, ledger) + settings.block_size - 1
    else:
        down = streak.length >= _patience(procedure, ledger) + len(ledger.outstanding(retry=False))
    return list(streak.calls) if down else []


def due_control(procedure: Procedure[Any], ledger: Ledger[Any]) -> Point | None:
    """The call that is to end a long streak, and to tell whether the model is down."""
    control = _control(procedure, ledger)
    return control if control and not _was_tried(control, ledger) else None


def _control(procedure: Procedure[Any], ledger: Ledger[Any]) -> Point | None:
    is_due = ledger.streak.length >= _patience(procedure, ledger) - 1
    return procedure.control_point(ledger) if is_due else None


def _was_tried(control: Point, ledger: Ledger[Any]) -> bool:
    return any(call.point == control for call in ledger.streak.calls)


def _patience(procedure: Procedure[Any], ledger: Ledger[Any]) -> float:
    at_first, later = procedure.patience
    return ledger.streak.patience(later) if ledger.streak.model_worked else at_first


def withdraw(study: Study[Any], calls: Sequence[Outcome]) -> None:
    """They say nothing of their points, so they are to be made again, and cost no budget."""
    if calls:
        reason = commonest_reason(calls)[0]
        study.retract([call.inputs for call in calls], unvalued=True, reason=reason)


def error(study: Study[Any], calls: Sequence[Outcome]) -> ModelEvaluationError:
    which = "last" if study.ledger.streak.model_worked else "first"
    return ModelEvaluationError(
        f"the model seems to be down: its {which} {len(calls)} calls gave no value, most often "
        f"because {commonest_reason(calls)[0]}. They are withdrawn, and cost no budget. Mend the "
        "cause, then resume(), or run the script again on the same journal. If the model truly has "
        "no value at these points, do the same: the run then goes past them",
        sample([call.point for call in calls], study.model.input_names),
    )
