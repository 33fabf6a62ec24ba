"""One surrogate for each piece of a model that is monotone in part, on one scale of latents."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, to_cube
from .surrogate import Surrogate, finite_span

# The step of a finite difference, as a share of the steepness.
_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class PieceFit:
    """What is known of one piece."""

    # The columns on which it varies.
    columns: Flags
    # None if its values say nothing but that they are all near the `typical` one.
    surrogate: Surrogate | None
    typical: float
    # Whether the surrogate knows values, and not signs alone.
    valued: bool


class PiecewiseSurrogate(Surrogate):
    """Latent values are ``asinh((value - centre) / unit)`` in every piece, or those of signs."""

    def __init__(
        self,
        pieces: Sequence[PieceFit],
        piece_of: Callable[[Floats], Indices],
        centre: float,
        values: Floats,
        scores: Floats,
    ) -> None:
        self._pieces, self._piece_of, self._centre = pieces, piece_of, centre
        # Several pieces may share one fit, which then takes all their points at once.
        first = {id(piece): number for number, piece in reversed(list(enumerate(pieces)))}
        self._first_alike = np.array([first[id(piece)] for piece in pieces])
        gaps, self.span = np.abs(values - centre), finite_span(values)
        self._unit = float(np.quantile(gaps[np.isfinite(gaps) & (gaps > 0.0)], 0.9))
        self.steepness = self._steepness(scores) or 1.0

    def latent(self, values: Floats | float) -> Floats:
        return np.arcsinh((np.asarray(values) - self._centre) / self._unit)

    def value(self, latents: Floats | float) -> Floats:
        return self._centre + self._unit * np.sinh(np.clip(latents, -300.0, 300.0))

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._flat(scores), np.full(len(scores), _DIFFERENCE)
        for piece, surrogate, rows, local in self._each(scores):
            own, spread = surrogate.predict(local)
            mean[rows], stretch = self._common(piece, own)
            deviation[rows] = np.maximum(spread * stretch, 1e-12)
        return mean, deviation

    def mean(self, scores: Floats) -> Floats:
        mean = self._flat(scores)
        for piece, surrogate, rows, local in self._each(scores):
            mean[rows] = self._common(piece, surrogate.mean(local))[0]
        return mean

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        mean, gradient = self._flat(scores), np.zeros(scores.shape)
        for piece, surrogate, rows, local in self._each(scores):
            own, slopes = surrogate.slope(local)
            mean[rows], stretch = self._common(piece, own)
            gradient[np.ix_(rows, piece.columns)] = slopes * stretch[:, None]
        return mean, gradient

    def variance_of_mean(self, scores: Floats) -> float:
        variance = 0.0
        for piece, surrogate, _, local in self._each(scores):
            stretch = self._common(piece, surrogate.mean(local))[1].sum() / len(scores)
            variance += stretch**2 * surrogate.variance_of_mean(local)
        return variance

    def _flat(self, scores: Floats) -> Floats:
        typical = self.latent(np.array([piece.typical for piece in self._pieces])).clip(-50.0, 50.0)
        return typical[self._piece_of(to_cube(scores))]

    def _each(self, scores: Floats) -> Iterator[tuple[PieceFit, Surrogate, Flags, Floats]]:
        numbers = self._first_alike[self._piece_of(to_cube(scores))]
        for number in np.unique(numbers):
            piece, rows = self._pieces[number], numbers == number
            if piece.surrogate:
                yield piece, piece.surrogate, rows, scores[np.ix_(rows, piece.columns)]

    def _common(self, piece: PieceFit, own: Floats) -> tuple[Floats, Floats]:
        """A piece's own latents on the common scale, and the slope of that change."""
        if not piece.valued or piece.surrogate is None:
            return own, np.ones(len(own))
        step = _DIFFERENCE * piece.surrogate.steepness
        here, beyond = self.latent(piece.surrogate.value(np.array([own, own + step])))
        return here, (beyond - here) / step
