"""Open a round of the audit: fix its sets and intensities, then draw its two processes."""

import math
from dataclasses import dataclass

import numpy as np

from .._learning.surrogate import Surrogate
from .._measure.arrays import Flags, Floats, Indices, to_gaussian
from .._proof.audit import LOWER, UPPER, Round
from .base import View
from .estimating import Forecast
from .outlook import Outlook
from .pool import Centres

_PILOT, _QUANTILE_PILOT = 8000, 24_000
_SLOTS = 32
# A round aims at this share of the calls made so far, so that nothing depends on the budget.
_GROWTH = 1.0
_LEAST_CALLS = 20
# Points that one call labels: before any round has shown it, and at most.
_FIRST_YIELD, _MOST_YIELD = 2.0, 30.0
# Each side gets at least this share of the calls; with a target, the other side gets that.
_LEAST_SHARE, _IDLE_SHARE = 0.15, 0.08
# The upper bet's guess rises by equal grades as a prediction comes within these deviations of
# failing. It is near the root of the chance of failure, which suits a bold stake.
_GRADES = np.array([2.0, 0.95, 0.1, -0.85])
# The grade at which failure is about as likely as not.
EVEN_GRADE = 2
# A quantile's levels span this many points of the sample, on each side of its estimate.
_FIRST_BAND, _BAND = 7.0, 4.5
_LEVELS = 17
# Both processes are marked out of one. It is this many times denser than the upper stake, which
# leaves LEAST_DENSITY for the counted one, since the sample takes at most a quarter.
_DENSER, _SAMPLED_SHARE = 8.0, 0.25
# Counting costs the bets about 1 / (2 _COUNTING) of log wealth, within a cap on its work.
_COUNTING, _COUNTED_A_CALL = 10.0, 1000
# Beside the points drawn around centres, there are this many times as many uniform ones.
_UNIFORM_SHARE = 0.3
_CHUNK = 50_000


def open_round(outlook: Outlook, turn: int) -> Round:
    height, centre = outlook.height, 0.0
    # A quantile's round is that of the probability of being under its estimate. That undecided set
    # is the smaller, and so gives a sharper estimate in turn.
    for _ in range(0 if outlook.view.order is None else 2):
        height = outlook.height_by(outlook.forecast_on(_QUANTILE_PILOT, doubts=False))
        centre = float(outlook.surrogate.value(height))
        outlook = Outlook(outlook.view.at(centre), outlook.surrogate, outlook.rng)
    view = outlook.view
    pilot = outlook.forecast_on(_PILOT if view.order is None else _QUANTILE_PILOT)
    volumes = _volumes(view, pilot, height)
    calls = max(_GROWTH * view.turn, _LEAST_CALLS)
    costs = volumes / _yields(view, volumes)
    stakes = calls * _shares(outlook, pilot, costs) / costs

    heights, levels = np.array([height]), np.zeros(1)
    if view.order is not None:
        heights = _band(outlook, pilot, height, stakes)
        levels = np.maximum.accumulate(outlook.surrogate.value(heights))
        middle = _LEVELS // 2
        levels[:middle], levels[middle:] = (
            levels[:middle].clip(max=centre),
            levels[middle:].clip(centre),
        )
        levels[middle] = centre

    sampled, centres = stakes * volumes, outlook.centres
    counted = min(_COUNTING * sampled[LOWER] * sampled.sum(), _COUNTED_A_CALL * calls)
    counted = max(counted, _DENSER * sampled.sum())
    uniform = counted * (1.0 if centres is None else _UNIFORM_SHARE) / view.undecided.volume
    deviations = pilot.deviation[np.isfinite(pilot.mean)]
    return _Plan(
        view,
        outlook.surrogate,
        heights,
        stakes,
        max(uniform, _DENSER * stakes[UPPER]),
        centres,
        0.0 if centres is None else counted,
        2.0 * _GRADES[0] * float(np.quantile(deviations, 0.9)),
    ).draw(turn, levels, outlook.rng)


def _volumes(view: View, pilot: Forecast, height: float) -> Floats:
    """The undecided volumes that are predicted safe, and failed. Neither is 0."""
    weights = pilot.pool.weights * ~(pilot.pool.failed | pilot.pool.safe)
    failed, whole = float(pilot.failure(np.array([height]))[0] @ weights), view.undecided.volume
    least = max(1e-3 * min(whole, view.undecided.lower + failed), 1e-12 * whole)
    return np.maximum([weights.sum() - failed, failed], least)


def _band(outlook: Outlook, pilot: Forecast, height: float, stakes: Floats) -> Floats:
    """The heights of a quantile's levels."""
    reach = (_BAND if outlook.view.audit.rounds else _FIRST_BAND) / stakes * [-1.0, 1.0]
    under = pilot.pool.weights @ (pilot.mean <= height)
    low, high = (pilot.height_at(under + each, outlook.limits) for each in reach)
    ends = [min(low, height), height, max(high, height)]
    return np.interp(np.linspace(-1.0, 1.0, _LEVELS), [-1.0, 0.0, 1.0], ends)


