"""A small file for each call in flight, in which its worker says that it has begun, then its value.

Those of a journal lie beside it. A value that comes when nobody waits any more, after Ctrl-C or
a kill, is thus on disk for the next start. A worker never creates a ticket: once a run has thrown
one away, no latecomer can pass a value of another model for one of this.
"""

import contextlib
import json
import os
import tempfile
import weakref
from collections.abc import Collection
from pathlib import Path

from .._model.calls import Outcome
from .._records.records import outcome_record, read_outcome

_BEGUN = b"\n"


def issue(journal: str | None, holder: object) -> str:
    """A new ticket. One that no later start could find goes away with its holder."""
    if journal:
        with contextlib.suppress(OSError):
            _folder(journal).mkdir(exist_ok=True)
            return _create(_folder(journal))
    weakref.finalize(holder, discard, ticket := _create(None))
    return ticket


def stamp(ticket: str | None, outcome: Outcome | None = None) -> None:
    """Write that the call has begun, or its value. A remote worker may well not see the file."""
    if ticket:
        value = json.dumps(outcome_record(outcome)) if outcome and outcome.outputs else ""
        with contextlib.suppress(OSError), open(ticket, "r+b") as file:
            file.write(_BEGUN + value.encode())


def is_stamped(ticket: str) -> bool:
    try:
        return os.path.getsize(ticket) > 0
    except OSError:
        return True


def discard(ticket: str | Path | None) -> None:
    if ticket:
        with contextlib.suppress(OSError):
            os.remove(ticket)


def values(journal: str) -> list[Outcome]:
    """What the tickets of a journal hold, with one value for each point."""
    found = []
    for ticket in _all(journal):
        with contextlib.suppress(OSError, ValueError, KeyError):
            found.append(read_outcome(json.loads(ticket.read_bytes())))
    return list({outcome.point: outcome for outcome in found}.values())


def clear(journal: str, but: Collection[str | None]) -> None:
    for ticket in _all(journal):
        if str(ticket) not in but:
            discard(ticket)
    tidy(journal)


def tidy(journal: str) -> None:
    """Remove the folder if it is empty."""
    with contextlib.suppress(OSError):
        _folder(journal).rmdir()


def _folder(journal: str) -> Path:
    return Path(f"{journal}.pending")


def _all(journal: str) -> list[Path]:
    return sorted(_folder(journal).glob("otmrm-*"))


def _create(folder: Path | None) -> str:
    descriptor, path = tempfile.mkstemp(prefix="otmrm-", dir=folder)
    os.close(descriptor)
    return path
