"""What is left of a run's records once evaluations are withdrawn, or its domain has changed."""

from collections.abc import Sequence

from .._proof.blocks import Block, Entry, Point
from .presumption import Presumption, declared_after
from .records import Record, block_record, read_block, read_outcome, read_point

# It claims nothing. It keeps the count of proposals, so that no random numbers serve twice.
_BLANK = Entry(None, value=float("nan"))


def is_too_trusting(record: Record, tolerance: float) -> bool:
    """Whether this is a block that was proposed under a smaller tolerance."""
    return record.get("type") == "block" and record.get("tolerance", 0.0) < tolerance


def standing(
    records: Sequence[Record],
    first: Record | None,
    domain: Record | None,
    tolerance: float,
    presumption: Presumption | None = None,
) -> list[Record]:
    """The records to apply: without the withdrawn evaluations, nor any claim that rests on them.

    A withdrawn call is as if it had not come back, so its block waits for it. A block that was
    proposed while the wrong value stood keeps its real calls, and nothing else. So does one that
    was proposed under another `domain` than this one, or under a smaller `tolerance`, or that
    presumed a failure which the `presumption` rejects once it has taken in the records. The run
    began under the `first` domain.
    """
    kept, doubtful = list(records), set[int]()
    then = first
    for end, record in enumerate(records):
        then = record if record.get("type") == "domain" else then
        if then != domain or is_too_trusting(record, tolerance):
            doubtful.add(end)
        if record.get("type") == "retract" and record.get("unvalued"):
            _withdraw_unvalued(kept, end, record)
        elif record.get("type") == "retract":
            doubtful.update(range(_withdraw(kept, end, record), end))
    if presumption:
        presumption.take(kept)
        declared = set[Point]()
        for position, record in enumerate(records):
            declared = declared_after(record, declared)
            if not declared <= presumption.points:
                doubtful.add(position)
    left: list[Record] = []
    blanks: list[Entry] = []
    for position, record in enumerate(kept):
        if record.get("type") == "block" and position in doubtful:
            block = read_block(record)
            blanks += [Entry(e.point) if e.value is None else _BLANK for e in block.entries]
            bare = Block(block.stage, tuple(blanks), block.estimator)
            merged = block_record(bare) | {"beside": None}
            # Many blocks in a row without a call would mean that nothing is left to decide.
            if not bare.calls:
                continue
            record, blanks = merged, []
        elif record.get("type") in ("retract", "domain", "block") and blanks:
            left.append(merged)
            blanks = []
        if record:
            left.append(record)
    return [*left, merged] if blanks else left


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