def _yields(view: View, volumes: Floats) -> Floats:
    """How many safe points, and how many failed ones, one call labelled in the latest round."""
    audit = view.audit
    if not audit.rounds:
        return np.full(2, _FIRST_YIELD)
    latest = audit.rounds[-1]
    predicted = latest.entries[UPPER, EVEN_GRADE] <= len(latest.levels) // 2
    failing = view.values[-max(view.turn - latest.turn, 1) :] <= latest.centre
    points, calls = (np.array([(~flags).sum(), flags.sum()]) for flags in (predicted, failing))
    # If the undecided set has shrunk a great deal, most of those points were easy ones.
    points = np.minimum(points, 2.0 * latest.stakes * volumes + calls)
    # A few imagined calls steady the ratio.
    return np.clip((points + 3.0 * _FIRST_YIELD) / (calls + 3.0), 1.0, _MOST_YIELD)


def _shares(outlook: Outlook, pilot: Forecast, costs: Floats) -> Floats:
    """The shares of the calls that go to safe points, for the upper bet, and to failed ones."""
    # Each side's width is its cost over its calls, and roots make the sum of the two least.
    safe = np.clip(np.sqrt(costs[UPPER]) / np.sqrt(costs).sum(), _LEAST_SHARE, 1.0 - _LEAST_SHARE)
    if outlook.view.target is not None:
        safe = 1.0 - _IDLE_SHARE if outlook.deciding_side(pilot) > 0 else _IDLE_SHARE
    return np.array([safe, 1.0 - safe])


@dataclass(frozen=True)
class _Plan:
    """All that a round depends on. Nothing here may follow from the points that it draws."""

    view: View
    surrogate: Surrogate
    heights: Floats
    stakes: Floats
    # The whole process: its uniform intensity, and its mean number of points around centres.
    uniform: float
    centres: Centres | None
    around: float
    # Further than this from every height, a prediction needs no deviation.
    clear: float

    def draw(self, turn: int, levels: Floats, rng: np.random.Generator) -> Round:
        undecided, size = self.view.undecided, len(levels)
        counts, squares = np.zeros((2, 2, _SLOTS, size + 1))
        parts = []
        chunks = math.ceil((self.uniform * undecided.volume + self.around) / _CHUNK)
        for _ in range(chunks):
            points, density = self._scatter(1.0 / chunks, rng)
            entries = self._entries(points, density)
            intensities = self._intensities(entries, density)
            times = rng.random(len(points))
            kept = rng.random(len(points)) * density < intensities
            parts.append((points[kept], times[kept], intensities[kept], entries.T[kept]))
            inverse, slots = 1.0 / (density - intensities)[~kept], _slots(times[~kept])
            for side in (UPPER, LOWER):
                cells = (slots * (size + 1) + entries[side][:, ~kept]).ravel()
                for table, terms in ((counts, inverse), (squares, inverse**2)):
                    terms = np.tile(terms / len(_GRADES), len(_GRADES))
                    table[side] += np.bincount(cells, terms, table[side].size).reshape(_SLOTS, -1)

        points, times, intensities, entries = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(times)
        under, over = self.view.foregone(points[order])
        least, most = undecided.proved
        return Round(
            turn,
            np.array([most + self.view.measure.outside, least]),
            self.stakes,
            levels,
            points[order],
            _slots(times[order]),
            intensities[order],
            entries[order].T,
            over.astype(np.intp) - under,
            counts.cumsum(axis=2)[:, :, :size],
            squares.cumsum(axis=2)[:, :, :size],
        )

    def _scatter(self, share: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A share of the process on the points of unknown sign, and its whole intensity there."""
        undecided = self.view.undecided
        points = undecided.scatter(share * self.uniform, rng)
        if self.centres is not None:
            extra = self.centres.draw(rng.poisson(share * self.around), rng)
            points = np.concatenate([points, extra])
        if self.centres is not None or not undecided.boxes.exact:
            points = points[~np.logical_or(*undecided.dominated(points))]
        density = np.full(len(points), self.uniform)
        if self.centres is not None:
            density += self.around * self.centres.density(points)
        return points, density

    def _entries(self, points: Floats, density: Floats) -> Indices:
        bottoms, tops = self.view.cells(points)
        scores = to_gaussian(0.5 * (bottoms + tops))
        # An error raised here would discard a round for what its points are.
        with np.errstate(all="ignore"):
            mean, deviation = self.surrogate.mean(scores), np.zeros(len(scores))
            near: Flags = np.abs(mean - np.clip(mean, *self.heights[[0, -1]])) < self.clear
            deviation[near] = self.surrogate.predict(scores[near])[1]
            margins = _GRADES[:, None] * deviation
            entries = np.searchsorted(self.heights, [mean - margins, mean + margins])
        entries[LOWER][:, _SAMPLED_SHARE * density < self.stakes[LOWER]] = len(self.heights)
        return entries

    def _intensities(self, entries: Indices, density: Floats) -> Floats:
        """Enough that no label can ruin a bet, and a middling one where signs are in doubt."""
        exposures = np.array([entries[UPPER] > 0, entries[LOWER] < len(self.heights)]).mean(axis=1)
        needed = (self.stakes[:, None] * exposures).max(axis=0)
        middling = np.minimum(math.sqrt(self.stakes.prod()), _SAMPLED_SHARE * density)
        return np.where(exposures.max(axis=0) < 1.0, np.maximum(needed, middling), needed)


def _slots(times: Floats) -> Indices:
    return (times * _SLOTS).astype(np.intp)
