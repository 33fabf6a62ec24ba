"""A min-max network with non-negative weights, on Gaussian scores."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._measure.arrays import Floats, to_gaussian
from .classifier import MonotonicClassifier

# These constants were tuned.
_GROUPS = 4
_UNITS = 6
_MOST_POINTS = 1000
# Log-odds for one unit of the network's output.
_GAIN = 100.0
# Gain and iterations. Starting at the full gain lets one group take every point, for good.
_STAGES = ((3.0, 100), (_GAIN, 150))
_PENALTY = 0.03


class MinMaxNetworkClassifier(MonotonicClassifier):
    """Monotone classifier that assumes no shape of the limit state.

    Each unit is an affine function, with non-negative weights, of the standard normal scores of
    the coordinates. The network takes the minimum within each group of units, then the maximum
    over the groups. Both are smoothed, so that every unit gets a gradient.

    Notes
    -----
    The fit takes at most 250 quasi-Newton steps on a penalised logistic loss, from a fixed
    start. It uses the highest failed points and the lowest safe ones, thinned to about 1000.
    Where the evaluations prove a point failed or safe, that overrides the network.

    References
    ----------
    N. Bousquet, "Accelerated Monte Carlo estimation of exceedance probabilities under
    monotonicity constraints", Ann. Fac. Sci. Toulouse Math. 21(3), 2012, section 4.2.

    Examples
    --------
    >>> from otmrm import MinMaxNetworkClassifier
    >>> points = [[0.1, 0.6], [0.6, 0.1], [0.4, 0.9], [0.9, 0.4]]
    >>> classifier = MinMaxNetworkClassifier().fit(points, [True, True, False, False])
    >>> classifier.predict([[0.2, 0.2], [0.8, 0.8]]).tolist()
    [True, False]
    """

    def _learn(self, failed: Floats, safe: Floats, afresh: bool) -> None:
        self._network = train_network(failed, safe) if len(failed) and len(safe) else None

    def _decide(self, points: Floats) -> Floats:
        assert self._network is not None
        return self._network(points)


@dataclass(frozen=True)
class Network:
    """The log-odds of being safe, as a function of points of the cube."""

    weights: Floats
    biases: Floats

    def __call__(self, points: Floats) -> Floats:
        units = self.weights @ to_gaussian(points).T + self.biases
        return _GAIN * _soft_max(-_soft_max(-units.reshape(_UNITS, _GROUPS, -1)))


def train_network(failed: Floats, safe: Floats) -> Network:
    """Fit a network to points of the cube, at least one of each class."""
    stride = -(-(len(failed) + len(safe)) // _MOST_POINTS)
    failed, safe = failed[::stride], safe[::stride]
    signs = np.repeat([-1.0, 1.0], [len(failed), len(safe)])
    scores = to_gaussian(np.concatenate([failed, safe]))
    # Medians, because a point on a face of the cube has a score as far out as -37.
    centre = np.median(scores, axis=0)
    scale = max(np.median(np.abs(scores - centre).max(axis=1)), 1e-6)
    inputs = np.vstack([(scores - centre).T / scale, np.ones(len(signs))])

    # Units that start alike would stay alike. The seed is fixed so that fits repeat.
    start = np.random.default_rng(0).exponential(size=(_UNITS * _GROUPS, len(inputs)))
    # This bias cancels the shift of the smoothing, so the surface starts through the centre.
    start[:, -1] = np.log(_UNITS / _GROUPS)
    least = np.zeros_like(start)
    least[:, -1] = -np.inf
    flat = start.ravel()
    for gain, iterations in _STAGES:
        flat = optimize.minimize(
            _loss,
            flat,
            args=(inputs, signs, gain),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(least.ravel(), np.inf),
            options={"maxiter": iterations, "maxfun": 2 * iterations},
        ).x
    found = flat.reshape(start.shape)
    weights = np.maximum(found[:, :-1], 0.0) / scale
    return Network(weights, (found[:, -1] - weights @ centre)[:, None])


def _soft_max(values: Floats) -> Floats:
    """Log-sum-exp over the first axis, without the overhead of SciPy's."""
    # The ufunc is the faster for one point, and the slower for many.
    if values.shape[-1] == 1:
        return np.logaddexp.reduce(values)
    top = values.max(axis=0)
    return top + np.log(np.exp(values - top).sum(axis=0))


def _loss(flat: Floats, inputs: Floats, signs: Floats, gain: float) -> tuple[float, Floats]:
    """Penalised logistic loss and its gradient. A unit's last parameter is its bias."""
    parameters = flat.reshape(_UNITS * _GROUPS, -1)
    units = (parameters @ inputs).reshape(_UNITS, _GROUPS, -1)
    groups = -_soft_max(-units)
    output = _soft_max(groups)
    margins = gain * signs * output
    slopes = -gain * signs * special.expit(-margins)
    shares = np.exp(2 * groups - output - units)
    gradient = (shares * slopes).reshape(len(parameters), -1) @ inputs.T
    weights = parameters[:, :-1]
    gradient[:, :-1] += _PENALTY * weights
    loss = np.logaddexp(0.0, -margins).sum() + _PENALTY / 2 * (weights**2).sum()
    return loss, gradient.ravel()
