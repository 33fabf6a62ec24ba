"""The tuned numbers of the guided strategy that differ from one kind of run to another."""

import sys
from typing import NamedTuple


class Tuning(NamedTuple):
    # Whether some steps draw terms, for the unbiased estimate.
    draws_terms: bool
    # A round aims at as many calls as were made so far, and at least at this many.
    least_calls: int
    # The number of points that one call is expected to label: before any round has measured it, and
    # at most.
    first_labels: float
    most_labels: float
    # The size of the pool on which a round is planned: for a probability, and for a quantile.
    pilots: tuple[int, int]
    # The sizes of the pools on which a bounding step looks for what is undecided, in turn.
    bounding_pools: tuple[int, ...]
    # The rounds of all the events may together count this share of the points that the round of a
    # single event may count.
    counted_share: float = 1.0
    # Whether the plan of a round allows for the deviations of the surrogate, which take time.
    plans_with_deviations: bool = False
    # Whether the audit may begin with special rounds: see `crude_plan` and `is_early`.
    has_early_rounds: bool = False
    # Whether the plan of a quantile's round counts the bounding steps among its calls.
    counts_bounding_steps: bool = False
    # The estimates are slow to compute, so a stop rule reads them about this many times while the
    # number of steps doubles.
    readings: int = 20
    # Whether calls go far into the tails, where many models are nearer to linear in their inputs
    # than in the scores of those.
    calls_far_out: bool = False
    # With many inputs, a pool is made smaller so that it has at most this many coordinates.
    pool_coordinates: int = sys.maxsize

    def for_a_design_value(self) -> "Tuning":
        """The numbers for a design value, from these, which serve a quantile."""
        # A critical value takes several predictions, so the pools are smaller.
        return self._replace(
            draws_terms=False,
            has_early_rounds=False,
            counts_bounding_steps=False,
            pilots=(0, min(self.pilots[1], 30_000)),
            bounding_pools=self.bounding_pools[:1],
        )


PLAIN = Tuning(
    True,
    20,
    2.0,
    30.0,
    (8000, 24_000),
    (8000,),
    plans_with_deviations=True,
    has_early_rounds=True,
    counts_bounding_steps=True,
)
PLAIN_CURVE = Tuning(False, 30, 3.0, 100.0, (2000, 0), (4000,), 0.6, True, readings=4)
# The pools of a grey box hold many points that its calls have decided, and so are larger.
GREY = Tuning(True, 20, 4.0, 25.0, (16_000, 100_000), (3000, 30_000), pool_coordinates=1_600_000)
GREY_CURVE = Tuning(False, 30, 3.0, 100.0, (5000, 0), (), 0.25, readings=4)
# Under a claim of convexity, each point of a pool takes a linear program.
CONVEX = Tuning(True, 20, 1.5, 25.0, (4000, 12_000), (1000,), 0.12, calls_far_out=True)
CONVEX_CURVE = Tuning(False, 30, 2.0, 100.0, (2000, 0), (), 0.12, readings=4, calls_far_out=True)
