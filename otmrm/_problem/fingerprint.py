"""Numbers that tell a law from any other, however rare the region in which they differ.

They describe what the law is, and not how it was written, which changes with OpenTURNS. Each is
taken relative to the mass around it, and comes with the error that another machine could make.
The places at which they were read are kept, and a later law is read at those very places.
doc/journal.rst describes them: they are part of the format.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from scipy import special

from .._laws.dependence.conditioning import ConditionedAxis
from .._laws.dependence.family import Family
from .._laws.margins.law import Law
from .._laws.margins.measures import landmarks
from .._laws.margins.numerics import TINY, nudge, quiet
from .._laws.parameter import ParameterAxis
from .._measure.arrays import Floats, to_cube
from .._measure.elliptical import Elliptical
from .._measure.pair import Pair
from .._measure.panels import FINEST
from .._measure.scan import regimes
from .._model.sameness import same_model
from .._records.records import Record
from .cube import Cube

# A parameter that another machine computed may move a value by this share, and a mass by this one.
_MOVE, _MASS_ROUNDING = 1e-13, 1e-11
_CELLS = 32
# The points read in each cell. Only a user's function can change between any two of them.
_STEPS, _SCANNED_STEPS, _LINK_STEPS, _PAIR_STEPS = 32, 512, 2048, 128
# The list of an endless law stops soon under this mass, at an atom that depends on rounding.
_LIGHTEST_ATOM = 3.7e-250
# None is a round number, at which a link might jump.
_SCORES = np.linspace(-10.0, 10.0, 21) + 0.0137
# A score: far more than the scan misplaces a jump by.
_AROUND_JUMP = 1e-7
_SQUARE_EDGES = np.array([-8.0, -5.0, -3.0, -1.0, 0.0, 1.0, 3.0, 5.0, 8.0])
# How well two versions of OpenTURNS agree on a distribution function, in its smaller tail.
_FAMILY_ROUNDING = 1e-7
_GOLDEN = 0.5 * (5.0**0.5 - 1.0)


class Reading(NamedTuple):
    at: Any
    values: Floats
    errors: Floats


Reader = Callable[[Any], Reading]


@quiet
def fingerprint(cube: Cube) -> Record:
    """A reading for each part of the law, by the key of that part."""
    found = {}
    for key, read in _readers(cube):
        at, values, errors = read(None)
        rounded = [float(f"{error:.1e}") for error in np.fmin(errors, 1e300).tolist()]
        found[key] = {"at": at, "values": _finite(values).tolist(), "errors": rounded}
    return found


@quiet
def changed_part(cube: Cube, recorded: Record) -> str | None:
    """A part of the law that is not the recorded one, in words."""
    readers = dict(_readers(cube))
    for key in {**readers, **recorded}:
        if key not in readers or key not in recorded or not _agrees(readers[key], recorded[key]):
            kind, *inputs = key.split()
            return f"the {kind} of {' and '.join(repr(cube.names[int(i)]) for i in inputs)}"
    return None


def law_difference(first: ot.Distribution, second: ot.Distribution) -> str | None:
    """A part in which two laws differ, as a journal would tell."""
    if first.getId() == second.getId() or same_model(first, second):
        return None
    if first.getDimension() != second.getDimension():
        return "the number of inputs"
    names, signs = list(first.getDescription()), np.ones(first.getDimension())
    return changed_part(Cube(second, signs, names), fingerprint(Cube(first, signs, names)))


def _agrees(read: Reader, old: Record) -> bool:
    _, values, errors = read(old["at"])
    return len(values) == len(old["values"]) and not np.any(
        np.abs(_finite(values) - old["values"]) > errors + old["errors"]
    )


def _readers(cube: Cube) -> Iterator[tuple[str, Reader]]:
    """Each with its key: the kind of the part, then the positions of its inputs."""
    for index, axis in enumerate(cube.marginals):
        if not isinstance(axis, ConditionedAxis | ParameterAxis):
            yield f"density {index}", partial(_density, axis.law)
            yield f"atoms {index}", partial(_atoms, axis.law)
    for block in cube.measure.blocks:
        inputs = cube.axes[block.axes].tolist()
        listed, last = " ".join(map(str, inputs)), cube.marginals[inputs[-1]]
        if isinstance(block, Elliptical):
            yield f"correlation {listed}", partial(_correlation, block)
            continue
        assert isinstance(block, Pair)
        if isinstance(last, ConditionedAxis):
            yield f"link {listed}", partial(_link, last)
            yield f"family {listed}", partial(_conditional, last.family, block)
        else:
            yield f"copula {listed}", partial(_copula, block)


def _density(law: Law, at: Any) -> Reading:
    """For each cell, the mean of the masses from its start to each of its points."""
    if not (diffuse := law.diffuse):
        return Reading(None, np.empty(0), np.empty(0))
    if at is None:
        nodes = landmarks(diffuse)
        masses = diffuse.mass(nodes[:-1], nodes[1:], np.zeros(len(nodes) - 1))
        # Half of the edges follow the mass. The others reach the tails and the lightest parts.
        shares = np.append(0.0, np.cumsum(masses / max(masses.sum(), TINY) + 1.0 / len(masses)))
        edges = np.unique(np.interp(np.linspace(0.0, 2.0, _CELLS + 1), shares, nodes))
        at = {
            "edges": edges.tolist(),
            "steps": _SCANNED_STEPS if getattr(law, "caveats", ()) else _STEPS,
        }
    edges, steps = np.array(at["edges"]), at["steps"]
    starts, stops = np.append(-np.inf, edges), np.append(edges, np.inf)
    moves, ones = _MOVE / np.finfo(float).eps, np.ones(len(starts))
    least, most = (
        diffuse.mass(nudge(starts, -way, moves), nudge(stops, way, moves), way * ones)
        for way in (-1.0, 1.0)
    )
    points = _inside(edges, steps).ravel()
    values = 0.5 * (least + most)
    partials = diffuse.mass(edges[:-1].repeat(steps), points, np.zeros(len(points)))
    values[1:-1] = partials.reshape(-1, steps).mean(axis=1)
    shares = np.full(len(values), _MASS_ROUNDING + law.slack)
    shares[1:-1] += _MOVE * np.abs(edges[1:]) / np.diff(edges)
    return Reading(at, values, np.abs(most - least) + shares * most + law.lost + 1e3 * TINY)


def _atoms(law: Law, floor: float | None) -> Reading:
    """Their number, then by groups their values and the logarithms of their masses."""
    # Which atoms are listed is not sure under the mass that the law may have lost.
    floor = floor or max(_LIGHTEST_ATOM, min(13.7 * law.lost, 1.37e-6))
    values, masses = (column[law.masses > floor] for column in (law.values, law.masses))
    logs, count = np.log(masses), len(values)
    doubts = _MASS_ROUNDING + law.slack + law.lost / masses - _MOVE * logs
    # A value that should be 0 has the rounding of its neighbours.
    sizes = np.maximum.reduce([np.abs(values), *(np.abs(np.roll(values, k)) for k in (-1, 1))])
    sizes = np.minimum(sizes, np.maximum(np.abs(values), np.median(sizes) if count else 0.0))
    groups = np.unique(np.arange(count) * _CELLS // max(count, 1), return_inverse=True)[1]
    # Unequal weights keep two changes in a group from cancelling.
    weights = 1.0 + np.arange(count) * _GOLDEN % 1.0
    sums = [np.bincount(groups, weights * each) for each in (values, logs, _MOVE * sizes, doubts)]
    return Reading(floor, np.concatenate([[count], *sums[:2]]), np.concatenate([[0.0], *sums[2:]]))


def _correlation(block: Elliptical, _: None) -> Reading:
    values = block.correlation[np.triu_indices(len(block.axes), 1)]
    values = np.append(values, 1.0 / block.nu if block.nu else 0.0)
    return Reading(None, values, _MOVE * (np.abs(values) + 0.01))


def _copula(pair: Pair, _: None) -> Reading:
    """The mean tail of the conditional law over each square of a grid of scores."""
    along = (np.arange(_PAIR_STEPS) + 0.5) / _PAIR_STEPS
    across = np.arange(1, _PAIR_STEPS + 1) * _GOLDEN % 1.0
    starts, widths = _SQUARE_EDGES[:-1, None], np.diff(_SQUARE_EDGES)[:, None]
    grids = np.broadcast_arrays((starts + widths * along)[:, None], starts + widths * across)
    first, second = (grid.ravel() for grid in grids)
    tails = _finite(to_cube(-np.sign(second) * pair.given.conditional(first, second)))
    errors = pair.doubt.at(first) + (pair.doubt.relative + _MASS_ROUNDING) * tails + TINY
    return Reading(None, *(each.reshape(-1, _PAIR_STEPS).mean(axis=1) for each in (tails, errors)))


def _link(axis: ConditionedAxis, at: Any) -> Reading:
    """The mean of each parameter over each cell."""
    family = axis.family
    if at is None:
        likely = special.ndtri((np.arange(_CELLS) + _GOLDEN) / _CELLS)
        # A short cell across each jump that the scan found shows the least move of that jump.
        jumps = axis.breaks[:-1][np.diff(axis.breaks) <= FINEST]
        jumps = jumps[:: 1 + len(jumps) // _CELLS, None] + [-_AROUND_JUMP, _AROUND_JUMP]
        edges = np.concatenate([_SCORES, likely, regimes(axis.breaks, _SCORES[-1]), *jumps])
        at = np.unique(family.inputs(edges)).tolist()
    points = _inside(np.array(at), _LINK_STEPS).ravel()
    rows = _finite(family.linked(points)).reshape(len(at) - 1, _LINK_STEPS, -1)
    sizes = np.abs(rows).mean(axis=1)
    errors = _MOVE * (sizes + np.median(sizes, axis=0))
    return Reading(at, rows.mean(axis=1).ravel(), errors.ravel())


def _conditional(family: Family, pair: Pair, at: Any) -> Reading:
    """The mean tail over cells of the second input, for a few values of the first."""
    firsts, scores = _SCORES[6:15:2], _SCORES[3:18]
    at = at or [_finite(family.values(np.full(len(scores), z), scores)).tolist() for z in firsts]
    points = np.array([_inside(np.array(edges), _STEPS) for edges in at])
    first = firsts.repeat(points[0].size)
    tails = _finite(to_cube(-np.abs(family.scores(first, points.ravel()))))
    errors = pair.doubt.at(first) + _FAMILY_ROUNDING * tails
    return Reading(at, *(each.reshape(-1, _STEPS).mean(axis=1) for each in (tails, errors)))


def _inside(edges: Floats, steps: int) -> Floats:
    """Evenly spread points, in a row for each cell."""
    return edges[:-1, None] + np.diff(edges)[:, None] * ((np.arange(steps) + _GOLDEN) / steps)


def _finite(values: Floats) -> Floats:
    """JSON has no other numbers."""
    return np.clip(np.nan_to_num(values), -1e300, 1e300)
