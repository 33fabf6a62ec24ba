"""Existing runs in tables with names, whose columns and rows come in any order."""

from collections import namedtuple

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks.soak.cases import compared, family, joint, rarity


def described(names, rows):
    sample = ot.Sample(np.ascontiguousarray(rows))
    sample.setDescription(names)
    return sample


def named_tuples(names, rows):
    return list(map(namedtuple("Run", names)._make, rows))


FORMS = [
    described,
    named_tuples,
    lambda names, rows: dict(zip(names, rows.T, strict=True)),
    lambda names, rows: [dict(zip(names, row, strict=True)) for row in rows],
    lambda names, rows: np.rec.fromarrays(rows.T, names=names),
]


def indexed(rng, names, rows, outputs):
    """Tables whose columns map the label of a run to its value, each in an order of its own."""

    def column(values):
        return {f"run {row}": values[row] for row in rng.permutation(len(values))}

    return dict(zip(names, map(column, rows.T), strict=True)), {"result": column(outputs)}


@family
def named_tables(rng):
    size, index = int(rng.integers(2, 5)), stats.norm.isf(rarity(rng))
    names = ["load", "span", "depth", "modulus"][:size]
    # Unequal scales and signs make a row that is read by position a false one.
    scales, signs = 10.0 ** rng.uniform(-1.0, 1.0, size), rng.choice([-1, 1], size)
    weights = signs * rng.dirichlet(np.ones(size)) ** 0.5
    law = joint([ot.Normal(0.0, scale) for scale in scales])
    law.setDescription(names)

    def split(t, closed):
        return stats.norm.cdf(t - index), stats.norm.sf(t - index)

    case = compared(rng, lambda x: index + weights @ (x / scales), law, signs.tolist(), split)
    inputs = scales * (rng.normal(size=(12, size)) - index * weights)
    outputs = np.ravel(case.event.getFunction()(inputs))
    order, form = rng.permutation(size), rng.integers(len(FORMS) + 1)
    table = [names[at] for at in order], inputs[:, order]
    given = (FORMS[form](*table), outputs) if form < len(FORMS) else indexed(rng, *table, outputs)
    case.configure = lambda algo: algo.setInitialSample(*given)
    return case
