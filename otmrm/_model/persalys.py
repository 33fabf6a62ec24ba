"""A limit state of Persalys as an event. Persalys itself is never imported."""

import ast
import hashlib
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import openturns as ot

from .._base.introspection import FILE_MARK, SCRIPT_NAME, evaluation_kind
from . import coupling

# Python models, and those that Persalys writes to drive a program, show their code in `repr` only.
_SCRIPT = re.compile(
    r"(MemoizeEvaluation\()?class=PythonScriptEvaluation name=.*? code=(?P<code>.*)(?(1)\))",
    re.DOTALL,
)


def is_from_persalys(item: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == "persalys" for kind in type(item).__mro__)


def read_limit_state(state: Any, directions: Any) -> tuple[ot.ThresholdEvent, Any]:
    """The event as it stands now, on the random inputs, and the directions of those."""
    if not hasattr(state, "getThreshold"):
        raise TypeError(
            f"event is a persalys.{type(state).__name__}: give a persalys.LimitState, such as "
            "study.getLimitStates()[0]"
        )
    model, output = state.getPhysicalModel(), state.getOutputName()
    where = f"the model of the limit state {state.getName()!r}"
    if not model.hasOutputNamed(output):
        raise ValueError(
            f"{where} has no output {output!r}, only {list(model.getOutputNames())}. If it was "
            "built in Python, keep it in a variable: Persalys drops it with its last one"
        )
    if model.hasMesh():
        raise ValueError(f"{where} gives a field: use a model whose output is one number")
    names, random = list(model.getInputNames()), list(model.getStochasticInputNames())
    if not random:
        raise ValueError(f"{where} has no random input: give a distribution to some of {names}")

    function = _function(model, output, where)
    function.setDescription([*names, output])
    if fixed := [index for index, name in enumerate(names) if name not in random]:
        values = [model.getInputByName(names[index]).getValue() for index in fixed]
        function = ot.ParametricFunction(function, fixed, values)
    law = model.getDistribution()
    law.setDescription(random)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(law))
    event = ot.ThresholdEvent(vector, state.getOperator(), state.getThreshold())
    return event, _of_random_inputs(directions, names, random)


def _of_random_inputs(directions: Any, names: list[str], random: list[str]) -> Any:
    """Directions may cover the deterministic inputs too. Wrong ones are left to the usual check."""
    if isinstance(directions, Mapping):
        fixed = set(names) - set(random)
        return {name: each for name, each in directions.items() if name not in fixed}
    if isinstance(directions, Iterable) and len(directions := list(directions)) == len(names):
        return [each for name, each in zip(names, directions, strict=True) if name in random]
    return directions


def _function(model: Any, output: str, where: str) -> ot.Function:
    """One output as a function of all inputs, without the cache that Persalys keeps."""
    if not (script := _SCRIPT.fullmatch(repr(model.getFunction().getEvaluation()))):
        evaluation = model.getFunction([output]).getEvaluation()
        if evaluation_kind(evaluation) == "MemoizeEvaluation":
            evaluation = evaluation.getImplementation().getEvaluation()
        return ot.Function(ot.FunctionImplementation(evaluation))
    try:
        # Comments and layout do not make it another model.
        plain = ast.unparse(ast.parse(script["code"]))
    except SyntaxError as error:
        raise ValueError(f"{where} has invalid Python code: {error}") from None
    outputs = list(model.getOutputNames())
    code = Script(script["code"], model.getInputDimension(), len(outputs), outputs.index(output))
    evaluation = ot.Function(code).getEvaluation()
    digest = hashlib.sha256(f"{outputs.index(output)} {plain}".encode()).hexdigest()
    files = (FILE_MARK + path.encode().hex() for path in coupling.sources(plain))
    evaluation.setName(SCRIPT_NAME + digest[:16] + "".join(files))
    return ot.Function(ot.FunctionImplementation(evaluation))


class _Turns:
    """Lets the threads of a process through one at a time, and says so once."""

    def __init__(self) -> None:
        self.reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.reset)

    def reset(self) -> None:
        self._lock, self._said = threading.RLock(), False

    def __enter__(self) -> None:
        if self._lock.acquire(blocking=False):
            return
        if not self._said:
            self._said = True
            # A warning of Python could be made an error, which would cost this call.
            ot.Log.Warn(
                "The calls of a Persalys model take turns in threads, because its code may keep "
                "state. To run them side by side, use setWorkersNumber"
            )
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


_TURNS = _Turns()


class Script(ot.OpenTURNSPythonFunction):
    """One output of the code of a Python model. Pickles name this class, so it must not move.

    Persalys runs the code of every model in ``__main__``. There, in version 13.1, a model that has
    run once goes on with the ``_exec`` of whichever model was started last.

    Persalys never calls a model from two threads, so its code may keep a call's state anywhere: in
    a global, a module or a file. Only the code of a coupling is known, and has it in its globals.
    """

    def __init__(self, code: str, inputs: int, outputs: int, column: int) -> None:
        super().__init__(inputs, 1)
        self._code, self._outputs, self._column = code, outputs, column
        self._entry: Callable[..., Any] | None = None

    def _exec(self, point: Any) -> list[float]:
        if self._is_separable:
            values = _listed(self._start()(*point))
        else:
            with _TURNS:
                self._entry = self._entry or self._start()
                values = _listed(self._entry(*point))
        if len(values) != self._outputs:
            raise ValueError(f"_exec returned {len(values)} values for {self._outputs} outputs")
        return [float(values[self._column])]

    @cached_property
    def _is_separable(self) -> bool:
        """Whether calls that each have their own globals share nothing."""
        return coupling.is_coupling(self._code) and coupling.keeps_to_its_folder(self._code)

    def _start(self) -> Callable[..., Any]:
        # As in Persalys, the code can read what the user's script or console has defined.
        names = {**vars(sys.modules["__main__"]), "_exec": None}
        exec(compile(self._code, "<Persalys model>", "exec", dont_inherit=True), names)
        if not callable(entry := names["_exec"]):
            raise ValueError("the code of the model defines no function _exec")
        return entry

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_entry": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Script":
        # OpenTURNS copies functions freely, and the code's opening lines must run once only.
        return self


def _listed(given: Any) -> list[float]:
    return list(given) if isinstance(given, Iterable) else [given]
