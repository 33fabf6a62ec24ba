"""A grey box's formulas at the ends of their range, and what may be mistaken for its code."""

import numpy as np
import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from scipy import stats
from support import holds, quantile, reliability, run

import otmrm
from benchmarks.grey_box import formulas
from benchmarks.problems import Case
from benchmarks.soak.cases import joint
from otmrm._proof.extremes import ExtremeReader

INF, NAN = np.inf, np.nan


def reader(margin, seen, ways=(-1.0, 1.0)):
    """For a formula of two outputs, of which u lowers it and v raises it, unless `ways` differ."""
    function = ot.SymbolicFunction(["u", "v"], [margin]).getEvaluation()
    function.setCheckOutput(False)

    def after(inputs, outputs):
        return np.array([function(row)[0] for row in outputs])

    return ExtremeReader(after, np.array(ways), np.array(seen, dtype=float))


def diverging(margin, *scales):
    """A code that gives multiples of its load, which are infinite once that is over 1."""
    names = ["u", "v"][: len(scales)]
    code = ot.PythonFunction(
        1, len(scales), lambda x: [s * x[0] if x[0] < 1 else INF for s in scales]
    )
    code.setDescription(["P", *names])
    model = otmrm.GreyBoxFunction(code, [1], formulas(["R", "P", *names], y=margin))
    law = joint([ot.Uniform(0.8, 0.9), ot.Uniform(0.0, 1.25)])
    return Case(model, law, [1, -1], 0.2)


@pytest.mark.parametrize(
    ("margin", "v", "expected"),
    [
        ("5 - u", 1.0, (-INF, -INF)),
        ("1000 - log(u)", 1.0, (-INF, -INF)),
        ("1000 - 2 * log2(u) + log2(u)", 1.0, (-INF, 760.0)),
        ("5 - 2 * u + u", 1.0, (-INF, -INF)),
        ("5 - 0 * u", 1.0, (5.0, 5.0)),
        ("5 - u / sqrt(1 + u^2)", 1.0, (4.0, 4.0)),
        ("5 - u^2 / (1 + u) / (1 + u)", 1.0, (4.0, 4.0)),
        ("5 - u / (1 + u^8)^0.125", 1.0, (NAN, NAN)),
        ("5 - u / (1 + u^8)^0.125", INF, (NAN, NAN)),
        ("if (u > 1e200, -1, 5 - u)", 1.0, (-INF, -1.0)),
        ("min(5 - u, v)", INF, (-INF, -INF)),
        ("5 - u + v", INF, (NAN, NAN)),
        ("5 - u / v", INF, (NAN, NAN)),
    ],
)
def test_the_value_at_an_infinite_output(margin, v, expected):
    span = reader(margin, [[1.0, 1.0], [2.0, 2.0]]).span(np.empty((1, 0)), np.array([[INF, v]]))
    np.testing.assert_allclose(np.ravel(span), expected)


def test_a_divergence_is_not_read_as_safe_where_the_formula_overflows():
    # Up to the divergence the ratio is under 0.71, and so under R.
    result = run(reliability(diverging("R - u / sqrt(1 + u^2)", 1.0), 10))
    assert 0.1 < result.getLowerBound() < 0.2 < result.getUpperBound() < 0.3
    assert result.checkBounds(20_000).getBinaryQualityMeasure()


def test_infinite_outputs_without_a_limit_are_named():
    with pytest.raises(ValueError, match="infinite outputs in u = inf, v = inf, which pull"):
        reliability(diverging("R - (v - u)", 0.1, 0.2), 10).run()
    with pytest.warns(RuntimeWarning, match="those calls prove nothing"):
        assert holds(run(reliability(diverging("R - exp(u) / (1 + exp(u))", 1.0), 6)), 0.2)


@pytest.mark.parametrize(
    ("margin", "v", "expected"),
    [
        ("v", -0.1, -0.1),
        ("-1 / v", 0.05, -20.0),
        ("-1 / v", -5e-324, NAN),
        ("-1 / v", -0.1, NAN),
        ("v^2", -0.001, NAN),
    ],
)
def test_a_tolerance_is_not_carried_past_a_pole_or_a_turn(margin, v, expected):
    least = reader(margin, [[1.0, 0.1], [1.0, 2.0]]).bound(np.empty((1, 0)), np.array([[1, v]]), 1)
    np.testing.assert_allclose(least, [expected])


