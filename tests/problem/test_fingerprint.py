"""A journal knows its input laws, down to their rarest parts."""

import json
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import openturns as ot
import pytest
from support import DATA, digest, ends, reliability, run

import otmrm
from benchmarks import problems
from otmrm._problem.cube import Cube
from otmrm._problem.fingerprint import changed_part, fingerprint

Finite = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined


def finite(values, weights):
    return Finite([[float(value)] for value in values], list(weights))


def mixed(rare, weight=1e-9):
    return ot.Mixture([ot.Normal(), rare], [1.0 - weight, weight])


def cut(law, low, high):
    return ot.TruncatedDistribution(law, ot.Interval(low, high))


def linked(copula):
    return ot.JointDistribution([ot.Normal()] * copula.getDimension(), copula)


def correlated(rho):
    return ot.CorrelationMatrix([[1.0, rho], [rho, 1.0]])


def conditional(mean, first=None, second=None):
    link = ot.SymbolicFunction(["x"], [mean, "1 + x / 1000"])
    first = first or ot.Uniform(0.0, 360.0)
    return ot.JointByConditioningDistribution(second or ot.Normal(), first, link)


class Logistic(ot.PythonDistribution):
    """Between `start` and a little further, some mass moves down, and no other level changes."""

    def __init__(self, start, width, moved):
        super().__init__(1)
        self.start, self.width, self.moved = start, width, moved

    def getRange(self):
        return ot.Interval([-40.0], [40.0], [False], [False])

    def computeCDF(self, point):
        x = point[0]
        bump = max(min(x - self.start, self.start + self.width - x), 0.0)
        return 1.0 / (1.0 + math.exp(min(-x - self.moved * bump, 700.0)))


# Each gives a law for 0, and an edited one for 1.
EDITS = {
    "rare weight": lambda k: finite([0, 4, 6], [0.9995, 4.5e-4 - 2e-4 * k, 0.5e-4 + 2e-4 * k]),
    "rare value": lambda k: finite([0, 4, 6 + k], [0.9995, 4.5e-4, 0.5e-4]),
    "rare middle atom": lambda k: finite([0, 1, 2], [0.5, 1e-13 * (1 + k), 0.5]),
    "atom among many": lambda k: finite(np.arange(999) + 1e-3 * k * np.eye(999)[7], [1.0] * 999),
    "added atom": lambda k: mixed(ot.Dirac(0.3)) if k else ot.Normal(),
    "moved atom": lambda k: mixed(ot.Dirac(0.3 + 1e-9 * k)),
    "added component": lambda k: mixed(ot.Normal(0.2, 0.5)) if k else ot.Normal(),
    "weight": lambda k: mixed(ot.Normal(6.0, 1.0), 1e-9 * (1 + 1e-6 * k)),
    "narrow component": lambda k: mixed(ot.Normal(0.3 + 1e-6 * k, 1e-5)),
    "far upper bound": lambda k: cut(ot.Normal(), -5.0, 20.0 + k),
    "far lower bound": lambda k: cut(ot.Normal(), -30.0, 50.0) if k else ot.Normal(),
    "last digits": lambda k: ot.Normal(10.0 + 1e-10 * k, 1.0),
    "lognormal": lambda k: ot.LogNormalMuSigma(3e10, 2e9 * (1 + 1e-10 * k)).getDistribution(),
    "gumbel": lambda k: ot.Gumbel(558.0, 1013.0 + 1e-7 * k),
    "gamma": lambda k: ot.Gamma(2.5 + 1e-9 * k, 1.0),
    "beta": lambda k: ot.Beta(0.5, 3.0 + 1e-9 * k, 0.0, 1.0),
    "student": lambda k: ot.Student(3.0 + 1e-9 * k),
    "uniform": lambda k: ot.Uniform(0.0, 1.0 + 1e-11 * k),
    "poisson": lambda k: ot.Poisson(3.0 + 1e-9 * k),
    "scaled count": lambda k: ot.Binomial(20, 0.4 + 1e-9 * k) * 1.1 + 300.0,
    "histogram": lambda k: ot.Histogram(0.0, [1.0] * 200, 1.0 + 1e-5 * k * np.eye(200)[77]),
    "kernels": lambda k: ot.KernelMixture(ot.Normal(), [0.3], [[0.0], [1.0 + 1e-8 * k], [2.0]]),
    "measured": lambda k: ot.NonCentralStudent(5.0, 0.5 + 1e-4 * k, 0.0),
    "function's tail": lambda k: ot.CompositeDistribution(
        ot.SymbolicFunction(["x"], [f"x + {k} * max(x - 7, 0)"]), ot.Normal()
    ),
    "python, narrow": lambda k: ot.Distribution(Logistic(0.4, 0.01, 0.1 * k)),
    "python, rare": lambda k: ot.Distribution(Logistic(-18.0, 0.5, 0.5 * k)),
    "faint correlation": lambda k: linked(ot.NormalCopula(correlated(1e-12 * k))),
    "correlation": lambda k: linked(ot.NormalCopula(correlated(0.5 + 1e-12 * k))),
    "degrees of freedom": lambda k: ot.Student(5 + 1e-9 * k, [0, 0], [1, 1], correlated(0.5)),
    "clayton": lambda k: linked(ot.ClaytonCopula(2.0 + 1e-9 * k)),
    "measured copula": lambda k: linked(ot.AliMikhailHaqCopula(0.5 + 1e-7 * k)),
}
if hasattr(ot, "JointByConditioningDistribution"):
    EDITS |= {
        "sector": lambda k: conditional(f"{k} * 1e-6 * (x > 100) * (x < 100.01)"),
        "sector's edge": lambda k: conditional(f"(x > 100) * (x < 110 + {k} * 1e-4)"),
        "link's tail": lambda k: conditional(f"x + {k} * max(x - 9, 0)", ot.Normal()),
        "family": lambda k: conditional("x / 100", second=ot.Logistic() if k else None),
    }


