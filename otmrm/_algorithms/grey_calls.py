"""What the calls of a grey box's code prove, outside a run."""

from .._measure.arrays import Floats
from .._problem.formula_check import FormulaCheck
from .._problem.problem import Problem
from .._proof.grey.state import GreyProof


def grey_proof(
    problem: Problem,
    calls: Floats,
    outputs: Floats,
    cap: int,
    tolerance: float,
    bounded: bool = True,
) -> GreyProof:
    """Unless `bounded` it has the enclosure alone, which is much faster.

    Raises if the formulas go wrong where this problem's distribution takes them.
    """
    formulas, points = problem.grey, list(map(tuple, calls.tolist()))
    assert formulas
    proof = GreyProof(formulas, problem.quantity, cap, tolerance)
    if proof.take(points, outputs.tolist(), "initial"):
        if fault := FormulaCheck().fault(proof):
            raise fault.raised
        if bounded:
            proof.certain.update(proof.enclosure)
    return proof
