"""The modules under which pickles of format 1 name their classes."""

import sys

import otmrm

from ._comparison import result as comparison_result

for _name in (
    "bootstrap",
    "comparison",
    "expectation",
    "quantile",
    "reliability",
    "reliability_result",
    "screening",
):
    sys.modules[f"{__name__}.{_name}"] = otmrm
sys.modules[f"{__name__}.comparison_result"] = comparison_result
