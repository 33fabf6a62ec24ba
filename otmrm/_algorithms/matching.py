"""Which points the rows of a user's table stand for, when a file has rounded them."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

import numpy as np

from .._measure.arrays import Floats
from .._problem.problem import Problem

# Rounding moves an input by at most this share of its spread, or of its distance to the median.
_REACH = 0.1
# It also keeps three digits of the input, or of its spread. Shorter numbers had zeros there.
_COARSEST = 1e-2
# A discrete or constant input moves by at most this share of its size.
_ATOM_REACH = 5e-3
# Single precision or a change of unit moves a number this little, and leaves it all its digits.
_NOISE = 2e-6


class Matcher:
    """A row that is merely near a point must not answer for it: it is no random draw."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def pairs(self, rows: Floats, points: Floats, strictly: bool = False) -> dict[int, int]:
        """From rows to the points that they are roundings of, one to one, the nearest first.

        `strictly`, a short number is taken to have as many digits as the others of its column.
        """
        places = {point: index for index, point in enumerate(map(tuple, points.tolist()))}
        listed = enumerate(map(tuple, rows.tolist()))
        pairs = {row: places.pop(point) for row, point in listed if point in places}
        taken = set(pairs.values())
        if len(pairs) < min(len(rows), len(points)):
            for _, row, index in sorted(self._candidates(rows, points, strictly)):
                if row not in pairs and index not in taken:
                    pairs[row] = index
                    taken.add(index)
        return pairs

    def _candidates(
        self, rows: Floats, points: Floats, strictly: bool
    ) -> Iterator[tuple[float, int, int]]:
        medians, spreads, atomic = self._scales
        scales = np.maximum(spreads, np.abs(points - medians))
        reach = np.minimum(_REACH * scales, _COARSEST * np.maximum(spreads, np.abs(points)))
        reach = np.where(atomic, _ATOM_REACH * np.abs(points), reach)
        # Another value that a discrete input can take is another point.
        exact = atomic & self._problem.supports(rows)
        for row, index in _within(rows, points, reach):
            gaps = np.abs(rows[row] - points[index])
            noise = _NOISE * np.maximum(np.abs(points[index]), spreads)
            places = [
                # Larger numbers never show a finer place than the format allows to this one.
                min(map(_last_place, column[np.abs(column) >= abs(value)].tolist()))
                if strictly
                else _last_place(value)
                for value, column in zip(rows[row].tolist(), rows.T, strict=True)
            ]
            allowed = np.maximum(noise, places)
            if (gaps <= np.where(exact[row], 0.0, allowed)).all():
                yield (
                    float(np.linalg.norm(gaps / np.where(gaps > 0.0, reach[index], 1.0))),
                    row,
                    index,
                )

    @cached_property
    def _scales(self) -> tuple[Floats, Floats, np.ndarray]:
        laws = self._problem.spreads
        levels = (0.16, 0.5, 0.84)
        low, medians, high = np.array([[law.computeQuantile(p)[0] for law in laws] for p in levels])
        return medians, high - low, np.array([law.isDiscrete() for law in laws])


def _within(rows: Floats, points: Floats, reach: Floats) -> Iterator[tuple[int, int]]:
    """Either table may be long, so the loop is on the shorter."""
    if len(rows) < len(points):
        for row, values in enumerate(rows):
            near = (np.abs(values - points) <= reach).all(axis=1)
            yield from ((row, int(index)) for index in np.flatnonzero(near))
    else:
        for index, values in enumerate(points):
            near = (np.abs(values - rows) <= reach[index]).all(axis=1)
            yield from ((int(row), index) for row in np.flatnonzero(near))


def _last_place(value: float) -> float:
    """The unit of the last digit that is not zero. Some programs cut digits and do not round."""
    return 10.0 ** int(Decimal(repr(value)).normalize().as_tuple().exponent) if value else np.inf
