"""Give a worker the caller's values of the module and class variables that a model reads.

A pickle names an importable function or class, and the worker imports it afresh. Whatever the
script has changed there is lost. So the caller describes each variable, and the worker compares it
with its own. It takes the caller's value if that is safe, and otherwise reports the difference.
"""

import contextlib
import ctypes
import enum
import hashlib
import importlib
import io
import os
import pickle
import sys
import types
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.introspection import content
from .._model.sameness import same_model
from .per_process import looks_per_process, per_process_names
from .pickling import with_globals
from .reach import Reach, attributes_of, blocks, is_special
from .seeds import GENERATORS

# Values travel with every call. Larger ones are only compared, by a digest.
_LARGEST_BYTES = 1 << 22
# Larger or deeper containers are compared and replaced whole.
_MOST_PARTS = 200
_DEEPEST = 8
# No more containers are opened once the pickles of their parts come to this size.
_MOST_BYTES = 1 << 25
_SCALARS = (bool, int, float, str)
_DESCRIPTORS = (staticmethod, classmethod, property)
_MISSING = object()


class Response(enum.Enum):
    """What a worker does about a variable whose value is not the caller's."""

    TAKE = enum.auto()
    REPORT = enum.auto()
    IGNORE = enum.auto()


@dataclass(frozen=True)
class Value:
    """The description of one of the caller's objects."""

    response: Response
    outline: str = ""
    # Its pickle, unless it has none or a large one. The digest is that of a large one.
    data: bytes | None = None
    digest: str | None = None
    # If the worker's object has the same outline, these are dealt with one by one.
    parts: "dict[Any, Value] | None" = None


@dataclass(frozen=True)
class Namespace:
    """The variables of a module, or of the class that has this qualified name in it."""

    module: str
    class_name: str
    values: dict[str, Value]
    # The worker does not import a module that the model can do without.
    imported_late: bool
    # Names that the model reads and the caller lacks here. A worker may have them from earlier.
    absent: tuple[str, ...] = ()


class Describer:
    """The caller's side."""

    def __init__(self, reach: Reach, initializer: Reach, script: bool, local: bool) -> None:
        """With `script`, the workers use their own `__main__`. A cluster's are not `local`."""
        self._reach, self._initializer = reach, initializer
        self._script, self._local = script, local
        self._bytes_left = _MOST_BYTES

    def namespaces(self, forked: bool) -> Iterator[Namespace]:
        reach = self._reach
        for owner, names in reach.variables.items():
            is_class = isinstance(owner, type)
            module = sys.modules.get(owner.__module__ if is_class else owner.__name__)
            path = owner.__qualname__ if is_class else ""
            if not module or _find(module, path) is not owner:
                continue
            is_script = module.__name__ == "__main__"
            if is_script and not (self._script or reach.reads_script):
                continue
            # A forked worker does not run the script again.
            unique = set() if is_script and forked else per_process_names(module)
            members = vars(owner)
            values = {
                name: self._describe(name, members[name], bool({name, path} & unique))
                for name in sorted(names & members.keys())
                if (module.__name__, name) not in reach.counters
            }
            absent = tuple(sorted(reach.words - reach.assigned - members.keys()))
            yield Namespace(
                module.__name__, path, values, module.__name__ in reach.imported, absent
            )
        # Of an installed package, only the constants in plain sight are compared.
        for module in sorted(reach.libraries, key=lambda module: module.__name__):
            values = {
                name: Value(Response.REPORT, _outline(value), pickle.dumps(value))
                for name, value in vars(module).items()
                if type(value) in _SCALARS and not name.startswith("_")
            }
            yield Namespace(module.__name__, "", values, module.__name__ in reach.imported)

    def _describe(self, name: Any, item: Any, unique: bool, above: tuple[Any, ...] = ()) -> Value:
        response = self._response(name, item, unique)
        if response is Response.IGNORE or any(item is other for other in above):
            return Value(Response.IGNORE)
        data, digest = self._pickled(item), None
        opens = self._opens(item, must=data is None or unique)
        if data and len(data) > _LARGEST_BYTES:
            data, digest = None, _digest(item)
        value = Value(response, _outline(item), data, digest)
        parts = _parts(item) if opens and len(above) < _DEEPEST else None
        # At worst, each part costs as much as the whole.
        cost = len(data or b"") * len(parts or ())
        if parts is None or len(parts) > _MOST_PARTS or cost > self._bytes_left:
            # A setting may hide in a container that can be neither opened nor pickled.
            return replace(value, digest="unknown") if opens and not (data or digest) else value
        described = {k: self._describe(k, x, unique, (*above, item)) for k, x in parts.items()}
        self._bytes_left -= sum(len(part.data or b"") for part in described.values())
        value = replace(value, parts=described)
        return _reported(value) if response is Response.REPORT else value

    def _opens(self, item: Any, must: bool) -> bool:
        """Whether the parts of an object are dealt with one by one. A library's is taken whole."""
        if type(item) in (list, tuple):
            return must
        if type(item) is types.FunctionType:
            return self._reach.is_users(item.__module__)
        plain = type(item) in (dict, types.SimpleNamespace, *_DESCRIPTORS)
        return plain or self._reach.is_users(type(item).__module__)

    def _response(self, name: Any, item: Any, unique: bool) -> Response:
        reach, prepared = self._reach, self._initializer
        # Generators are seeded for each call, and the environment is dealt with apart.
        source = (
            item.__self__ if type(item) in (types.MethodType, types.BuiltinMethodType) else item
        )
        if isinstance(source, GENERATORS) or item is os.environ or _is_rewritten(item):
            return Response.IGNORE
        if unique and _may_name_a_process(item):
            return Response.IGNORE if looks_per_process(item) else Response.REPORT
        # Such a variable may be a setting, or tell what this very process has set up.
        if name in reach.assigned and name in reach.words:
            return Response.REPORT
        if name in prepared.assigned or name in prepared.words:
            return Response.IGNORE if item is None else Response.REPORT
        # A cluster's workers may have been prepared in ways that cannot be seen from here.
        return Response.REPORT if item is None and not self._local else Response.TAKE

    def _pickled(self, item: Any) -> bytes | None:
        if self._script and not _is_handle(item):
            # Unlike cloudpickle, this refers to the script's classes and functions by their names.
            with contextlib.suppress(Exception):
                return pickle.dumps(item)
        return _pickled(item)


