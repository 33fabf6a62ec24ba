"""Read a journal, and find which of its records still stand. See doc/journal.rst."""

import codecs
import json
import re
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

Record = dict[str, Any]
Point = tuple[float, ...]

_LATEST_VERSION = 4
_FIRST_LINE = re.compile(rb'(\{"format":"otmrm-journal","version":)(\d+)')
_SEALED = re.compile(rb'(\{.*),"crc":"([0-9a-f]{8})"\}')


class UnreadableJournal(ValueError):
    """The message continues a sentence that begins with the name of the file."""


def read_records(data: bytes) -> list[Record]:
    """The records in the bytes of a journal, without what a crash left of a last line."""
    lines = [line.removeprefix(codecs.BOM_UTF8).strip() for line in data.split(b"\n")]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line]
    if not numbered or not (opening := _FIRST_LINE.match(numbered[0][1])):
        raise UnreadableJournal(
            "is not an otmrm journal in UTF-8, or its line 1 was changed"
            if numbered
            else "is empty"
        )
    if int(opening[2]) > _LATEST_VERSION:
        raise UnreadableJournal(
            f"has format version {int(opening[2])}, newer than the version {_LATEST_VERSION} that "
            "this otmrm reads. Upgrade otmrm"
        )
    records: list[Record] = []
    for number, line in numbered:
        if records and _FIRST_LINE.search(line):
            raise UnreadableJournal(f"is two journals: the second begins at line {number}")
        # A first line may have a newer version than its checksum covers.
        older = [opening[1] + b"%d" % v + line[opening.end() :] for v in (1, 2, 3) if not records]
        if record := next(filter(None, map(_unsealed, [line, *older])), None):
            records.append(record)
        elif not records or number < len(lines) or re.search(rb'"crc":"\w{8}"\}', line):
            raise UnreadableJournal(
                f"is damaged at line {number}, which fails its checksum. Ask for a copy that was "
                "not edited or reformatted"
            )
    _require_every_line(records)
    return records


def _require_every_line(records: Sequence[Record]) -> None:
    asked, count = set[Point](), 1
    for record in records[1:]:
        kind = record["type"]
        if kind == "block":
            asked.update(point(each["x"]) for each in record["points"] if each["x"])
        unasked = kind == "evaluation" and point(record.get("asked") or record["x"]) not in asked
        if unasked or (kind == "statement" and record["records"] != count):
            raise UnreadableJournal("is damaged: some of its lines are missing, or out of order")
        count += kind != "statement"


def _unsealed(line: bytes) -> Record | None:
    match = _SEALED.fullmatch(line)
    if match is None or zlib.crc32(match[1]) != int(match[2], 16):
        return None
    return json.loads(match[1] + b"}")


def point(numbers: Sequence[float | str]) -> Point:
    return tuple(map(float, numbers))


class Call(NamedTuple):
    """The inputs as they were really evaluated, and the outputs, or None if there were none."""

    inputs: Point
    outputs: Point | None


class StandingRun:
    """The calls and the random draws of a run that nothing has withdrawn."""

    def __init__(self, records: Sequence[Record]) -> None:
        header, *rest = records
        self.problem: Record = header["problem"]
        # A statement speaks of the records before it, so only a last one speaks of the whole run.
        self.statement: Record = rest[-1] if rest and rest[-1]["type"] == "statement" else {}
        rest = [record for record in rest if record["type"] != "statement"]
        latest = {record["type"]: record for record in rest}
        self.tolerance = float((self.statement or latest.get("block", {})).get("tolerance", 0.0))
        self.domain: Record = self.statement.get("domain") or latest.get("domain", {})
        self.presumed = [point(x) for x in self.statement.get("presumed", ())]
        # The claim of convexity, if there is one.
        self.powers = (self.statement or latest.get("block", {})).get("powers")
        claims = [None, self.powers, *self.statement.get("impliedPowers", ())]

        self.calls: list[Call] = []
        # The latest call for each point that a block has asked for.
        self.answers: dict[Point, Call] = {}
        # The points of the blocks whose draws stand. Each has one more member, `overturned`.
        self.entries: list[Record] = []
        kept, void = _after_retractions(rest)
        void.update(range(self.statement.get("void", 0)))
        domain: Record = {}
        declared = set[Point]()
        for position, record in enumerate(kept):
            kind = record.get("type")
            if kind == "initial":
                pairs = zip(record["x"], record["y"], strict=True)
                self.calls += [Call(point(x), point(y)) for x, y in pairs]
            elif kind in ("evaluation", "error"):
                call = Call(point(record["x"]), point(record["y"]) if "y" in record else None)
                self.calls.append(call)
                self.answers[point(record.get("asked") or record["x"])] = call
            elif kind == "domain":
                domain = record
            elif kind == "presume":
                declared = declared - set(map(point, record["not"])) | set(map(point, record["x"]))
            elif kind == "block" and position not in void:
                same = all(domain.get(key) == self.domain.get(key) for key in ("limits", "model"))
                same &= record.get("powers") in claims
                if same and record.get("tolerance", 0.0) >= self.tolerance:
                    overturned = not declared.issubset(self.presumed)
                    self.entries += [each | {"overturned": overturned} for each in record["points"]]


def _after_retractions(records: Sequence[Record]) -> tuple[list[Record], set[int]]:
    """The records, emptied where they were withdrawn, and the positions at which draws are void."""
    kept, void = list(records), set[int]()
    for end, record in enumerate(records):
        if record["type"] == "fingerprint":
            void.update(range(record["void"]))
        if record["type"] != "retract":
            continue
        points, earlier = set(map(point, record["x"])), kept[:end]
        kept[:end] = [_without(each, points, record.get("unvalued", False)) for each in earlier]
        changed = [position for position in range(end) if kept[position] is not earlier[position]]
        since = range(min(changed, default=end), end)
        if not record.get("unvalued"):
            void.update(since)
        elif "reason" in record:
            # The model was down. The last blocks go too, if they had no other calls than these.
            asked = {point(earlier[i].get("asked") or earlier[i]["x"]) for i in changed}
            for position in (i for i in reversed(since) if kept[i].get("type") == "block"):
                calls = (e["x"] for e in kept[position]["points"] if e["x"] and "value" not in e)
                if not asked.issuperset(map(point, calls)):
                    break
                kept[position] = {}
    return kept, void


def _without(record: Record, points: set[Point], unvalued: bool) -> Record:
    """What is left of a record once these points are retracted: the same object if all of it."""
    kind = record.get("type")
    if kind == "initial" and not unvalued and not points.isdisjoint(map(point, record["x"])):
        rows = [row for row, x in enumerate(record["x"]) if point(x) not in points]
        return record | {key: [record[key][row] for row in rows] for key in ("x", "y")}
    valued = kind == "evaluation" or (kind == "error" and record.get("told"))
    concerned = kind in ("error", "lost") if unvalued else valued
    return {} if concerned and point(record["x"]) in points else record
