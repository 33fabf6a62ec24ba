"""Design values: a least dimension, a remaining life and a median capacity."""

import math

import openturns as ot

import otmrm

# A reliability index of 3.7.
TARGET = 1.078e-4


def girder(flange=32.0, age=50.0):
    """A steel girder that corrodes: its model, the law of its inputs, and their directions.

    The slow code gives the moment of resistance from the depth of corrosion, the yield stress and
    two thicknesses. By importance sampling, within 0.4% on the probability, the target is met at 50
    years from a flange of 33.17 mm, and with a flange of 32 mm until 45.6 years.
    """

    def lognormal(median, dispersion):
        return ot.LogNormal(math.log(median), dispersion)

    inputs = {
        "flange": (ot.Dirac(flange), 1),
        "age": (ot.Dirac(age), -1),
        "rate": (lognormal(0.06, 0.45), -1),
        "exponent": (lognormal(0.75, 0.06), -1),
        "stress": (lognormal(390.0, 0.07), 1),
        "deviation": (ot.Normal(0.0, 0.6), 1),
        "web": (ot.Normal(16.0, 0.5), 1),
        "resistance_error": (lognormal(1.0, 0.06), 1),
        "load_error": (lognormal(1.0, 0.08), -1),
        "dead": (lognormal(1000.0, 0.07), -1),
        "traffic": (ot.GumbelMuSigma(1100.0, 190.0).getDistribution(), -1),
    }
    names, (laws, directions) = list(inputs), zip(*inputs.values(), strict=True)
    law = ot.JointDistribution(list(laws))
    law.setDescription(names)
    before = ot.SymbolicFunction(
        names, ["loss", "plate"], "loss := rate * age^exponent; plate := flange + deviation"
    )
    code = ot.SymbolicFunction(
        ["loss", "stress", "plate", "web"],
        ["moment"],
        "var left := max(web - 2 * loss, 0);"
        "var flanges := 308000 * max(plate - 2 * loss, 0);"
        "moment := 1e-6 * stress * (flanges + 180625 * left * sqrt(min(1, left / 12)))",
    )
    after = ot.SymbolicFunction(
        [*names, "moment"],
        ["margin"],
        "margin := resistance_error * moment - load_error * (dead + traffic)",
    )
    return otmrm.GreyBoxFunction(code, [-1, 1, 1, 1], after, before), law, list(directions)