class Installer:
    """The worker's side. `differences` names the variables that are left unlike the caller's."""

    def __init__(self) -> None:
        self.differences: list[str] = []
        self.changed = False
        # What this worker has set up for itself. It is in doubt only if a setting then changes.
        self._set_up: list[str] = []

    def install(self, namespaces: list[Namespace]) -> None:
        # A value may bring in a module that was not needed before.
        left = list(namespaces)
        while ready := [each for each in left if each.imported_late or each.module in sys.modules]:
            left = [each for each in left if each not in ready]
            for namespace in ready:
                for owner in _owners(namespace):
                    self._fill(owner, namespace)
        if self.changed:
            self.differences += self._set_up

    def _fill(self, owner: Any, namespace: Namespace) -> None:
        prefix = f"{namespace.module}.{namespace.class_name}".rstrip(".")
        own = owner if type(owner) is dict else vars(owner)
        for name, value in namespace.values.items():
            self._merge(value, owner, name, own.get(name, _MISSING), f"{prefix}.{name}")
        for name in own.keys() & namespace.absent:
            if not is_special(name) and not isinstance(own[name], types.ModuleType):
                self.differences.append(f"{prefix}.{name}")

    def _merge(self, value: Value, holder: Any, key: Any, own: Any, label: str) -> None:
        if value.response is Response.IGNORE:
            return
        alike = own is not _MISSING and _outline(own) == value.outline
        parts = _parts(own) if alike and value.parts is not None else None
        # The worker's object may have gained attributes in its calls, which a new one would lack.
        if parts is not None and value.parts is not None and not _has_surplus(own, parts, value):
            self._set_up += [f"{label}.{name}" for name in parts.keys() - value.parts.keys()]
            for name, part in value.parts.items():
                self._merge(part, own, name, parts.get(name, _MISSING), f"{label}.{name}")
        elif value.outline == _outline(None) and own is not _MISSING and _pickled(own) is None:
            self._set_up.append(label)
        elif not self._settle(value, holder, key, own, alike):
            self.differences.append(label)

    def _settle(self, value: Value, holder: Any, key: Any, own: Any, alike: bool) -> bool:
        """Leave the variable equal to the caller's if possible, and say whether it is."""
        if value.data is None:
            # Nothing more can be known of two locks, or two connections.
            return alike and value.digest in (None, value.digest and _digest(own))
        try:
            new, data = pickle.loads(value.data), _pickled(own)
            if alike and (data == value.data or same_model(new, own)):
                return True
            if own is not _MISSING and (
                value.response is Response.REPORT or _is_path_elsewhere(new, own)
            ):
                return False
            # The pickle of a function is its name, which here may stand for other code.
            if _outline(new) != value.outline:
                return False
            _assign(holder, key, new)
        except Exception:
            return False
        self.changed = True
        return True


def _reported(value: Value) -> Value:
    parts = value.parts and {key: _reported(part) for key, part in value.parts.items()}
    return replace(
        value,
        response=Response.REPORT if value.response is Response.TAKE else value.response,
        parts=parts,
    )


def _find(module: types.ModuleType, path: str) -> Any:
    found: Any = module
    for name in filter(None, path.split(".")):
        found = getattr(found, name, None)
    return found


