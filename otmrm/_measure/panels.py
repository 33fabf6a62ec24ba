"""Running integrals along a Gaussian score, as Chebyshev series on adaptive panels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Floats, Indices

# Scores run over twice this range. Each tail beyond it weighs 6e-39.
REACH = 13.0
WHOLE_SCORES = np.arange(-REACH, REACH + 1.0)
_DEGREE = 16
_TOLERANCE = 1e-11
_NEGLIGIBLE = 1e-38
# No narrower panel is halved.
FINEST = 1e-9
_MOST_HALVINGS = 300
# A panel's error is taken as this many times its width times its largest last coefficient.
_CAUTION = 8.0
LAST = 4

# The nodes include the ends, so that no step of the integrand can fall between two panels.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_TO_INTEGRAL = TO_SERIES @ chebyshev.chebint(np.eye(_DEGREE + 1), lbnd=-1.0).T


class Panels(NamedTuple):
    """One entry for each panel, in order."""

    starts: Floats
    widths: Floats
    # The series of the integral from the start of the range; one column for each panel.
    series: Floats
    # The error of the integral up to the start of the panel, and up to its end.
    errors_before: Floats
    errors_after: Floats

    @classmethod
    def join(cls, several: Sequence["Panels"]) -> "Panels":
        return cls(*(np.concatenate(part, axis=-1) for part in zip(*several, strict=True)))

    def at(self, panels: Indices, scores: Floats) -> Floats:
        """The integral up to each score, which lies in the given panel."""
        local = 2.0 * (scores - self.starts[panels]) / self.widths[panels] - 1.0
        series = self.series.take(panels, axis=1)
        return np.asarray(chebyshev.chebval(local, series, tensor=False))


def nodes(starts: Floats, widths: Floats) -> Floats:
    """The scores at which a function is read, with a row for each panel."""
    return starts[:, None] + 0.5 * widths[:, None] * (_NODES + 1.0)


def integrate(
    function: Callable[[Floats], Floats],
    noise: Callable[[Floats], Floats],
    breaks: Floats = WHOLE_SCORES,
) -> Panels:
    """The integral of a non-negative function against the normal density, from panels at `breaks`.

    No panel is halved to chase the `noise` of the function. Where the function is NaN, the error
    is the whole normal mass of the panel.
    """
    table = _fit(function, noise, breaks[:-1], np.diff(breaks))
    while len(table) <= len(breaks) + _MOST_HALVINGS:
        starts, widths, errors, allowed = table[:, :4].T
        running = np.cumsum(table[:, 4:].sum(axis=1))
        rough = (errors > _TOLERANCE * running + allowed + _NEGLIGIBLE) & (widths > FINEST)
        if not rough.any():
            break
        halves = 0.5 * widths[rough]
        starts = np.concatenate([starts[rough], starts[rough] + halves])
        table = np.concatenate([table[~rough], _fit(function, noise, starts, np.tile(halves, 2))])
        table = table[table[:, 0].argsort()]
    series = table[:, 4:].T.copy()
    series[0, 1:] += np.cumsum(series.sum(axis=0))[:-1]
    errors = np.cumsum(table[:, 2])
    return Panels(table[:, 0], table[:, 1], series, np.append(0.0, errors[:-1]), errors)


def _fit(
    function: Callable[[Floats], Floats],
    noise: Callable[[Floats], Floats],
    starts: Floats,
    widths: Floats,
) -> Floats:
    """A row for each panel: its start, width, error, error from noise, and own series."""
    scores = nodes(starts, widths)
    density = np.exp(-0.5 * scores**2) / np.sqrt(2.0 * np.pi)
    values = function(scores.ravel()).reshape(scores.shape)
    unknown = ~np.isfinite(values)
    values = np.where(unknown, 0.0, values) * density
    most = widths * density.max(axis=1)
    errors = _CAUTION * widths * np.abs(values @ TO_SERIES[:, -LAST:]).max(axis=1)
    errors += most * unknown.any(axis=1)
    allowed = np.where(unknown.all(axis=1), np.inf, most * noise(starts + 0.5 * widths))
    series = 0.5 * widths[:, None] * (values @ _TO_INTEGRAL)
    return np.column_stack([starts, widths, errors, allowed, series])
