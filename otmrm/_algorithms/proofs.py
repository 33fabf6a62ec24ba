"""What some evaluations prove of a problem."""

import numpy as np

from .._loop.assembly import make_proof
from .._measure.arrays import Floats
from .._problem.formula_check import FormulaCheck
from .._problem.problem import Problem
from .._proof.state import Proof


def empty_proof(problem: Problem, cap: int, tolerance: float) -> Proof:
    """A proof under the problem's claim of convexity, if it has one, that has no call yet."""
    powers = np.array(problem.powers, dtype=float) if problem.powers else None
    return make_proof(problem.formulas, problem.question, cap, tolerance, powers)


def proof_of(
    problem: Problem,
    inputs: Floats,
    outputs: Floats,
    cap: int,
    tolerance: float = 0.0,
    measured: bool = True,
) -> Proof:
    """Unless it is `measured`, the proof has its enclosure and no bounds, which is much faster.

    Raises if the formulas have changed, or go wrong where this problem's distribution takes them.
    """
    problem.require_same_formulas()
    proof = empty_proof(problem, cap, tolerance)
    values = problem.call_values(outputs).tolist()
    proof.absorb(list(map(tuple, inputs.tolist())), values, "initial", measured=measured)
    if fault := FormulaCheck().fault(proof):
        raise fault.raised
    return proof
