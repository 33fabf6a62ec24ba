"""Share the calls of a curve among its sections. The constants were tuned."""

import numpy as np
from scipy import special

from .._measure.arrays import Flags, Floats
from .._proof.audit import UPPER
from .._proof.rounds import RoundPlan
from .forecast import Forecast
from .grey.rounds import grey_plan, open_volumes
from .round_plan import EVEN_GRADE, plan_for, predicted_volumes, side_shares
from .sections import CurveGuide, SectionGuide

# A bounding step goes to a section with this power of the width of its bounds.
_WIDTH_POWER = 3.0
# The sections that have shown one sign only get so many bounding steps each time that the run
# grows by a factor e. They may have no other sign.
_UNSEEN_STEPS = 6.0
# A round aims at as many calls as were made so far, and at least at these.
_LEAST_CALLS = 30
# Points that one call labels: before any round has shown it, and at most.
_FIRST_YIELD, _MOST_YIELD = 3.0, 100.0
# A section's calls go as this power of those that a given width would take: 1/2 makes the mean of
# the widths least, and 1 makes them equal. None gets more than so many times the median.
_EVENNESS, _MOST_SHARE = 0.75, 6.0
# The sections that are not worth calls get this share of them together.
_IDLE_SHARE = 0.04
# One sign of a section is out of reach if it is predicted on less than this share of its set.
_OUT_OF_REACH = 1e-7
# Together, the sections count at most this share of the points that a probability may: of a plain
# model, and of a grey box.
_COUNTS, _GREY_COUNTS = 0.6, 0.25
# The pool on which a section is planned. That of a grey box holds many points that are decided.
_PILOT, _GREY_PILOT = 2000, 5000
# A closed section stakes next to nothing.
_NO_STAKE = 1e-9


def wide_section(guide: CurveGuide) -> int:
    """A section for a bounding step: the wider its bounds in log-odds, the likelier."""
    rows, live = guide.certain.rows, _worth_bounding(guide)
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.diff(special.logit(rows), axis=1)[:, 0]
    seen = live & np.isfinite(widths)
    chances = np.where(seen, widths, 0.0) ** _WIDTH_POWER
    unseen = live & ~seen
    # How far each section lies among those that have shown no failure, or no safe point.
    depths = np.cumsum(rows[::-1, 0] <= 0.0)[::-1], np.cumsum(rows[:, 1] >= 1.0)
    # At their edge, a call also serves all that lie beyond. The first often closes them all.
    untouched = (depths[0] == 1) & (rows[:, 1] == np.append(rows[1:, 1], 1.0))
    untouched |= (depths[1] == 1) & (rows[:, 0] == np.append(0.0, rows[:-1, 0]))
    share = _unseen_share(guide)
    if (unseen & untouched).any():
        unseen, share = unseen & untouched, 0.5
    if not chances.any() or (unseen.any() and guide.rng.random() < share):
        chances = unseen / np.maximum(*depths).clip(1) ** _WIDTH_POWER + 1e-30
    return int(guide.rng.choice(len(rows), p=chances / chances.sum()))


def bounding_weights(guide: CurveGuide) -> Floats:
    """What a unit of volume is worth in each section, to a call that may serve them all."""
    rows, live = guide.certain.rows, _worth_bounding(guide)
    unseen = live & ((rows[:, 0] <= 0.0) | (rows[:, 1] >= 1.0))
    shares = np.where(unseen, _unseen_share(guide) / max(unseen.sum(), 1), live)
    return shares / np.maximum(rows[:, 1] * (1.0 - rows[:, 0]), 1e-300)


def _worth_bounding(guide: CurveGuide) -> Flags:
    rows, target, live = guide.certain.rows, guide.view.target, ~guide.certain.closed
    if target is None:
        return live
    straddling = live & (rows[:, 0] <= target) & (target < rows[:, 1])
    return straddling if straddling.any() else live


