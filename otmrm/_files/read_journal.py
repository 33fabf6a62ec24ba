"""The evaluations that a journal holds."""

import os

import openturns as ot

from .._base.errors import JournalError
from .._model.calls import sample
from .._records.journal import read_journal
from .._records.records import read_block, read_evaluations, read_retracted
from .._records.retraction import valid_records
from .._running import tickets


def ReadJournal(path: str | os.PathLike[str]) -> tuple[ot.Sample, ot.Sample]:
    """Return the inputs and outputs of every evaluation in a journal, but the retracted ones.

    Give them to ``setInitialSample`` to reuse the calls under other directions, other input laws
    or another threshold, or for a quantile.

    Parameters
    ----------
    path : str or path-like
        The journal. It is not changed.

    Returns
    -------
    X, Y : openturns.Sample
        With their descriptions.
    """
    records = read_journal(os.fspath(path)).records
    if not records:
        raise JournalError(f"the journal {os.fspath(path)} is empty")
    problem, pairs = (
        records[0]["problem"],
        read_evaluations(valid_records(records[1:], None, 0.0)),
    )
    # The calls that ended after the run had stopped are not yet in the file itself.
    if late := tickets.values(os.path.abspath(path)):
        asked = {x for r in records if r.get("type") == "block" for x in read_block(r).calls}
        awaited = asked - {x for x, _ in pairs} - read_retracted(records)
        pairs += [(o.point, o.outputs) for o in late if o.outputs and o.point in awaited]
    inputs, outputs = ([pair[side] for pair in pairs] for side in (0, 1))
    return sample(inputs, problem["inputs"]), sample(outputs, problem["outputs"])