@pytest.mark.parametrize("tolerance", [0.25, 0.3])
def test_a_tolerance_that_reaches_a_pole_leaves_the_bounds_true(tolerance):
    code = formulas(["z"], stiffness="max(0.25, z)")
    model = otmrm.GreyBoxFunction(
        code, [1], formulas(["z", "S", "stiffness"], y="1 - S / stiffness")
    )
    law = joint([ot.Uniform(0.0, 2.0), ot.Uniform(0.5, 0.7)])
    algo = reliability(Case(model, law, [1, -1], 0.3), 10)
    algo.setMonotonicityTolerance(tolerance)
    assert holds(run(algo), 0.3)


@pytest.mark.parametrize("chance", [1e-10, 1e-25])
def test_an_output_that_matters_in_a_rare_accident_only(chance):
    after = formulas(["R", "S", "accident", "h"], y="exp(R) - accident * h")
    model = otmrm.GreyBoxFunction(formulas(["S"], h="exp(S)"), [1], after)
    law = joint([ot.Normal(1.0, 1.0), ot.Normal(), ot.Bernoulli(chance)])
    result = run(reliability(Case(model, law, [1, -1, -1], NAN), 6))
    assert holds(result, chance * stats.norm.sf(0.5**0.5))


def factored(made="load"):
    """The code takes the product of two inputs, under that name."""
    code, before = formulas([made], stress=f"2 * {made}"), formulas(["S", "k"], **{made: "S * k"})
    after = formulas(["S", "k", "R", "stress"], margin="R - stress")
    law = joint([ot.Uniform(0.0, 1.0), ot.Uniform(1.0, 3.0), ot.Uniform(3.0, 5.0)])
    return Case(otmrm.GreyBoxFunction(code, [1], after, before), law, [-1, -1, 1], NAN)


def test_a_name_that_the_model_and_the_code_share_limits_both():
    algo = reliability(factored("S"), 6, otmrm.UniformStrategy())
    with pytest.warns(UserWarning, match="limits both"):
        algo.setMonotonicityDomain({"S": (None, 0.9)})
    assert run(algo).getInputSample().getMax()[0] <= 0.9
    assert algo.getMonotonicityDomain().getUpperBound()[0] == 0.9


def table(*names):
    sample = ot.Sample(1, [1.0] * len(names))
    sample.setDescription(names)
    return sample


@pytest.mark.parametrize("method", ["setInitialSample", "tell"])
@pytest.mark.parametrize(
    ("made", "X", "Y", "message"),
    [
        ("load", table("load"), table("margin"), "like the output of the whole model"),
        ("load", [[1.0]], {"Margin": [1.0]}, "like the output of the whole model"),
        ("load", table("S", "k", "R"), table("stress"), r"takes \['load'\] from before"),
        ("S", table("S", "k", "R"), table("stress"), r"takes \['S'\] from before"),
    ],
)
def test_runs_of_the_whole_model_are_refused(made, X, Y, message, method):
    with pytest.raises(ValueError, match=message):
        getattr(reliability(factored(made), 4), method)(X, Y)


def test_the_outputs_of_the_model_are_not_told_for_the_asked_points():
    algo = reliability(factored(), 4)
    algo.ask()
    with pytest.raises(ValueError, match="like the output of the whole model"):
        algo.tell(table("margin"))


def test_a_wider_table_is_read_by_its_names():
    algo, inputs = reliability(factored(), 0), table("S", "k", "R", "load")
    with pytest.warns(UserWarning, match="false if Y holds the outputs of the whole model"):
        algo.setInitialSample(inputs, [[2.0]])
    algo.setInitialSample(inputs, {"margin": [-1.0], "stress": [2.0]})
    assert run(algo).getOutputSample()[0, 0] == 2.0


@pytest.mark.parametrize("kind", ["plain", "grey", "median"])
def test_the_policy_failure_is_advised_only_where_it_is_taken(kind):
    code = ot.PythonFunction(1, 1, lambda x: [NAN if abs(x[0]) > 0.1 else x[0]])
    code.setDescription(["S", "h"])
    grey = otmrm.GreyBoxFunction(code, [1], formulas(["S", "h"], y="h - 1"))
    case = Case(grey if kind == "grey" else code, ot.Normal(), [1], 0.5)
    algo = (quantile if kind == "median" else reliability)(case, 10, otmrm.UniformStrategy())
    with pytest.raises(otmrm.ModelEvaluationError) as caught:
        algo.run()
    algo.setFailedEvaluationPolicy("skip")
    algo.resume()
    for text in (str(caught.value), str(algo.getResult())):
        assert "diverges" in text
        assert ('"failure"' in text) == (kind == "plain")
