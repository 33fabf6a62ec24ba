"""What some evaluations prove, outside a run."""

from .._loop.assembly import make_proof
from .._measure.arrays import Floats
from .._problem.formula_check import FormulaCheck
from .._problem.problem import Problem
from .._proof.state import Proof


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
    proof = make_proof(problem.formulas, problem.question, cap, tolerance)
    values = problem.call_values(outputs).tolist()
    proof.absorb(list(map(tuple, inputs.tolist())), values, "initial", measured=measured)
    if fault := FormulaCheck().fault(proof):
        raise fault.raised
    return proof
