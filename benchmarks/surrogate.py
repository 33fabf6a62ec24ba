"""OpenTURNS' Gaussian process beside otmrm's: ``python -m benchmarks.surrogate``.

Both learn from the 190 evaluations of a guided run, in Gaussian space, and predict 4000
undecided points. It needs OpenTURNS 1.27 or later.
"""

import time

import numpy as np
import openturns as ot

from benchmarks import problems
from benchmarks.common import number, percent, print_table, reliability
from otmrm._learning.surrogate import Setup, Surrogate
from otmrm._measure.arrays import to_gaussian

CASES = {"flood4": problems.flood(4), "toy(6, 1e-3)": problems.toy(6, 1e-3)}


def theirs(points, values, pool):
    """Yields after the fit of the kernel, after a refit under that kernel, and the signs."""
    scores, dimension = ot.Sample(to_gaussian(points)), points.shape[1]
    outputs, kernel = ot.Sample(values[:, None]), ot.MaternModel([4.0] * dimension, 2.5)
    kernel.setNuggetFactor(1e-8)
    for optimize in (True, False):
        fitter = ot.GaussianProcessFitter(
            scores, outputs, kernel, ot.LinearBasisFactory(dimension).build()
        )
        fitter.setOptimizeParameters(optimize)
        fitter.run()
        kernel = fitter.getResult().getCovarianceModel()
        regression = ot.GaussianProcessRegression(fitter.getResult())
        regression.run()
        yield None
    result = regression.getResult()
    ot.GaussianProcessConditionalCovariance(result).getConditionalMarginalVariance(ot.Sample(pool))
    yield np.array(result.getMetaModel()(ot.Sample(pool)))[:, 0] <= 0.0


def ours(points, values, pool):
    setup = Setup.fit(points, values, 0.0)
    yield None
    surrogate = Surrogate(points, values, setup)
    yield None
    yield surrogate.predict(pool)[0] <= surrogate.latent(0.0)


def main():
    ot.TBB.Disable()
    rows = []
    for name, case in CASES.items():
        algo = reliability(case, 190)
        algo.run()
        view = algo._loop.view(None)
        pool = view.undecided.draw(4000, np.random.default_rng(0))
        truth = np.array(case.function(algo._problem.cube.physical(pool)))[:, 0] <= 0.0
        for label, method in (("OpenTURNS", theirs), ("otmrm", ours)):
            stages = [(time.process_time(), None)]
            stages += [
                (time.process_time(), found)
                for found in method(view.points, view.values, to_gaussian(pool))
            ]
            times = 1e3 * np.diff([moment for moment, _ in stages])
            rows.append(
                [name, label, *map(number, times), percent((stages[-1][1] != truth).mean())]
            )
    print_table(
        ["Problem", "Process", "Fit (ms)", "Refit (ms)", "Predict (ms)", "Wrong signs"], rows
    )


if __name__ == "__main__":
    main()