def _unseen_share(guide: CurveGuide) -> float:
    return _UNSEEN_STEPS / (2.0 * _UNSEEN_STEPS + guide.view.turn)


def plan_rounds(guide: CurveGuide) -> list[RoundPlan]:
    """A plan for each section, which aims at an even width in log-odds."""
    live = np.flatnonzero(~guide.certain.closed)
    guides = [guide[index] for index in live.tolist()]
    plain = guide.view.grey is None
    volumes_of, plan_of = (predicted_volumes, plan_for) if plain else (open_volumes, grey_plan)
    pilots = [each.forecast_on(_PILOT if plain else _GREY_PILOT, doubts=plain) for each in guides]
    pairs = list(zip(guides, pilots, strict=True))
    volumes = np.array([volumes_of(g, pilot, g.height) for g, pilot in pairs])
    costs = volumes / _yields(guide, live, volumes)
    rows = guide.certain.rows[live]
    failed, safe = rows[:, 0] + volumes[:, 1], 1.0 - rows[:, 1] + volumes[:, 0]

    idle = np.array([_is_one_sided(*pair, row) for pair, row in zip(pairs, rows, strict=True)])
    if guide.view.target is not None:
        # The two sections on either side of the target decide it for all.
        idle = np.abs(np.arange(len(live)) + 0.5 - (failed <= guide.view.target).sum()) > 1.0
    calls = max(guide.view.turn, _LEAST_CALLS)
    spent = calls * _section_shares(np.sqrt(costs).sum(axis=1) ** 2 / (failed * safe), idle)

    blank = RoundPlan(
        np.zeros(1), np.full(2, _NO_STAKE), lambda points: blank.blank_entries(points)
    )
    plans: list[RoundPlan] = [blank] * len(guide.sections)
    counting = calls * (_COUNTS if plain else _GREY_COUNTS) / len(live)
    for index, (own, pilot), some, cost in zip(live, pairs, spent, costs, strict=True):
        stakes = some * side_shares(own, pilot, cost) / cost
        plans[index] = plan_of(own, pilot, own.height, stakes, counting)
    return plans


def _section_shares(needs: Floats, idle: Flags) -> Floats:
    if idle.all():
        return np.full(len(needs), 1.0 / len(needs))
    weights = needs**_EVENNESS
    weights = np.minimum(weights, _MOST_SHARE * np.median(weights[~idle]))
    return np.where(idle, _IDLE_SHARE / max(idle.sum(), 1), weights / weights[~idle].sum())


def _is_one_sided(guide: SectionGuide, pilot: Forecast, bounds: Floats) -> bool:
    """Whether the section has a sign that no call has shown, and that the surrogate rules out."""
    failed, weights = pilot.mean <= guide.height, pilot.pool.weights
    unseen = np.array([bounds[0] <= 0.0, bounds[1] >= 1.0])
    return bool(
        (unseen & (np.array([failed, ~failed]) @ weights < _OUT_OF_REACH * weights.sum())).any()
    )


def _yields(guide: CurveGuide, live: np.ndarray, volumes: Floats) -> Floats:
    """How many safe points, and how many failed ones, one call labelled in the latest round."""
    audit = guide.view.audit
    if not audit.rounds:
        return np.full(2, _FIRST_YIELD)
    latest, first = audit.rounds[-1], audit.starts[-2]
    failing = latest.entries[UPPER, EVEN_GRADE] == 0
    aimed_at = failing[[point - first for point in audit.tried if point >= first]]
    points, calls = (np.array([(~flags).sum(), flags.sum()]) for flags in (failing, aimed_at))
    # If the undecided sets have shrunk a great deal, most of those points were easy ones.
    points = np.minimum(points, 2.0 * (latest.stakes.T[live] * volumes).sum(axis=0) + calls)
    # A few imagined calls steady the ratio.
    return np.clip((points + 3.0 * _FIRST_YIELD) / (calls + 3.0), 1.0, _MOST_YIELD)
