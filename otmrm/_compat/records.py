"""What still stands in records of formats 1 and 2, which have no fingerprint of the law's tails."""

from collections.abc import Sequence

from .._base.notices import warn
from .._loop.loop import Loop
from .._problem.problem import Problem
from .._proof.blocks import Entry
from .._proof.volume import Volume
from .._records.ledger import Ledger
from .._records.records import Record, read_block
from .._records.retraction import valid_records
from . import laws_v1, laws_v2

# Volumes differ by less than this share between releases, and between machines.
_AGREEMENT = 1e-6
# Format 1 lost about this much of a tail.
_LOST_V1 = 1e-13
# Format 2 scanned a function coarsely, and could misplace this much of its law.
_MISPLACED_V2 = 1e-4
# Over this share of the cap on boxes, an earlier release may have skipped some cuts.
_SURELY_EXACT = 0.25
_OTHER_VOLUMES = (
    "the present input laws do not give the volumes that an earlier release of otmrm recorded for "
    "this run: a law was edited, or is now computed better. Every call is kept for the bounds, but "
    "the confidence interval starts afresh"
)


def recognises(problem: Problem, header: Record) -> bool:
    """Whether the header describes the present law."""
    recorded = header["problem"]["laws"]
    if laws_v2.matches(problem.distribution, problem.whole, recorded):
        return True
    if "created" not in header:
        return laws_v1.recognises(problem.distribution, problem.whole, recorded)
    return bool(problem.caveats) and laws_v2.matches(
        problem.distribution, problem.whole, recorded, _MISPLACED_V2
    )


def void(problem: Problem, records: Sequence[Record], domain: Record, ledger: Ledger) -> int:
    """How many records after the header claim nothing. The `ledger` is a new one."""
    header, *rest = records
    blocks, first = problem.whole.measure.blocks, "created" not in header
    if any(block.revised for block in blocks):
        return len(rest)
    count = 0
    if not laws_v2.matches(problem.distribution, problem.whole, header["problem"]["laws"]):
        if not first:
            warn(_OTHER_VOLUMES)
            return len(rest)
        # Format 1 had wrong coordinates for some laws. Format 2 went on under a domain record.
        domains = (i for i, record in enumerate(rest) if record["type"] == "domain")
        count = next(domains, len(rest))
    # Format 1 had another cube for dependent inputs, and so other volumes.
    if not isinstance(ledger.learner, Loop) or (first and blocks):
        return count
    claims = valid_records(
        [*rest, {"type": "fingerprint", "void": count}], domain, ledger.tolerance
    )
    if _reproduces(ledger, claims, problem.cube.resolution + first * _LOST_V1):
        return count
    warn(_OTHER_VOLUMES)
    return len(rest)


def _reproduces(ledger: Ledger[Loop], records: Sequence[Record], resolution: float) -> bool:
    """Whether the calls before each block give the volumes that the block has noted."""
    for record in records:
        if record["type"] == "block":
            proof = ledger.learner.proof
            volume, boxes = proof.volumes[0], proof.volumes[0].undecided.boxes
            if not volume.exact or boxes.count > _SURELY_EXACT * boxes.limit:
                break
            if not all(_agrees(entry, volume, resolution) for entry in read_block(record).entries):
                return False
        ledger.apply(record)
    return True


def _agrees(entry: Entry, volume: Volume, resolution: float) -> bool:
    # A round of a quantile is drawn on the set that is undecided at its middle level.
    undecided = volume.undecided_at(entry.opens[0].centre) if entry.opens else volume.undecided
    failed, rest = undecided.masses
    lower, upper = failed.value, failed.value + rest.value
    # What each of these two volumes may be off by.
    low, high = (
        _AGREEMENT * mass.value + 2.0 * (mass.high - mass.low + resolution)
        for mass in (failed, failed.plus(rest))
    )
    if entry.opens:
        return bool(abs(entry.opens[0].known[1] - lower) <= low)
    if not (draw := entry.draw) or draw.low == draw.high:
        return True
    if draw.frame:
        return abs(draw.frame[0] - lower) <= low and abs(draw.frame[1] - upper) <= high
    # A term's range passes the two volumes equally, or for importance sampling in inverse ratios.
    under, over, span = lower - draw.low, draw.high - upper, draw.high - draw.low
    return abs(under - over) <= low + high or (
        abs(under * over - (upper - lower) ** 2) <= 4.0 * span * (low + high)
    )
