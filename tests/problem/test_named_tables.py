"""Rows and outputs in tables with names, at every place that takes them."""

from collections import namedtuple

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import configured, holds, python, run

import otmrm
from benchmarks.soak.cases import joint
from benchmarks.soak.tables import FORMS, described

pd = pytest.importorskip("pandas")

ROWS = np.array([[-4.0, 3.0], [1.0, -2.0], [2.0, 4.0], [-5.0, -6.0]])
VALUES = 3.0 + ROWS @ [1.0, 0.2]


class Frame:
    """Names and values as polars gives them: no index, and no `items`."""

    def __init__(self, names, rows):
        self.columns, self._rows = names, rows

    def __array__(self, dtype=None, copy=None):
        return self._rows


def frame(names, rows):
    return pd.DataFrame(rows, columns=names)


every_form = pytest.mark.parametrize(
    "form",
    [
        *FORMS,
        Frame,
        frame,
        lambda *table: frame(*table).astype("Float64"),
        lambda *table: frame(*table).to_dict(),
        lambda *table: frame(*table).itertuples(),
        lambda *table: [row for _, row in frame(*table).iterrows()],
    ],
)


def algorithm(directions=(1, 1), budget=0, names=("a", "b")):
    function = ot.SymbolicFunction(list(names), ["3 + {} + 0.2 * {}".format(*names)])
    law = joint([ot.Normal(0.0, 1.0), ot.Normal(0.0, 3.0)])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, law, directions)
    return configured(algo, budget, otmrm.UniformStrategy())


def kept(result):
    return sorted(np.hstack([result.getInputSample(), result.getOutputSample()]).tolist())


def assert_read(X, Y=VALUES):
    algo = algorithm()
    algo.setInitialSample(X, Y)
    result = run(algo)
    assert kept(result) == sorted(np.column_stack([ROWS, VALUES]).tolist())
    assert holds(result, stats.norm.cdf(-3.0 / np.hypot(1.0, 0.6)))


@every_form
def test_an_initial_sample_is_read_by_name(form):
    assert_read(form(["b", "a"], ROWS[:, ::-1]))


@every_form
def test_told_and_retracted_rows_are_read_by_name(form):
    algo = algorithm(budget=10)
    asked = np.array(algo.ask())
    values = 3.0 + asked @ [1.0, 0.2]
    algo.tell(form(["b", "a"], asked[:, ::-1]), values)
    assert kept(algo.getResult()) == sorted(np.column_stack([asked, values]).tolist())
    with pytest.warns(UserWarning, match="asked"):
        algo.tell(form(["b", "a"], ROWS[:1, ::-1]), VALUES[:1])
    assert [*ROWS[0], VALUES[0]] in kept(algo.getResult())
    algo.retract(form(["b", "a"], ROWS[:1, ::-1]))
    assert [*ROWS[0], VALUES[0]] not in kept(algo.getResult())


def test_other_columns_and_spellings_do_not_matter():
    assert_read(frame([" B ", "A [kN]"], ROWS[:, ::-1]).assign(comment="fine"))


@pytest.mark.parametrize("names", [["u", "v"], ["X0", "X1"], ["x1", "x2"], [0, 1], ["a", "width"]])
def test_names_that_say_nothing_against_it_are_read_by_position(names):
    assert_read(frame(names, ROWS))
    assert_read(described(list(map(str, names)), ROWS))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (frame(["b", "c"], ROWS), "no single name stands for 'a'"),
        (frame(["b_mm", "a_mm"], ROWS), "'b_mm' seems to stand for 'b'"),
        (frame(["a", "a"], ROWS), "no single name"),
        ({"u": ROWS[:, 0], "v": ROWS[:, 1]}, "has the keys"),
        ({"a": ROWS[:, 0], "b": ROWS[1:, 1]}, "different lengths"),
        (np.ma.masked_less(ROWS, -5.5), "NaN"),
        (frame(["a", "b"], ROWS).astype("Float64").shift(), "NaN"),
    ],
)
def test_a_table_in_doubt_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        algorithm().setInitialSample(table, VALUES)


