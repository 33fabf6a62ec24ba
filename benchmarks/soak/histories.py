"""Families in which the calls have a history: an earlier journal, no value, or a shared program."""

import shutil
import tempfile
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks.common import sized
from benchmarks.soak.cases import Case, compared, family, joint, rarity


@family
def edited_laws(rng):
    """A rare accident was less likely, or milder, when the journal was begun."""
    chance, size = 10.0 ** -rng.uniform(3.0, 10.0), rng.uniform(6.0, 12.0)
    capacity, atom = size + rng.uniform(-2.0, 2.0), rng.random() < 0.5

    def law(chance, size):
        accident = ot.Dirac(size) if atom else ot.Normal(size, 1.0)
        return joint([ot.Mixture([ot.Normal(), accident], [1.0 - chance, chance]), ot.Normal()])

    def event(law):
        margin = ot.SymbolicFunction(["a", "b"], [f"{capacity!r} - a - b"])
        output = ot.CompositeRandomVector(margin, ot.RandomVector(law))
        return ot.ThresholdEvent(output, ot.Less(), 0.0)

    change = 1.0 - 0.9 * 10.0 ** -rng.uniform(0.0, 5.0)
    before = law(change * chance, size) if rng.random() < 0.5 else law(chance, change * size)
    seed = int(rng.integers(2**31))

    def configure(algo):
        with tempfile.TemporaryDirectory() as folder:
            earlier = otmrm.MonotonicReliabilityAlgorithm(event(before), [-1, -1])
            for each in (earlier, algo):
                each.setJournalFile(Path(folder, "journal"))
            ot.RandomGenerator.SetSeed(seed)
            sized(earlier, 20, otmrm.UniformStrategy(), 5).run()
            try:
                algo.run()
            except otmrm.JournalError:
                algo.setInitialSample(*otmrm.ReadJournal(algo.getJournalFile()))
                algo.setJournalFile(None)
            else:
                raise AssertionError("the journal of another law was accepted")

    scores = (capacity - np.array([0.0, size])) / np.sqrt([2.0, 1.0 if atom else 2.0])
    truth = stats.norm.sf(scores) @ [1.0 - chance, chance]
    return Case(event(law(chance, size)), [-1, -1], truth, configure=configure)


@family
def divergences(rng):
    """The solver gives no value beyond some depth of failure, which may be 0."""
    size, index = int(rng.integers(2, 5)), stats.norm.isf(rarity(rng))
    weights, depth = rng.dirichlet(np.ones(size)) ** 0.5, rng.choice([0.0, 0.3, 1.0])
    policy = str(rng.choice(["skip", "failure"]))

    def model(x):
        return margin if (margin := index + weights @ x) > -depth else np.nan

    def split(t, closed):
        return stats.norm.cdf([t - index, index - t])

    def configure(algo):
        algo.setFailedEvaluationPolicy(policy)
        # In a longer run, so many calls in a row could diverge that the model would seem down.
        algo.setMaximumCallsNumber(22)

    case = compared(rng, model, ot.Normal(size), [1] * size, split)
    return replace(case, split=None, configure=configure)


def coupling_models(rng):
    """Persalys drives a program through files, in four threads."""
    import persalys

    folder, index = tempfile.mkdtemp(), stats.norm.isf(rarity(rng))
    template, program = Path(folder, "template"), Path(folder, "program")
    template.write_text("@R @S")
    program.write_text("""awk '{ printf "g %.17g", $1 - $2 }' input > output; sleep 0.01""")
    given, read = persalys.CouplingInputFile(str(template)), persalys.CouplingOutputFile("output")
    given.setConfiguredPath("input")
    given.setVariables(["R", "S"], ["@R", "@S"], ["", ""])
    read.setVariables(["g"], ["g"], [0], [0], [0])
    step = persalys.CouplingStep(f"sh {program}", [given], [], [read])
    model = persalys.CouplingPhysicalModel("model", [step])
    model.setDistribution("R", ot.Normal(2.0 + index, 0.6))
    model.setDistribution("S", ot.Normal(2.0, 0.8))

    # The default argument keeps the model for as long as the case.
    def configure(algo, kept=model):
        algo.setBlockSize(4)
        algo.setMaximumCallsNumber(24)
        algo.setExecutor(ThreadPoolExecutor(4))

    weakref.finalize(configure, shutil.rmtree, folder)
    state = persalys.LimitState("failure", model, "g")
    return Case(state, [1, -1], stats.norm.sf(index), configure=configure)


if find_spec("persalys"):
    family(coupling_models)