def cube(law, sign=1.0):
    law = ot.Distribution(law)
    law = law if law.getDimension() > 1 else ot.JointDistribution([law, ot.Bernoulli()])
    return Cube(ot.Distribution(law), np.array([sign, 1.0]), ["a", "b"])


def recorded(law, sign=1.0):
    return json.loads(json.dumps(fingerprint(cube(law, sign)), allow_nan=False))


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_noticed_either_way_and_the_same_law_is_known(name):
    cubes = [cube(EDITS[name](k), (-1.0) ** len(name)) for k in (0, 1)]
    for own, other in (cubes, cubes[::-1]):
        readings = json.loads(json.dumps(fingerprint(own), allow_nan=False))
        assert changed_part(own, readings) is None
        assert changed_part(other, readings)


@pytest.mark.parametrize("name", EDITS)
def test_a_law_is_known_from_the_readings_of_another_openturns(name):
    """The file was written with OpenTURNS 1.24."""
    readings = json.loads((DATA / "fingerprints-v3.json").read_text())[name]
    assert changed_part(cube(EDITS[name](0)), readings) is None


ROUNDED = 1.0 + 4e-16


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (ot.Normal([0, 0], [1, 1], correlated(0.5)), linked(ot.NormalCopula(correlated(0.5)))),
        (ot.Normal(2), linked(ot.NormalCopula(2))),
        (ot.Exponential(2.0), ot.Gamma(1.0, 2.0)),
        (ot.TruncatedNormal(0.0, 1.0, -2.0, 9.0), cut(ot.Normal(), -2.0, 9.0)),
        (ot.Bernoulli(0.3), finite([1, 0], [3.0, 7.0])),
        (mixed(ot.Gumbel(), 0.25), ot.Mixture([ot.Gumbel(), ot.Normal()], [1.0, 3.0])),
        (ot.LogNormal(24.0, 0.01), ot.LogNormal(24.0 * ROUNDED, 0.01 * ROUNDED)),
        (ot.WeibullMin(3.0, 0.7, 1.0), ot.WeibullMin(3.0 * ROUNDED, 0.7 * ROUNDED, ROUNDED)),
        (ot.Uniform(-1.0, 2.0), ot.Uniform(-ROUNDED, 2.0 / ROUNDED)),
        (ot.Poisson(40.0), ot.Poisson(40.0 * ROUNDED)),
        (linked(ot.GumbelCopula(3.0)), linked(ot.GumbelCopula(3.0 * ROUNDED))),
    ],
)
def test_a_law_that_is_written_or_rounded_otherwise_is_the_same(law, same):
    assert changed_part(cube(same), recorded(law)) is None