def test_names_that_the_law_and_the_function_order_differently_are_refused():
    with pytest.raises(ValueError, match="different orders"):
        algorithm(names=("X1", "X0")).setInitialSample(described(["X0", "X1"], ROWS), VALUES)


@pytest.mark.parametrize("index", [list("pqrs"), [7, 3, 9, 5], range(4)])
def test_rows_are_paired_by_their_index(index):
    table = frame(["a", "b"], ROWS).assign(y=VALUES).set_axis(index)
    assert_read(table, table.y.iloc[::-1])
    assert_read(table.iloc[::-1], table[["y"]])


def test_outputs_computed_from_a_sorted_table_are_paired_by_position():
    table = frame(["a", "b"], ROWS).iloc[::-1]
    assert_read(table, pd.Series(VALUES[::-1]))


def test_rows_that_pair_in_two_ways_are_refused():
    outputs = pd.Series(VALUES[:2]).iloc[::-1]
    with pytest.raises(ValueError, match=r"Y\.loc\[X\.index\]"):
        algorithm().setInitialSample(frame(["a", "b"], ROWS[:2]), outputs)
    with pytest.raises(ValueError, match="reordered"):
        algorithm().tell(outputs)


@every_form
def test_the_outputs_of_a_system_are_read_by_name(form):
    model = ot.PythonFunction(2, 2, lambda x: [3.0 + x[0], 9.0 + x[1]])
    model.setOutputDescription(["shear", "bending"])
    inputs = ot.RandomVector(ot.Normal(2))
    modes = [ot.CompositeRandomVector(model.getMarginal(index), inputs) for index in range(2)]
    event = ot.UnionEvent([ot.ThresholdEvent(mode, ot.Less(), 0.0) for mode in modes])
    algo = configured(otmrm.MonotonicReliabilityAlgorithm(event, [1, 1]), 0)
    outputs = np.array(model(ROWS))
    algo.setInitialSample(ROWS, form(["bending", "shear"], outputs[:, ::-1]))
    assert kept(run(algo)) == sorted(np.hstack([ROWS, outputs]).tolist())


@pytest.mark.parametrize("form", [pd.Series, lambda row: namedtuple("Row", row)(**row)])
def test_directions_and_domains_are_read_by_name(form):
    algo = algorithm(form({"b": -1, "a": 1}))
    assert list(algo.getDirections()) == [1, -1]
    algo.setMonotonicityDomain(form({"b": (-9.0, 9.0), "a": (-5.0, 5.0)}))
    assert list(algo.getMonotonicityDomain().getUpperBound()) == [5.0, 9.0]
    with pytest.raises(TypeError, match="must be an ot"):
        algo.setMonotonicityDomain(described(["a", "b"], [[-5.0, -1.0], [5.0, 9.0]]))


def test_a_classifier_reads_points_by_the_names_of_its_design():
    design = frame(["a", "b"], np.array([[0.2, 0.9], [0.6, 0.1]])).set_axis(["p", "q"])
    classifier = otmrm.MonotonicSVMClassifier().fit(design, pd.Series({"q": False, "p": True}))
    assert classifier.predict(design[["b", "a"]]).tolist() == [True, False]
    classifier.update({"b": 0.95, "a": 0.5}, True)
    assert classifier.predictProbability([[0.5, 0.95]]) == classifier.predictProbability([[0, 0]])
    started = otmrm.MonotonicSVMClassifier().update({"a": 0.2, "b": 0.9}, True)
    started.update({"b": 0.1, "a": 0.6}, False)
    assert started.predict(design[["b", "a"]]).tolist() == [True, False]


@pytest.mark.slow
def test_pandas_is_not_imported():
    assert python("-c", "import otmrm, sys; sys.exit('pandas' in sys.modules)").returncode == 0
