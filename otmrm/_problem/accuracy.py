"""What callers of `make_axis` used to add to a law's error. The laws now bound their own."""

import openturns as ot


def lost_mass(law: ot.Distribution) -> float:
    return 0.0
