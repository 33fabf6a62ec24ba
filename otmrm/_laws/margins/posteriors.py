"""The law of one parameter given observations: its prior law, weighted by their likelihood."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._measure.arrays import Floats
from .compounds import links, parameters_at
from .law import Law, UnsupportedLaw, conditioned, mixture, with_atoms
from .maps import Image
from .measures import Diffuse
from .quadrature import Quadrature, ladder
from .scans import Curve, jumps
from .scores import Scores

# The scores of the prior at which the likelihood is first looked at, as far as floats follow them.
_SCORES = np.union1d(np.linspace(-37.0, 37.0, 741), np.linspace(-6.0, 6.0, 2401))
# A sum of log-densities is rounded by about this much, and so is the prior's quantile.
_NOISE = 1e-11
# The density is dropped under this share of its peak, which loses under that mass.
_DEPTH, _DROPPED = 1e-30, 1e-20
_MAX_PANELS = 1500
_MAX_DOUBT = 1e-2


def posterior(inner: Any, read: Callable[[Any], Law]) -> Law:
    model = inner.getConditionalDistribution() if hasattr(inner, "computeLikelihood") else inner
    prior, link = read(model.getConditioningDistribution()), model.getLinkFunction()
    observed, observations = model.getConditionedDistribution(), inner.getObservations()

    def log_likelihood(points: Floats) -> Floats:
        logs = np.full(len(points), -np.inf)
        for row, parameters in enumerate(parameters_at(link, points)):
            try:
                observed.setParameter(parameters.tolist())
            # Deep in a tail of the prior, the parameters may be those of no law.
            except (TypeError, ValueError, RuntimeError):
                continue
            logs[row] = observed.computeLogPDF(observations).computeMean()[0]
        return np.where(np.isfinite(logs), len(observations) * logs, -np.inf)

    at_atoms = log_likelihood(prior.values)
    diffuse, caveats = None, prior.caveats
    # All the likelihoods are divided by the largest one, so that none overflows.
    top = at_atoms.max(initial=-np.inf)
    if prior.diffuse:
        cuts, scanned = links(prior.diffuse, link)
        diffuse, top = _weighted(prior.diffuse, log_likelihood, cuts, top)
        caveats += (
            *scanned,
            f"was integrated numerically from its likelihood, scanned at {len(_SCORES):,} points, "
            "with an estimated error that the bounds allow for",
        )
    weighted = Law(diffuse, slack=prior.slack + _NOISE, lost=prior.lost, caveats=caveats)
    weighted = with_atoms(weighted, prior.values, prior.masses * np.exp(at_atoms - top))
    total = weighted.enclose(-np.inf, np.inf, (True, True))[1]
    law = None
    if total > 0.0:
        law = conditioned(mixture([weighted], [0.5 / total]), -np.inf, np.inf, (True, True))
    if law is None or not law.slack + law.lost <= _MAX_DOUBT:
        raise UnsupportedLaw(
            "its observations are too unlikely under its prior law. Give a wider prior law"
        )
    return replace(law, lost=law.lost + _DROPPED * bool(diffuse))


def _weighted(
    prior: Diffuse, log_likelihood: Curve, cuts: Floats, top: float
) -> tuple[Diffuse | None, float]:
    """The prior times the likelihood over exp(top), and that top, which is raised if need be."""
    scores = Scores(prior)

    def logs(points: Floats) -> Floats:
        return log_likelihood(scores.forward(points))

    cuts = scores.of(cuts)
    grid = np.union1d(_SCORES, np.append(cuts, cuts[:-1] + 0.5 * np.diff(cuts)))
    heights = logs(grid)
    if not np.isfinite(heights).any():
        return None, top
    # Many observations make a peak that is narrower than the grid.
    near, found = grid, heights
    for _ in range(12):
        best = int(np.argmax(found - 0.5 * near**2))
        near = np.linspace(near[max(best - 1, 0)], near[min(best + 1, len(near) - 1)], 17)
        if np.ptp(found := logs(near)) < 1.0:
            break
    top = max(top, heights.max(), found.max())

    weights = heights - 0.5 * grid**2
    level = max(weights.max(), (found - 0.5 * near**2).max()) + np.log(_DEPTH)

    def density(points: Floats) -> Floats:
        powers = logs(points) - 0.5 * points**2
        return (powers > level) * np.exp(powers - top) * scores.total / np.sqrt(2.0 * np.pi)

    alive = np.convolve(weights > level, np.ones(3), "same") > 0.0
    steps = jumps(lambda x: np.exp(logs(x) - top), grid, np.exp(heights - top))[0]
    peak = ladder(density, near[8], np.ptp(near), (-np.inf, np.inf))
    # Each stretch of the grid that has mass keeps its ends, and a point in twenty.
    kept = alive & ((np.arange(len(grid)) % 20 == 0) | ~np.roll(alive, 1) | ~np.roll(alive, -1))
    edges = np.unique(np.concatenate([grid[kept], cuts, steps, peak]).clip(*_SCORES[[0, -1]]))
    return Image(Quadrature(density, edges, _NOISE, _MAX_PANELS), scores), top
