"""What is left of a run's records once evaluations are withdrawn, or its assumptions change."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._directions.convexity import Powers
from .._proof.audit import UPPER
from .._proof.blocks import Block, Entry, Point
from .presumption import Presumption, declared_after
from .records import Record, block_record, domain_record, read_block, read_outcome, read_point

# It claims nothing. It keeps the count of proposals, so that no random numbers serve twice.
_BLANK = Entry(None, value=float("nan"))


def is_too_trusting(record: Record, tolerance: float, implied: Callable[[Powers], bool]) -> bool:
    """Whether this is a block that was proposed under stronger assumptions than the present ones.

    Those are a smaller tolerance, or a claim of convexity whose powers are not `implied`.
    """
    if record.get("type") != "block":
        return False
    claimed = tuple(record.get("powers", ()))
    return record.get("tolerance", 0.0) < tolerance or bool(claimed and not implied(claimed))


def valid_records(
    records: Sequence[Record],
    domain: Record | None,
    tolerance: float,
    presumption: Presumption | None = None,
    implied: Callable[[Powers], bool] = lambda powers: False,
) -> list[Record]:
    """The records to apply: without the withdrawn evaluations, nor any claim that rests on them.

    A withdrawn call is as if it had not come back, so its block waits for it. A block keeps its
    real calls, and nothing else, if it was proposed

    - while a wrong value stood,
    - under another `domain` than this one, or under a smaller `tolerance`,
    - under a claim of convexity that is not `implied` by the present one,
    - or before a fingerprint that declares it void.

    A block that presumed a failure which the `presumption` rejects, once it has taken in the
    records, keeps only its bets on the side of danger.
    """
    kept, doubtful = list(records), set[int]()
    domain_then = domain_record(None)
    for position, record in enumerate(records):
        kind = record.get("type")
        domain_then = record if kind == "domain" else domain_then
        if domain_then != domain or is_too_trusting(record, tolerance, implied):
            doubtful.add(position)
        if kind == "retract" and record.get("unvalued"):
            _withdraw_unvalued(kept, position, record)
        elif kind == "retract":
            doubtful.update(range(_withdraw(kept, position, record), position))
        elif kind == "fingerprint":
            doubtful.update(range(record["void"]))
            kept[position] = {}
    if presumption:
        presumption.take(kept)
        declared = set[Point]()
        for position, record in enumerate(records):
            declared = declared_after(record, declared)
            if kept[position].get("type") == "block" and not declared <= presumption.points:
                entries = map(_overturned, (block := read_block(record)).entries)
                kept[position] = record | block_record(replace(block, entries=tuple(entries)))
    return _without_claims(kept, doubtful)


def _overturned(entry: Entry) -> Entry:
    """What still holds of an entry that was proposed while a safe point was presumed failed.

    Its round or its term counted too much as failed, so it can still show that little fails. To
    drop it would make the bets depend on later calls: see "Presumed failures" in doc/theory.rst.
    """
    opens = tuple(replace(each, stakes=np.array([each.stakes[UPPER], 0.0])) for each in entry.opens)
    draw = entry.draw and replace(entry.draw, overturned=True)
    # An implied side may rest on the presumed failure. Without its point, it proves nothing.
    point = entry.point if entry.value is None else None
    return replace(entry, point=point, opens=opens, draw=draw)


def _without_claims(records: list[Record], doubtful: set[int]) -> list[Record]:
    """The records that are not empty, with bare calls in the blocks at the doubtful positions.

    A bare block without a call joins the next one, since many such blocks in a row would mean that
    nothing is left to decide.
    """
    left: list[Record] = []
    held: Block | None = None
    for position, record in enumerate(records):
        kind = record.get("type")
        if kind == "block" and position in doubtful:
            block = read_block(record)
            bare = [
                Entry(entry.point) if entry.value is None else _BLANK for entry in block.entries
            ]
            held = Block(block.stage, (*(held.entries if held else ()), *bare), block.estimator)
            if held.calls:
                left.append(_bare_record(held))
                held = None
        elif record:
            if held and kind in ("retract", "domain", "block"):
                left.append(_bare_record(held))
                held = None
            left.append(record)
    return [*left, _bare_record(held)] if held else left


def _bare_record(block: Block) -> Record:
    return block_record(block) | {"beside": None}


def _withdraw(records: list[Record], end: int, retraction: Record) -> int:
    """Empty the records before `end` that it concerns, and give the position of the first."""
    first, points = end, set(map(read_point, retraction["x"]))
    for position, record in enumerate(records[:end]):
        kind = record.get("type")
        if kind == "initial":
            left = _without(record, points)
        elif kind == "evaluation" or (kind == "error" and record.get("told")):
            left = {} if read_point(record["x"]) in points else record
        else:
            continue
        if left is not record:
            records[position], first = left, min(first, position)
    return first


def _withdraw_unvalued(records: list[Record], end: int, retraction: Record) -> None:
    """Empty the records of calls that gave no value. No claim rests on them but a presumption."""
    first, points, asked = end, set(map(read_point, retraction["x"])), set[Point]()
    for position, record in enumerate(records[:end]):
        if record.get("type") in ("error", "lost") and read_point(record["x"]) in points:
            records[position], first = {}, min(first, position)
            asked.add(read_outcome(record).point)
    # The last blocks of an outage were chosen blindly, and the run goes on as if it had had none.
    for position in reversed(range(first, end)) if "reason" in retraction else ():
        if records[position].get("type") == "block":
            if not asked.issuperset(read_block(records[position]).calls):
                break
            records[position] = {}


def _without(initial: Record, points: set[Point]) -> Record:
    rows = [row for row, point in enumerate(initial["x"]) if tuple(point) not in points]
    if len(rows) == len(initial["x"]):
        return initial
    columns = {
        key: [initial[key][row] for row in rows] for key in ("x", "y", "rows") if initial[key]
    }
    return {**initial, **columns} if rows else {}