def accident(path, edit, budget=30, names="RSA"):
    law = ot.JointDistribution([ot.Normal(10.0, 1.0), ot.Normal(3.0, 1.0), edit])
    law.setDescription(list(names))
    case = problems.symbolic("x0 - x1 - x2", law, None, [1, -1, -1])
    algo = reliability(case, budget, otmrm.UniformStrategy())
    algo.setJournalFile(path)
    return algo


@pytest.mark.filterwarnings("ignore:A budget of")
def test_the_refusal_names_the_input_and_its_advice_keeps_the_calls(tmp_path):
    path, laws = tmp_path / "run.jsonl", EDITS["rare weight"]
    first, data = run(accident(path, laws(0), 8)), path.read_bytes()
    with pytest.raises(
        otmrm.JournalError, match=r"other input laws \(see the atoms of 'A'"
    ) as info:
        accident(path, laws(1)).run()
    assert path.read_bytes() == data
    algo = accident(tmp_path / "new.jsonl", laws(1), 1)
    eval("algo." + str(info.value).rpartition(" with ")[2], {"algo": algo, "otmrm": otmrm})
    assert run(algo).getInputSample()[:8] == first.getInputSample()


@pytest.mark.filterwarnings("ignore:A budget of")
def test_the_law_may_rename_the_inputs_but_not_exchange_them(tmp_path):
    path = tmp_path / "run.jsonl"
    first = run(accident(path, ot.Exponential(), 4))
    assert digest(accident(path, ot.Exponential(), 4, "RSB").getResult()) == digest(first)
    with pytest.raises(otmrm.JournalError, match=r"with inputs \['R', 'S', 'A'\]"):
        accident(path, ot.Exponential(), 4, "RAS").run()


@pytest.mark.filterwarnings("ignore:A budget of")
def test_a_pickle_from_before_the_journal_goes_on_from_it(tmp_path):
    algo = accident(None, ot.Exponential(), 4)
    algo.run()
    for each, budget in ((algo, 6), (twin := pickle.loads(pickle.dumps(algo)), 8)):
        each.setJournalFile(tmp_path / "run.jsonl")
        each.setMaximumCallsNumber(budget)
        each.resume()
    assert digest(twin.getResult()) == digest(run(accident(None, ot.Exponential(), 8)))


def test_a_journal_of_format_2_keeps_its_claims_only_if_its_volumes_are_found_again(tmp_path):
    def opened(k, budget=30):
        return accident(path, EDITS["rare weight"](k), budget)

    path = Path(shutil.copy(DATA / "rare-accident-v2.jsonl", tmp_path))
    assert "No random draw" not in str(opened(0).getResult())
    with pytest.warns(RuntimeWarning, match="a law was edited.*Every call is kept"):
        found = opened(1).getResult()
    assert found.getCallsNumber() == 30
    assert ends(found.getConfidenceInterval()) == (found.getLowerBound(), found.getUpperBound())
    claiming = opened(1)
    claiming.setConvexityPowers([1] * len(claiming.getDirections()))
    with pytest.warns(RuntimeWarning, match="a law was edited"):
        assert "No random draw" in str(claiming.getResult())
    with pytest.warns(RuntimeWarning, match="a law was edited"):
        continued = run(opened(1, 33))
    # From here on the journal has the fingerprint of the edited law.
    assert digest(opened(1, 33).getResult()) == digest(continued)
    with pytest.raises(otmrm.JournalError, match="other input laws"):
        opened(0, 34).run()
