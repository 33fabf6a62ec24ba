"""The two laws of a ratio, which OpenTURNS does not show to Python."""

import os
import tempfile

import openturns as ot

from ..._base.introspection import class_name, formulas

RATIO = "RatioDistribution"


def divisor(factor: ot.Distribution) -> ot.Distribution | None:
    """The law of X, if this is that of 1 / X. Older versions of OpenTURNS divide in that way."""
    if class_name(factor) != "CompositeDistribution":
        return None
    inner = factor.getImplementation()
    function = inner.getFunction()
    symbolic = class_name(function.getEvaluation()) == "SymbolicEvaluation"
    return inner.getAntecedent() if symbolic and formulas(function) == ["x->1.0/x"] else None


def operands(ratio: ot.Distribution) -> tuple[ot.Distribution, ot.Distribution] | None:
    """The numerator and the denominator; None if they cannot be had.

    A product is stored like a ratio, and has accessors. So the ratio is read back as a product.
    """
    product = ot.Distribution()
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "ratio.xml")
        try:
            study = _study(path)
            study.add("ratio", ratio)
            study.save()
            with open(path, encoding="utf-8") as file:
                before, _, after = file.read().rpartition(f'class="{RATIO}"')
            with open(path, "w", encoding="utf-8") as file:
                file.write(f'{before}class="ProductDistribution"{after}')
            study = _study(path)
            study.load()
            study.fillObject("ratio", product)
            inner = product.getImplementation()
            left, right = inner.getLeft(), inner.getRight()
        # Storing a law written in Python may raise anything.
        except Exception:
            return None
    return (left, right) if repr(ratio).endswith(f"left={left!r} right={right!r}") else None


def _study(path: str) -> ot.Study:
    study = ot.Study()
    study.setStorageManager(ot.XMLStorageManager(path))
    return study
