"""The records of a run as JSON-ready dictionaries. doc/journal.rst describes the format."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.errors import JournalError
from .._model.calls import Outcome
from .._proof.audit import Attempt
from .._proof.blocks import Block, Entry, Point
from .._proof.draws import Draw
from .rounds import read_rounds, rounds_record

Record = dict[str, Any]

FORMAT = "otmrm-journal"
VERSION = 4


def header(problem: Record, seed: int) -> Record:
    return {
        "format": FORMAT,
        "version": VERSION,
        "created": VERSION,
        "seed": seed,
        "problem": problem,
    }


def upgraded(header: Record) -> Record:
    """The records of earlier versions mean the same in this one, so only the header changes."""
    return {**header, "version": VERSION}


def check_same_problem(recorded: Record, present: Record, where: str) -> None:
    # The laws of formats 1 and 2 have their own check.
    waived = {"laws", "variables", *(["inputs"] if _is_renamed(recorded, present) else [])}
    for key in dict.fromkeys([*present, *recorded]):
        old, new = recorded.get(key), present.get(key)
        # A model may be moved from formulas to a program, or back.
        if old != new and key not in waived and not (key == "formulas" and None in (old, new)):
            raise another_problem(where, f"{key} {old!r} instead of {new!r}")


def _is_renamed(recorded: Record, present: Record) -> bool:
    """Whether the law alone calls some inputs otherwise, and no name has gone to another input."""
    old, new = recorded["inputs"], present["inputs"]
    return (
        recorded.get("variables") in (None, present.get("variables"))
        and len(old) == len(new)
        and all(a == b or a not in new for a, b in zip(old, new, strict=True))
    )


def another_problem(where: str, detail: str) -> JournalError:
    return JournalError(
        f"{where} is the journal of another problem, with {detail}. Choose another file. If the "
        "model gives the same values as before, keep its calls with "
        f"setInitialSample(*otmrm.ReadJournal({where!r}))"
    )


def latest_fingerprint(records: Sequence[Record]) -> Record | None:
    """There is none before a run has a journal, nor in formats 1 and 2."""
    found = (record for record in reversed(records) if record.get("type") == "fingerprint")
    return next(found, records[0].get("fingerprint"))


def is_older(records: Sequence[Record]) -> bool:
    """Whether the laws are known only as formats 1 and 2 describe them."""
    return "laws" in records[0]["problem"] and latest_fingerprint(records) is None


def initial_record(points: Sequence[Point], outputs: Sequence[Point], rows: list[int]) -> Record:
    return {
        "type": "initial",
        "x": [list(point) for point in points],
        "y": [[_text_if_special(value) for value in row] for row in outputs],
        "rows": rows,
    }


def block_record(block: Block) -> Record:
    entries = []
    for entry in block.entries:
        item: Record = {"x": entry.point and list(entry.point)}
        if entry.value is not None:
            item["value"] = _text_if_special(entry.value)
        if entry.draw:
            item["draw"] = {
                key: np.asarray(value).tolist()
                for key, value in vars(entry.draw).items()
                if value is not None and value is not False
            }
        if entry.opens:
            item["round"] = rounds_record(entry.opens)
        if entry.audited:
            item["audit"] = list(entry.audited)
        if entry.fallback:
            item["fallback"] = True
        if entry.at:
            item["at"] = list(entry.at)
        entries.append(item)
    return {"type": "block", "stage": block.stage, "estimator": block.estimator, "points": entries}


def outcome_record(outcome: Outcome) -> Record:
    record: Record = {"type": "evaluation", "x": list(outcome.inputs)}
    if outcome.outputs is None:
        record.update(type="lost" if outcome.collective else "error", reason=outcome.error)
    else:
        record["y"] = [_text_if_special(value) for value in outcome.outputs]
    notes = {
        "asked": outcome.moved and list(outcome.point),
        "told": outcome.told,
        "fatal": outcome.fatal,
    }
    return record | {key: value for key, value in notes.items() if value}


def read_block(record: Record) -> Block:
    entries = (
        Entry(
            item["x"] and read_point(item["x"]),
            _read_draw(item["draw"]) if "draw" in item else None,
            float(item["value"]) if "value" in item else None,
            read_rounds(item["round"]) if "round" in item else (),
            Attempt(*item["audit"]) if "audit" in item else None,
            item.get("fallback", False),
            read_point(item["at"]) if "at" in item else None,
        )
        for item in record["points"]
    )
    return Block(record["stage"], tuple(entries), record["estimator"])


def _read_draw(members: Record) -> Draw:
    """Lists become tuples, since a strategy is shown the latest draw."""
    fixed: Record = {key: tuple(x) if isinstance(x, list) else x for key, x in members.items()}
    return Draw(**fixed)


def read_outcome(record: Record) -> Outcome:
    valued = record["type"] == "evaluation"
    return Outcome(
        read_point(record.get("asked") or record["x"]),
        read_point(record["y"]) if valued else None,
        "" if valued else record["reason"],
        collective=record["type"] == "lost",
        fatal=record.get("fatal", False),
        told=record.get("told", False),
        moved=read_point(record["x"]) if "asked" in record else None,
    )


def domain_record(limits: Sequence[Sequence[float]] | None) -> Record:
    """`limits` are the lowest values of the inputs, then the highest; None for no domain."""
    return {"type": "domain", "limits": limits and [list(map(_text_if_special, e)) for e in limits]}


def in_domain(point: Point, record: Record) -> bool:
    if not record["limits"]:
        return True
    lows, highs = map(read_point, record["limits"])
    return all(low <= x <= high for low, x, high in zip(lows, point, highs, strict=True))


def latest_domain(records: Sequence[Record]) -> Record:
    found = (record for record in reversed(records) if record.get("type") == "domain")
    return next(found, domain_record(None))


def read_retracted(records: Sequence[Record]) -> set[Point]:
    return {read_point(x) for r in records if r.get("type") == "retract" for x in r["x"]}


def read_point(numbers: Sequence[float | str]) -> Point:
    return tuple(map(float, numbers))


def read_evaluations(records: Sequence[Record]) -> list[tuple[Point, Point]]:
    """Every point that has outputs, with them, in the order recorded."""
    pairs = []
    for record in records:
        if record.get("type") == "evaluation":
            pairs.append((record["x"], record["y"]))
        elif record.get("type") == "initial":
            pairs += zip(record["x"], record["y"], strict=True)
    return [(read_point(x), read_point(y)) for x, y in pairs]


def plain(item: Any) -> Any:
    """The same with lists in place of arrays, and with texts for the numbers that JSON lacks."""
    if isinstance(item, dict):
        return {key: plain(value) for key, value in item.items()}
    if isinstance(item, np.ndarray):
        return item.tolist() if np.isfinite(item).all() else plain(item.tolist())
    if isinstance(item, list | tuple):
        return list(map(plain, item))
    return _text_if_special(item) if isinstance(item, float) else item


def _text_if_special(value: float) -> float | str:
    # JSON has no number for infinities and NaN.
    return float(value) if math.isfinite(value) else str(value)
