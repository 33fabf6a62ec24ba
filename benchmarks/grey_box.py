"""Models given as a slow code inside formulas. The codes are formulas that stand for slow ones."""

import math
import time
from dataclasses import replace

import openturns as ot

import otmrm
from benchmarks import field
from benchmarks.common import (
    FEW_SEEDS,
    number,
    percent,
    print_table,
    reliability,
    replicate,
    rms,
    run,
)
from benchmarks.problems import Case

CALLS = 200


def formulas(inputs, **outputs):
    """A symbolic function with named outputs."""
    function = ot.SymbolicFunction(list(inputs), list(outputs.values()))
    function.setOutputDescription(list(outputs))
    return function


def split(case, code, directions, margin, **before):
    """The same case as a grey box. `before` gives the code's inputs that are not the model's."""
    names = list(case.distribution.getDescription())
    after = formulas([*names, *code.getOutputDescription()], margin=margin)
    first = formulas(names, **before) if before else None
    return replace(case, function=otmrm.GreyBoxFunction(code, directions, after, first))


def cable():
    """A cable under snow and wind. Its probability is from importance sampling, to 0.2%."""
    factor = field.lognormal(1.0, 0.05)
    laws = {
        **dict.fromkeys(["kR", "R", "kS"], factor),
        "shape": field.lognormal(0.8, 0.2),
        "snow": field.gumbel(0.72, 0.15),
        "gust": field.lognormal(1.0, 0.25),
        "wind": field.gumbel(0.48, 0.07),
    }
    distribution = ot.JointDistribution(list(laws.values()))
    distribution.setDescription(list(laws))
    case = Case(None, distribution, [1, 1, -1, -1, -1, -1, -1], 7.637e-5)
    code = formulas(["s", "w"], force="0.3 + 0.6 * s^0.8 + 0.4 * w^0.8")
    return split(case, code, [1, 1], "1.7 * kR * R - kS * force", s="shape * snow", w="gust * wind")


def piping():
    resistance = 1.65 * 0.25 * math.tan(math.radians(37.0))
    scale = "2.08e-4 * (d70 / 2.08e-4)^0.39 / (1.33e-6 * k * L / 9.81)^(1 / 3)"
    geometry = "0.91 * (D / L)^(0.04 + 0.28 / ((D / L)^2.8 - 1))"
    code = formulas(["L", "D", "k", "d70"], head=f"L * {resistance!r} * {scale} * {geometry}")
    margin = "m * head - (river - polder - 0.3 * blanket)"
    return split(field.piping(), code, [1, -1, -1, 1], margin)


def chloride():
    depth = "2 * sqrt(50 * diffusion * (0.0767 / 50)^ageing)"
    code = formulas(["cover", "diffusion", "ageing"], share=f"erfc(cover / ({depth}))")
    return split(field.chloride(), code, [-1, 1, -1], "critical - surface * share")


def truss():
    loads = "({} * (P1 + P6) + {} * (P2 + P5) + {} * (P3 + P4))"
    sag = f"{loads.format(36, 100, 140)} / K1 + {loads.format(2, 6, 10)} * sqrt(2) / K2"
    code = formulas(["K1", "K2", *(f"P{node}" for node in range(1, 7))], sag=sag)
    return split(field.truss(), code, [-1, -1] + [1] * 6, "0.12 - sag", K1="E1 * A1", K2="E2 * A2")


def whole(case):
    """The same case, with nothing said of its parts."""
    model = case.function
    return replace(
        case, function=ot.PythonFunction(model.getInputDimension(), 1, func_sample=model)
    )


def figures(build):
    case, start = build(), time.process_time()
    result = run(reliability(case, CALLS))
    interval, p = result.getConfidenceInterval(), case.probability
    lower, upper = interval.getLowerBound()[0] / p, interval.getUpperBound()[0] / p
    return (
        upper - lower,
        (result.getUpperBound() - result.getLowerBound()) / p,
        result.getProbabilityEstimate() / p - 1.0,
        lower <= 1.0 <= upper,
        result.getLowerBound() <= p <= result.getUpperBound(),
        (time.process_time() - start) / result.getCallsNumber(),
    )


def whole_cable():
    return whole(cable())


def row(build):
    interval, bounds, errors, covered, held, cost = replicate(figures, build, seeds=FEW_SEEDS).T
    assert held.all()
    model = build().function
    called = model.getCode() if isinstance(model, otmrm.GreyBoxFunction) else model
    return [
        build.__name__.replace("_", " "),
        f"{called.getInputDimension()} of {model.getInputDimension()}",
        number(interval.mean()),
        number(bounds.mean()),
        percent(rms(errors)),
        f"{covered.sum():.0f} of {FEW_SEEDS}",
        f"{1e3 * cost.mean():.0f}",
    ]


def main():
    header = ["Model", "Inputs called", "95% interval", "Certain bounds", "Error", "Held p"]
    print_table([*header, "ms a call"], map(row, [whole_cable, cable, piping, chloride, truss]))


if __name__ == "__main__":
    main()