def _owners(namespace: Namespace) -> list[Any]:
    """The worker's class, or the dictionaries that hold the variables of its module."""
    try:
        module = importlib.import_module(namespace.module)
    except ImportError:
        # If the model needs the module, its call will say so.
        return []
    if namespace.class_name:
        return list(filter(None, [_find(module, namespace.class_name)]))
    # A spawned worker runs the script in one dictionary, and gives `__main__` a copy of it.
    found = [vars(module)]
    for item in list(vars(module).values()) if namespace.module == "__main__" else []:
        for member in vars(item).values() if isinstance(item, type) else [item]:
            if type(member) is types.FunctionType and member.__module__ == "__mp_main__":
                found.append(member.__globals__)
    named = (each for each in found if each["__name__"] in (module.__name__, "__mp_main__"))
    return list({id(each): each for each in [vars(module), *named]}.values())


def _parts(item: Any) -> dict[Any, Any] | None:
    """What an object holds, by key; None if some of it may be out of sight."""
    kind = type(item)
    if kind is dict:
        return dict(item) if all(type(key) in _SCALARS for key in item) else None
    if kind in (list, tuple):
        return dict(enumerate(item))
    if kind in (staticmethod, classmethod):
        return {"__func__": item.__func__}
    if kind is property:
        return {"fget": item.fget}
    if kind is types.FunctionType:
        cells = zip(item.__code__.co_freevars, item.__closure__ or (), strict=True)
        held = {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}
        defaults = {"__defaults__": item.__defaults__, "__kwdefaults__": item.__kwdefaults__}
        return vars(item) | held | defaults
    has_slots = any(vars(base).get("__slots__") for base in kind.__mro__)
    if kind is types.SimpleNamespace or (kind.__new__ is object.__new__ and not has_slots):
        return None if "this" in (attributes := attributes_of(item)) else attributes
    return None


def _has_surplus(own: Any, parts: dict[Any, Any], value: Value) -> bool:
    """Whether the worker's object has a part that the caller's lacks, and can be replaced whole."""
    surplus = parts.keys() - (value.parts or {}).keys()
    return bool(surplus) and value.data is not None and _pickled(own) is not None


def _assign(holder: Any, key: Any, new: Any) -> None:
    if type(holder) in (dict, list):
        holder[key] = new
    elif isinstance(holder, type):
        setattr(holder, key, new)
    elif type(holder) is types.FunctionType and key in holder.__code__.co_freevars:
        assert holder.__closure__
        holder.__closure__[holder.__code__.co_freevars.index(key)].cell_contents = new
    else:
        # The instance may be frozen.
        object.__setattr__(holder, key, new)


def _outline(item: Any) -> str:
    """What can be told of any object: its class, and its code or the file that it stands for."""
    kind, detail = type(item), None
    if kind in _DESCRIPTORS:
        detail = _outline(item.fget if kind is property else item.__func__)
    elif kind is types.FunctionType:
        detail = _code_digest(item.__code__)
    elif kind in (list, tuple):
        detail = str(len(item))
    elif issubclass(kind, ctypes.CDLL):
        detail = item._name
    elif _is_handle(item):
        detail = str(getattr(item, "name", None) or getattr(item, "filename", None))
    return f"{kind.__qualname__} {detail}"


def _code_digest(code: types.CodeType) -> str:
    """A text that changes if the file was edited between the caller's import and the worker's."""
    described = []
    for block in blocks(code):
        constants = [
            sorted(map(repr, each)) if isinstance(each, frozenset) else each
            for each in block.co_consts
            if not isinstance(each, types.CodeType)
        ]
        described.append((block.co_code, block.co_names, constants))
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]


def _is_rewritten(item: Any) -> bool:
    """Whether a tool has added to the function's code on import, as pytest does to assertions."""
    codes = blocks(item.__code__) if type(item) is types.FunctionType else ()
    return any(name.startswith("@") for code in codes for name in code.co_names)


def _is_handle(item: Any) -> bool:
    """These may have a pickle, but its copy no longer stands for their file."""
    return issubclass(type(item), io.IOBase | np.memmap | ctypes.CDLL)


def _pickled(item: Any) -> bytes | None:
    try:
        return None if _is_handle(item) else with_globals(item)
    except Exception:
        return None


def _digest(item: Any) -> str:
    # The pickle of an OpenTURNS object holds identifiers, which differ between processes.
    text = content(item) if "this" in attributes_of(item) else None
    return hashlib.sha256(text.encode() if text else _pickled(item) or b"").hexdigest()


def _may_name_a_process(item: Any) -> bool:
    if type(item) is int:
        return item == os.getpid()
    return isinstance(item, str | os.PathLike | uuid.UUID) or type(item).__module__ == "tempfile"


def _is_path_elsewhere(new: Any, own: Any) -> bool:
    """Whether the caller's value is a path on another machine, and the worker's on this one."""
    paths = [path for path in (new, own) if isinstance(path, str | os.PathLike)]
    if len(paths) < 2 or not os.path.isabs(new):
        return False
    return os.path.exists(own) and not os.path.exists(os.path.dirname(new))
