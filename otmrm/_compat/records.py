"""What still stands in records of formats 1 and 2, which have no fingerprint of the law's tails."""

from collections.abc import Sequence

from .._base.notices import warn
from .._loop.loop import Loop
from .._problem.problem import Problem
from .._proof.blocks import Entry
from .._records.ledger import Ledger
from .._records.records import Record, read_block
from .._records.retraction import valid_records
from . import laws_v1, laws_v2

# Volumes differ by less than this share between releases, and between machines.
_AGREEMENT = 1e-6
# Format 1 lost about this much of a tail.
_LOST_V1 = 1e-13
# Over this share of the cap on boxes, an earlier release may have skipped some cuts.
_SURELY_EXACT = 0.25


def recognises(problem: Problem, header: Record) -> bool:
    """Whether the header describes the present law."""
    recorded = header["problem"]["laws"]
    return laws_v2.matches(problem.distribution, problem.whole, recorded) or (
        "created" not in header
        and laws_v1.recognises(problem.distribution, problem.whole, recorded)
    )


def void(problem: Problem, records: Sequence[Record], domain: Record, ledger: Ledger) -> int:
    """How many records after the header claim nothing. The `ledger` is a new one."""
    header, *rest = records
    blocks, first = problem.whole.measure.blocks, "created" not in header
    if any(block.revised for block in blocks):
        return len(rest)
    count = 0
    if not laws_v2.matches(problem.distribution, problem.whole, header["problem"]["laws"]):
        # Format 1 had wrong coordinates for some laws. Format 2 went on under a domain record.
        domains = (i for i, record in enumerate(rest) if first and record["type"] == "domain")
        count = next(domains, len(rest))
    # Format 1 had another cube for dependent inputs, and so other volumes.
    if not isinstance(ledger.learner, Loop) or (first and blocks):
        return count
    claims = valid_records(
        [*rest, {"type": "fingerprint", "void": count}], domain, ledger.tolerance
    )
    if _reproduces(ledger, claims, problem.cube.resolution + first * _LOST_V1):
        return count
    warn(
        "the present input laws do not give the volumes that an earlier release of otmrm "
        "recorded for this run: a law was edited, or is now computed better. Every call is "
        "kept for the bounds, but the confidence interval starts afresh"
    )
    return len(rest)


def _reproduces(ledger: Ledger[Loop], records: Sequence[Record], resolution: float) -> bool:
    """Whether the calls before each block give the volumes that the block has noted."""
    for record in records:
        if record["type"] == "block":
            certain = ledger.learner.proof.certain
            boxes = certain.undecided.boxes
            if not certain.exact or boxes.count > _SURELY_EXACT * boxes.limit:
                break
            failed, rest = certain.undecided.masses
            lower, upper = failed.value, failed.value + rest.value
            low, high = (
                _AGREEMENT * mass.value + 2.0 * (mass.high - mass.low + resolution)
                for mass in (failed, failed.plus(rest))
            )
            if not all(_agrees(e, lower, upper, low, high) for e in read_block(record).entries):
                return False
        ledger.apply(record)
    return True


def _agrees(entry: Entry, lower: float, upper: float, low: float, high: float) -> bool:
    """`low` and `high` are what the `lower` and the `upper` volume may be off by."""
    if entry.opens and abs(entry.opens.known[1] - lower) > low:
        return False
    if not (draw := entry.draw) or draw.low == draw.high:
        return True
    if draw.frame:
        return abs(draw.frame[0] - lower) <= low and abs(draw.frame[1] - upper) <= high
    # A term's range passes the two volumes equally, or for importance sampling in inverse ratios.
    under, over, span = lower - draw.low, draw.high - upper, draw.high - draw.low
    return abs(under - over) <= low + high or (
        abs(under * over - (upper - lower) ** 2) <= 4.0 * span * (low + high)
    )
