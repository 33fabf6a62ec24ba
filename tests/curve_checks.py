"""What the tests of curves read from a result, and ask of it."""

import numpy as np


def rows(interval):
    return np.array([interval.getLowerBound(), interval.getUpperBound()]).T


def digest(result):
    parts = result.getInputSample(), result.getProbabilityEstimates()
    return [np.array(each).tolist() for each in (*parts, rows(result.getConfidenceBand()))]


def assert_holds(result, truth):
    """A band that is false at a risk of 1e-4 is no bad luck."""
    assert result.getBounds().contains(truth)
    assert result.getConfidenceBand(1 - 1e-4).contains(truth)
    columns = np.column_stack(
        [
            rows(result.getBounds()),
            rows(result.getConfidenceBand()),
            result.getProbabilityEstimates(),
        ]
    )
    assert (np.diff(columns[:, [0, 2, 4, 3, 1]], axis=1) >= 0.0).all()
    assert (np.diff(columns, axis=0) * np.sign(truth[-1] - truth[0]) >= 0.0).all()
