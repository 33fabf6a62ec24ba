"""Find the user's code that a model may run, and the variables that this code may read.

Nothing is run. The search follows the objects that the model holds, and the names in the bytecode
of the user's functions. It errs on the side of finding too much.
"""

import dis
import functools
import itertools
import os
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from typing import Any

import openturns as ot

from .._model.persalys import Script
from .pickling import python_parts
from .seeds import GENERATORS

_LIBRARY_FOLDERS = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
)
_FRAMEWORKS = {"otmrm", "openturns", "numpy", "scipy", "dask", "distributed", "loky"}
_ATOMS = {type(None), bool, int, float, complex, str, bytes}
# Code that uses one of these can read an attribute without naming it.
_REFLECTION = {"getattr", "vars", "eval", "exec", "__dict__"}
_CONSTRUCTORS = {"__init__", "__new__", "__post_init__", "__setstate__"}
_Cache = type(functools.cache(int))


class Reach:
    """What can be reached from some objects."""

    def __init__(self, *roots: Any) -> None:
        # The names and the string constants that the user's code reads.
        self.words: set[str] = {"_exec", "_exec_sample"}
        # The variables, attributes and keys that it assigns.
        self.assigned: set[str] = set()
        # The global variables that it adds to, each with the name of its module.
        self.counters: set[tuple[str, str]] = set()
        # The names of the variables that it may read in each of the user's modules and classes.
        self.variables: dict[Any, set[str]] = {}
        # The installed modules that it uses, and the modules that it imports as it runs.
        self.libraries: set[types.ModuleType] = set()
        self.imported: set[str] = set()
        # Whether the code of a Persalys model reads the script's variables.
        self.reads_script = False
        self.generators: list[Any] = []
        self.caches: list[Any] = []
        # The objects that raised an error when they were looked into.
        self.unexamined: list[str] = []
        # An installed package that defines the model itself counts as the user's.
        self._adopted: set[str] = set()
        self._owners: list[Any] = []
        # The objects are held, so that their identifiers are not given to others.
        self._met: dict[int, Any] = {}
        self._follow(roots)
        while found := [value for owner in self._owners for value in self._attributes(owner)]:
            self._follow(found)

    def is_users(self, module_name: str | None) -> bool:
        name = module_name or ""
        if _is_framework(name):
            return False
        package = name.partition(".")[0]
        file = _file_of(name) or _file_of(package)
        own = name == "__main__" or package in self._adopted
        return own or not file or not _is_installed(file)

    def _follow(self, items: Iterable[Any]) -> None:
        left = list(items)[::-1]
        while left:
            item = left.pop()
            if type(item) not in _ATOMS and id(item) not in self._met:
                self._met[id(item)] = item
                # An object that resists must not stop a model that would run.
                try:
                    left += self._inside(item)
                except Exception:
                    self.unexamined.append(f"an object of the class {type(item).__qualname__}")

    def _inside(self, item: Any) -> Iterable[Any]:
        # Unlike isinstance, this runs none of the code of a proxy.
        kind = type(item)
        if issubclass(kind, GENERATORS):
            self.generators.append(item)
        elif issubclass(kind, types.ModuleType):
            self._note_module(item)
        elif issubclass(kind, type):
            if self.is_users(item.__module__):
                self._owners.append(item)
                return item.__bases__
        elif kind is types.FunctionType:
            return self._inside_function(item)
        elif kind in (types.MethodType, types.BuiltinMethodType):
            return [getattr(item, "__func__", None), item.__self__]
        elif kind in (staticmethod, classmethod):
            return [item.__func__]
        elif kind is property:
            return [item.fget]
        elif kind is functools.partial:
            return [item.func, item.args, item.keywords]
        else:
            return self._inside_instance(item)
        return []

    def _inside_function(self, function: types.FunctionType) -> Iterator[Any]:
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        yield from (c.cell_contents for c in function.__closure__ or () if c != types.CellType())
        module_name = function.__globals__.get("__name__", "")
        if not hasattr(function, "__wrapped__"):
            self._adopt(module_name)
        if self.is_users(module_name):
            yield from self._read(function.__code__, function.__globals__)
            # A worker finds the function by its name, or by that of its class.
            name, module = function.__qualname__.partition(".")[0], sys.modules.get(module_name)
            if module and "<locals>" not in function.__qualname__ and name in vars(module):
                self.variables[module].add(name)
                self.words.add(function.__name__)
                yield vars(module)[name]
        elif module := sys.modules.get(module_name):
            self._note_module(module)

    def _inside_instance(self, item: Any) -> Iterator[Any]:
        kind = type(item)
        if issubclass(kind, dict):
            yield from list(dict.values(item))
        elif issubclass(kind, list | tuple | set | frozenset):
            yield from list(item)
        elif kind is _Cache and self.is_users(item.__module__):
            self.caches.append(item)
        elif kind is Script:
            self.reads_script = True
            code = compile(item._code, "<Persalys model>", "exec", dont_inherit=True)
            yield from self._read(code, vars(sys.modules["__main__"]))
        attributes = attributes_of(item)
        if "this" in attributes:
            yield from python_parts(item)
        if issubclass(kind, ot.OpenTURNSPythonFunction):
            self._adopt(kind.__module__)
        if self.is_users(kind.__module__):
            yield from (kind, *attributes.values())
            slots = (x for base in kind.__mro__ for x in vars(base).values())
            names = (x.__name__ for x in slots if type(x) is types.MemberDescriptorType)
            yield from (getattr(item, name, None) for name in names)
        elif kind is types.SimpleNamespace or kind.__module__.startswith("otmrm"):
            yield from attributes.values()
        else:
            if module := sys.modules.get(kind.__module__):
                self._note_module(module)
            # To follow all that a library's object holds would lead through the whole process.
            yield from (x for x in attributes.values() if callable(x) or isinstance(x, GENERATORS))

    def _adopt(self, module_name: str | None) -> None:
        """A package that is met before any of the user's code is the one that defines the model."""
        if module_name and not self.variables and not self._owners:
            self._adopted.add(module_name.partition(".")[0])

    def _note_module(self, module: types.ModuleType) -> None:
        if self.is_users(module.__name__):
            self._owners.append(module)
        elif not _is_framework(module.__name__):
            self.libraries.add(module)

    def _read(self, code: types.CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
        """Take note of what the code names, and give the global objects among that."""
        module_name = namespace.get("__name__", "")
        words, names = set[str](), set[str]()
        for block in blocks(code):
            words.update(_texts(block.co_consts))
            steps = [step for step in dis.get_instructions(block) if step.opname != "EXTENDED_ARG"]
            for before, step in itertools.pairwise(steps[:1] + steps):
                if step.opname.startswith("STORE_"):
                    self._note_store(module_name, block, before, step)
                elif step.opcode in dis.hasname:
                    words.add(step.argval)
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    names.add(step.argval)
        self.words |= words
        if words & {"globals", "eval", "exec"}:
            # The script's other variables include the algorithm and all that it holds.
            names |= words if module_name == "__main__" else namespace.keys()
        # The code of a Persalys model defines variables of its own.
        names -= {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_NAME"}
        names = {name for name in names & namespace.keys() if not is_special(name)}
        if module := sys.modules.get(module_name):
            self.variables.setdefault(module, set()).update(names)
        yield from (namespace[name] for name in sorted(names))
        for name in _imports(code, words, namespace.get("__package__")):
            self.imported.add(name)
            yield sys.modules[name]

    def _note_store(
        self,
        module_name: str,
        code: types.CodeType,
        before: dis.Instruction,
        store: dis.Instruction,
    ) -> None:
        # An attribute that is updated as by `+=` is swapped into place first.
        swapped = before.opname in ("SWAP", "ROT_TWO")
        if store.opname == "STORE_GLOBAL":
            if before.opname == "INPLACE_ADD" or before.argrepr == "+=":
                self.counters.add((module_name, store.argval))
            else:
                self.assigned.add(store.argval)
        elif store.opname == "STORE_ATTR" and code.co_name not in _CONSTRUCTORS and not swapped:
            self.assigned.add(store.argval)
        elif store.opname == "STORE_SUBSCR" and before.opname == "LOAD_CONST":
            self.assigned.add(str(before.argval))

    def _attributes(self, owner: Any) -> list[Any]:
        """The attributes of a module or a class that have come within reach since the last look."""
        known, members = self.variables.setdefault(owner, set()), dict(vars(owner))
        names = {
            name
            for name, value in members.items()
            if name not in known and self._may_use(owner, name, value)
        }
        known |= names
        return [members[name] for name in sorted(names)]

    def _may_use(self, owner: Any, name: str, value: Any) -> bool:
        is_code = hasattr(type(value), "__get__")
        if is_special(name):
            is_method = type(value) is types.FunctionType and isinstance(owner, type)
            return is_method and not name.startswith("__annotate")
        if name in self.words:
            return True
        if not isinstance(owner, type):
            return not is_code and bool(self.words & _REFLECTION)
        # A library calls the methods that override its own.
        bases = (base for base in owner.__mro__ if not self.is_users(base.__module__))
        return not is_code or any(name in vars(base) for base in bases)


def is_special(name: str) -> bool:
    """Whether the name is Python's own, such as `__doc__` or an enumeration's `_member_map_`."""
    return name.startswith("_") and name.endswith("_")


def attributes_of(item: Any) -> dict[str, Any]:
    try:
        return dict(object.__getattribute__(item, "__dict__"))
    except (AttributeError, TypeError):
        return {}


def blocks(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from blocks(constant)


def _texts(constants: Iterable[Any]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _texts(constant)


def _imports(code: types.CodeType, words: set[str], package: str | None) -> list[str]:
    """The loaded modules that the code may import as it runs."""
    steps = (step for block in blocks(code) for step in dis.get_instructions(block))
    names = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
    if words & {"import_module", "__import__", "modules"}:
        names |= words
    # A relative import starts from the function's package, or from one above it.
    parents = (package or "").split(".")
    starts = [".".join(parents[:depth]) for depth in range(len(parents) + 1)]
    modules = {f"{start}.{name}".strip(".") for start in starts for name in names}
    modules |= {f"{module}.{word}" for module in modules for word in words}
    return sorted(name for name in modules if sys.modules.get(name))


def _is_framework(module_name: str) -> bool:
    package = module_name.partition(".")[0]
    if package in sys.stdlib_module_names:
        # A user's module may bear the name of a standard one, such as `code` or `profile`.
        file = _file_of(package)
        return not file or _is_installed(file)
    return package in _FRAMEWORKS


def _file_of(module_name: str) -> str | None:
    return attributes_of(sys.modules.get(module_name)).get("__file__")


@functools.cache
def _is_installed(file: str) -> bool:
    path = os.path.realpath(file)
    return path.startswith(_LIBRARY_FOLDERS) or f"-packages{os.sep}" in path
