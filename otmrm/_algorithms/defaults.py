"""The defaults, as keys of ``ot.ResourceMap``."""

from typing import Any

import openturns as ot

from .._proof.boxes import DEFAULT_CAP

_DEFAULTS: dict[str, bool | int | float] = {
    "MonotonicAlgorithm-DefaultMaximumOuterSampling": 200,
    "MonotonicAlgorithm-DefaultBlockSize": 1,
    "MonotonicAlgorithm-DefaultDirectionCheck": True,
    "MonotonicAlgorithm-DefaultMonotonicityTolerance": 0.0,
    "MonotonicAlgorithm-DefaultShowProgress": False,
    "MonotonicAlgorithm-MaximumBoxesNumber": DEFAULT_CAP,
    "MonotonicAlgorithm-MaximumInputsNumber": 1000,
    "MonotonicAlgorithm-ReportCheckSize": 1_000_000,
    "MonotonicityScreening-DefaultTailProbability": 1e-4,
    "BootstrapBiasCorrection-DefaultReplicatesNumber": 1000,
}
_KINDS = {bool: "Bool", int: "UnsignedInteger", float: "Scalar"}


def register() -> None:
    for key, value in _DEFAULTS.items():
        if not ot.ResourceMap.HasKey(key):
            getattr(ot.ResourceMap, "AddAs" + _KINDS[type(value)])(key, value)


def default(key: str) -> Any:
    # Resetting the map removes the keys.
    register()
    return getattr(ot.ResourceMap, "GetAs" + _KINDS[type(_DEFAULTS[key])])(key)


def draw_seed() -> int:
    """A seed for numpy, so that ``ot.RandomGenerator.SetSeed`` alone fixes a run."""
    high, low = ot.RandomGenerator.IntegerGenerate(2, 2**26)
    return int(high) << 26 | int(low)


register()
