"""Whether two models are known to be the same.

OpenTURNS copies a model to take one of its outputs, so identity is too strict. A pickle can leave
out a parameter, so it is too lax. The objects themselves are compared, part by part.
"""

import functools
import inspect
import pathlib
import threading
import types
from typing import Any

import numpy as np
import openturns as ot

from .._base.introspection import content, evaluation_kind, python_object

_LITERALS = (bool, int, float, complex, str, bytes, range, types.CodeType)
_STATELESS = (type(threading.Lock()), type(threading.RLock()))


def same_model(first: Any, second: Any) -> bool:
    """True only if the two have the same code and state. What cannot be looked into differs."""
    left = [(first, second)]
    # The pairs are held, so that their identifiers are not given to other objects.
    met: dict[tuple[int, int], tuple[Any, Any]] = {}
    while left:
        one, other = pair = left.pop()
        if one is other or (id(one), id(other)) in met:
            continue
        met[id(one), id(other)] = pair
        if type(one) is not type(other):
            return False
        if type(one) in _LITERALS:
            if one != other or (isinstance(one, float) and one.hex() != other.hex()):
                return False
        elif not isinstance(one, ot.Evaluation) or one.getId() != other.getId():
            mine, theirs = _parts(one), _parts(other)
            if mine is None or theirs is None or len(mine) != len(theirs):
                return False
            left += zip(mine, theirs, strict=True)
    return True


def _parts(item: Any) -> list[Any] | None:
    """All that makes up an object; None if some of it may be out of sight."""
    kind = type(item)
    if kind in (list, tuple, set, frozenset):
        return list(item)
    if kind is dict:
        return [*item, *item.values()]
    if isinstance(item, tuple):
        return [*item, getattr(item, "__dict__", None)]
    if kind is np.ndarray or isinstance(item, np.generic):
        data = item.tolist() if item.dtype.hasobject else item.tobytes()
        return [str(item.dtype), item.shape, data]
    if isinstance(item, pathlib.PurePath):
        return [str(item)]
    if kind is types.CellType:
        # A cell is empty while its variable has no value.
        return [] if item == types.CellType() else [item.cell_contents]
    if isinstance(item, _STATELESS):
        return []
    if callable(item) and (parts := _callable_parts(item)) is not None:
        return parts
    if kind.__module__.startswith("openturns.") and hasattr(item, "this"):
        return _stored_parts(item)
    # A class that is made by `object.__new__` has no state but its attributes.
    if kind.__new__ is object.__new__ or kind is types.SimpleNamespace:
        slots = inspect.getmembers(kind, inspect.ismemberdescriptor)
        return [getattr(item, "__dict__", None), *(getattr(item, name, None) for name, _ in slots)]
    return None


def _callable_parts(item: Any) -> list[Any] | None:
    if isinstance(item, types.MethodType):
        return [item.__func__, item.__self__]
    if type(item) is functools.partial:
        return [item.func, item.args, item.keywords]
    if isinstance(item, types.FunctionType):
        # Copies of an object share its functions, except when they come out of a pickle.
        cells = item.__closure__ or ()
        read = [item.__globals__.get(name) for name in _names(item.__code__)]
        defaults = item.__defaults__, item.__kwdefaults__
        return [item.__module__, item.__code__, defaults, vars(item), read, *cells]
    if isinstance(item, ot.Function):
        return [item.getEvaluation()]
    return _evaluation_parts(item) if isinstance(item, ot.Evaluation) else None


def _names(code: types.CodeType) -> list[str]:
    """The global names that code may read, with those of the functions inside it."""
    inner = (_names(part) for part in code.co_consts if isinstance(part, types.CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]


def _evaluation_parts(evaluation: ot.Evaluation) -> list[Any] | None:
    if (kind := evaluation_kind(evaluation)) == "PythonEvaluation":
        behind = python_object(evaluation)
        return None if behind is None else [kind, behind, list(evaluation.getParameter())]
    inner = evaluation.getImplementation()
    if kind == "MemoizeEvaluation":
        return [kind, inner.getEvaluation()]
    if kind == "ComposedEvaluation":
        return [kind, inner.getLeftEvaluation(), inner.getRightEvaluation()]
    if kind == "MarginalEvaluation":
        return [kind, ot.Function(inner.getEvaluation().get()), list(inner.getIndices())]
    if kind == "ParametricEvaluation":
        positions = list(inner.getParametersPositions())
        return [kind, inner.getFunction(), positions, list(inner.getParameter())]
    if kind == "LinearCombinationEvaluation":
        return [kind, list(inner.getFunctionsCollection()), list(inner.getCoefficients())]
    return None


def _stored_parts(item: Any) -> list[Any] | None:
    """An OpenTURNS object is what it stores, unless that includes the pickle of a Python one."""
    text = content(item)
    return None if text is None or 'class="Python' in text else [text, repr(item)]
