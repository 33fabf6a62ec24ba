"""The tuned numbers of the guided strategy that differ from one kind of run to another."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # Whether some steps draw terms, for the unbiased estimate.
    draws_terms: bool
    # A round aims at as many calls as were made so far, and at least at this many.
    least_calls: int
    # The points that one call labels: before any round has shown it, and at most.
    first_labels: float
    most_labels: float
    # The size of the pool on which a round is planned: for a probability, and for a quantile.
    pilots: tuple[int, int]
    # The sizes of the pools on which a bounding step looks for what is undecided, in turn.
    bounding_pools: tuple[int, ...]
    # All the events together count this share of the points that a single one may.
    counted_share: float = 1.0
    # Whether the plan of a round allows for the deviations of the surrogate, which take time.
    plans_with_doubts: bool = False
    # Whether the audit may begin with rounds of its own kind: see `crude_plan` and `is_early`.
    first_rounds: bool = False
    # The estimates are slow to compute, so a stop rule reads them this many times as a run doubles.
    readings: int = 20


PLAIN = Tuning(
    True, 20, 2.0, 30.0, (8000, 24_000), (8000,), plans_with_doubts=True, first_rounds=True
)
PLAIN_CURVE = Tuning(False, 30, 3.0, 100.0, (2000, 0), (4000,), 0.6, True, readings=4)
# The pools of a grey box hold many points that its calls have decided, and so are larger.
GREY = Tuning(True, 20, 4.0, 25.0, (16_000, 100_000), (3000, 30_000))
GREY_CURVE = Tuning(False, 30, 3.0, 100.0, (5000, 0), (), 0.25, readings=4)
