"""Engineering models. The formulas are standard ones, and most laws are our own choice.

Each probability is from importance sampling on 2^20 Sobol points, with a coefficient of variation
of 0.2% or less.
"""

import math

import openturns as ot

from benchmarks.problems import Case

# The relative error of the probabilities, at three standard deviations.
ACCURACY = 0.006


def lognormal(mean, deviation):
    return ot.LogNormalMuSigma(mean, deviation, 0.0).getDistribution()


def gumbel(mean, deviation):
    return ot.GumbelMuSigma(mean, deviation).getDistribution()


def weibull(mean, deviation):
    return ot.WeibullMinMuSigma(mean, deviation, 0.0).getDistribution()


def beta(mean, deviation, low, high):
    return ot.BetaMuSigma(mean, deviation, low, high).getDistribution()


def _model(margin, inputs, probability, correlations=None, domain=None):
    """`inputs` maps each name to its direction and its law; `correlations` pairs of names."""
    names = list(inputs)
    directions, laws = map(list, zip(*inputs.values(), strict=True))
    law = ot.JointDistribution(laws)
    if correlations:
        matrix = ot.CorrelationMatrix(len(names))
        for (first, second), value in correlations.items():
            matrix[names.index(first), names.index(second)] = value
        law = ot.JointDistribution(laws, ot.NormalCopula(matrix))
    law.setDescription(names)
    return Case(ot.SymbolicFunction(names, [margin]), law, directions, probability, domain)


def chloride():
    """Chloride reaches the reinforcement within 50 years, by Fick's law."""
    inputs = {
        "critical": (1, beta(0.6, 0.15, 0.2, 2.0)),
        "surface": (-1, lognormal(2.0, 0.8)),
        "cover": (1, ot.Normal(60.0, 8.0)),
        "diffusion": (-1, ot.Normal(140.0, 28.0)),
        "ageing": (1, beta(0.45, 0.1, 0.0, 1.0)),
    }
    depth = "2 * sqrt(50 * diffusion * (0.0767 / 50)^ageing)"
    margin = f"critical - surface * erfc(cover / ({depth}))"
    domain = {"diffusion": (1e-3, None), "cover": (0.0, None)}
    return _model(margin, inputs, 0.035105, domain=domain)


def piping():
    """Backward erosion under a dike, by Sellmeijer's rule."""
    inputs = {
        "m": (1, lognormal(1.0, 0.12)),
        "L": (1, lognormal(70.0, 7.0)),
        "D": (-1, lognormal(20.0, 3.0)),
        "k": (-1, lognormal(3e-4, 1.5e-4)),
        "d70": (1, lognormal(2.5e-4, 3e-5)),
        "river": (-1, ot.Gumbel(0.3, 2.5)),
        "polder": (1, ot.Normal(0.0, 0.1)),
        "blanket": (1, lognormal(3.0, 0.5)),
    }
    resistance = 1.65 * 0.25 * math.tan(math.radians(37.0))
    scale = "2.08e-4 * (d70 / 2.08e-4)^0.39 / (1.33e-6 * k * L / 9.81)^(1 / 3)"
    geometry = "0.91 * (D / L)^(0.04 + 0.28 / ((D / L)^2.8 - 1))"
    head = "river - polder - 0.3 * blanket"
    return _model(f"m * L * {resistance!r} * {scale} * {geometry} - ({head})", inputs, 0.0023608)


def truss():
    """The 23-bar truss of Lee and Kwak deflects by more than 0.12 m."""
    inputs = {
        "E1": (1, lognormal(2.1e11, 2.1e10)),
        "E2": (1, lognormal(2.1e11, 2.1e10)),
        "A1": (1, lognormal(2e-3, 2e-4)),
        "A2": (1, lognormal(1e-3, 1e-4)),
    } | {f"P{node}": (-1, gumbel(5e4, 7.5e3)) for node in range(1, 7)}
    loads = "({} * (P1 + P6) + {} * (P2 + P5) + {} * (P3 + P4))"
    chords = loads.format(36, 100, 140) + " / (E1 * A1)"
    diagonals = loads.format(2, 6, 10) + " * sqrt(2) / (E2 * A2)"
    return _model(f"0.12 - {chords} - {diagonals}", inputs, 0.001518)


def beam():
    """A cantilever of 6 m deflects by more than 1/325 of its span."""
    inputs = {"load": (-1, ot.Normal(1000.0, 200.0)), "height": (1, ot.Normal(250.0, 37.5))}
    margin = "6000 / 325 - 1.5e-6 * 6000^4 * load / (2.6e4 * height^3)"
    return _model(margin, inputs, 0.0095147, domain={"load": (0.0, None), "height": (1.0, None)})


def slope():
    """An infinite slope of 30 degrees under 5 m of soil, after Tang et al. (2013)."""
    inputs = {"cohesion": (1, lognormal(12.0, 4.8)), "friction": (1, lognormal(30.0, 6.0))}
    margin = "(cohesion + 63.75 * tan(friction * pi_ / 180)) / (21.25 * sqrt(3)) - 1"
    correlations = {("cohesion", "friction"): -math.sqrt(0.5)}
    return _model(margin, inputs, 0.011291, correlations, {"friction": (None, 89.0)})


def correlated_margin():
    """A resistance that tends to grow with its load."""
    inputs = {"R": (1, lognormal(5.0, 5.0)), "S": (-1, lognormal(1.0, 1.0))}
    return _model("R - S", inputs, 0.01693, {("R", "S"): math.log2(1.5)})


def bearing():
    """A strip footing 2 m wide, with the factors of Prandtl and Vesic."""
    inputs = {
        "c": (1, lognormal(20.0, 5.0)),
        "phi": (1, beta(30.0, 3.0, 0.0, 45.0)),
        "weight": (1, lognormal(19.0, 1.0)),
        "load": (-1, gumbel(900.0, 150.0)),
    }
    t = "tan(phi * pi_ / 180)"
    nq = f"(exp(pi_ * {t}) * tan(pi_ * (90 + phi) / 360)^2)"
    margin = f"c * ({nq} - 1) / {t} + weight * ({nq} + 2 * ({nq} + 1) * {t}) - load / 2"
    return _model(margin, inputs, 0.00032044, {("c", "phi"): -0.5})


def run_up():
    """Waves run up to the crest of a dike, by Hunt's rule."""
    inputs = {
        "period": (-1, lognormal(6.0, 0.6)),
        "incline": (-1, lognormal(0.25, 0.01)),
        "height": (-1, weibull(2.0, 0.5)),
        "crest": (1, ot.Normal(8.0, 0.05)),
        "level": (-1, ot.Gumbel(0.3, 1.0)),
    }
    correlations = {("height", "period"): 0.7, ("height", "level"): 0.5, ("period", "level"): 0.35}
    margin = "crest - level - incline * period * sqrt(9.81 * height / (2 * pi_))"
    return _model(margin, inputs, 5.9463e-5, correlations)


def short_column():
    """A short column yields under two moments and an axial force."""
    inputs = {
        "M1": (-1, ot.Normal(250.0, 75.0)),
        "M2": (-1, ot.Normal(125.0, 37.5)),
        "force": (-1, gumbel(2500.0, 500.0)),
        "strength": (1, weibull(40.0, 4.0)),
    }
    margin = "1 - (M1 / 30 + M2 / 15) / strength - (force / (190 * strength))^2"
    return _model(margin, inputs, 0.0063079, {("M1", "M2"): 0.5})
