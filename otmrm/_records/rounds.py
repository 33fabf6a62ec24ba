"""The record of the rounds that were drawn together. doc/journal.rst describes it."""

from typing import Any

import numpy as np

from .._proof.audit import Audit, Round


def rounds_record(rounds: tuple[Round, ...]) -> dict[str, Any]:
    """The points are listed in their common order. Several events take the place of the levels."""
    first, joint = rounds[0], Audit((rounds,))
    arrays = {
        "known": np.column_stack([each.known for each in rounds]).squeeze(),
        "stakes": np.column_stack([each.stakes for each in rounds]).squeeze(),
        "levels": np.concatenate([each.levels for each in rounds]),
        "points": joint.points,
        "slots": joint.gather(lambda each: each.slots),
        "intensities": joint.gather(lambda each: each.intensities),
        "entries": joint.gather(lambda each: each.entries.T).T,
        "foregone": joint.gather(lambda each: each.sides),
        "counts": np.concatenate([each.counts for each in rounds], axis=2),
        "squares": np.concatenate([each.squares for each in rounds], axis=2),
        **({"owners": joint.events} if len(rounds) > 1 else {"proved": first.proved}),
    }
    if any(each.limited for each in rounds):
        arrays["limited"] = np.flatnonzero([each.limited for each in rounds])
    lists = {name: array.tolist() for name, array in arrays.items() if array is not None}
    return {"turn": first.turn, **lists, "dimension": first.points.shape[1]}


def read_rounds(record: dict[str, Any]) -> tuple[Round, ...]:
    """The members may be lists, or arrays as in older pickles."""
    known, stakes = (np.reshape(record[name], (2, -1)) for name in ("known", "stakes"))
    count, size = known.shape[1], len(record["slots"])
    points = np.reshape(
        record["points"], (size, record.get("dimension") or record["points"].shape[1])
    )
    owners = np.zeros(size) if count == 1 else np.array(record["owners"])
    levels, counts, squares = (
        np.split(np.array(record[name], dtype=float), count, axis=-1)
        for name in ("levels", "counts", "squares")
    )
    slots, entries, sides = (
        np.array(record[name], dtype=np.intp) for name in ("slots", "entries", "foregone")
    )
    intensities, proved = np.array(record["intensities"], dtype=float), record.get("proved")
    return tuple(
        Round(
            turn=record["turn"],
            known=known[:, k],
            stakes=stakes[:, k],
            levels=levels[k],
            points=points[rows],
            slots=slots[rows],
            intensities=intensities[rows],
            entries=entries[..., rows],
            sides=sides[rows],
            positions=rows,
            counts=counts[k],
            squares=squares[k],
            proved=None if proved is None else np.array(proved),
            limited=k in record.get("limited", ()),
        )
        for k, rows in enumerate(np.flatnonzero(owners == k) for k in range(count))
    )
