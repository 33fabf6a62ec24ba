"""The evaluations that a journal holds."""

import os

import openturns as ot

from .._base.errors import JournalError
from .._model.calls import sample
from .._records.journal import read_journal
from .._records.records import read_evaluations
from .._records.retraction import standing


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
        read_evaluations(standing(records, None, None, 0.0)),
    )
    inputs, outputs = ([pair[side] for pair in pairs] for side in (0, 1))
    return sample(inputs, problem["inputs"]), sample(outputs, problem["outputs"])
