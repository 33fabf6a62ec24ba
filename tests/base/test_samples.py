import numpy as np
import pytest

from otmrm._base.samples import sample_of


@pytest.mark.parametrize("size", [0, 1, 1000])
@pytest.mark.parametrize("layout", [np.array, np.asfortranarray, lambda table: table.astype(int)])
def test_openturns_reads_the_columns_that_were_given(size, layout):
    table = layout(100.0 * np.random.default_rng(0).random((size, 4)))
    first, second = sample_of(table, [3, 0, 3]), sample_of(table + 1, [3, 0, 3])
    assert (first.getSize(), first.getDimension()) == (size, 3)
    assert [list(row) for row in first] == table[:, [3, 0, 3]].tolist()
    assert [list(row) for row in second] == (table[:, [3, 0, 3]] + 1).tolist()
