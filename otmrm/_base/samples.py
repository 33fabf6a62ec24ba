"""Hand large arrays to OpenTURNS quickly."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
import openturns as ot
from numpy.typing import NDArray


def sample_of(table: NDArray[np.float64], columns: Sequence[int]) -> ot.Sample:
    """Some columns of a table, as a sample.

    ``ot.Sample(array)`` takes from 3 to 70 times as long as a simple formula does on that sample,
    depending on the version. So the values are written into the memory of a new sample instead.
    """
    table, sample = np.asarray(table, dtype=float), ot.Sample(len(table), len(columns))
    if not len(table) or not columns:
        return sample
    # The view is held, so that the address stays valid even if it is that of a copy.
    view = np.asarray(sample)
    layout = view.__array_interface__ | {"data": (view.ctypes.data, False)}
    memory = np.asarray(SimpleNamespace(__array_interface__=layout))
    # In its default mode, NumPy would write to a buffer first.
    np.take(table, columns, axis=1, out=memory, mode="wrap")
    if view.flags.owndata or np.array(sample[-1]).tobytes() != table[-1, columns].tobytes():
        return ot.Sample(np.ascontiguousarray(table[:, columns]))
    return sample
