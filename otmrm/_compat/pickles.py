"""The modules under which pickles of formats 1 and 2 name their classes."""

import sys

_PUBLIC = (
    "bootstrap",
    "comparison",
    "expectation",
    "quantile",
    "reliability",
    "reliability_result",
    "screening",
)
_MOVED = {
    "_public": "otmrm",
    **{f"_public.{name}": "otmrm" for name in _PUBLIC},
    "_public.comparison_result": "otmrm._comparison.result",
    "_evaluation": "otmrm",
    "_evaluation.errors": "otmrm._base.errors",
    "_evaluation.model": "otmrm._model.calls",
    "_problem.persalys": "otmrm._model.persalys",
}


def alias_old_modules() -> None:
    """Make the old names importable, once the whole package is."""
    sys.modules.update({f"otmrm.{old}": sys.modules[new] for old, new in _MOVED.items()})
