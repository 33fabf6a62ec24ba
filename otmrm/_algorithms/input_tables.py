"""The inputs, the model and the calls of a run, as tables of text."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import openturns as ot

from .._base.introspection import family_of, marginals, without_rewriting
from .._laws.margins.hazards import hazard_table
from .._measure.arrays import Floats
from .._measure.elliptical import Elliptical
from .._problem.inputs import Direction
from .._problem.parameter import ParameterProblem
from .._problem.problem import Problem
from .._problem.turning import TurningPoint
from .._report.contents import Exhibit, Rows, Table
from .evidence import moves_alone
from .run_data import RunData, SequentialData

# A summary has a row for each of so many inputs, and cuts the text of a law at this length.
_SUMMARISED_INPUTS, _SUMMARISED_LAW = 8, 60
# A report cuts it at this length, which only a law that is made from data reaches.
_LONGEST_TEXT = 1500
# An A4 page has room for so many columns of numbers. The calls are shown with so many digits.
_MOST_COLUMNS, _DIGITS = 7, 7
_LEVELS = np.array([0.05, 0.5, 0.95])
_PARAMETER = "the parameter"
_INDEPENDENT = "The inputs are independent."
_SYMBOLS: dict[Direction, str] = {1.0: "+1", -1.0: "-1", 0.0: "0"}
_STAGES = {"initial": "existing run", "walk": "start", "probe": "direction check"}


def direction_symbol(direction: Direction) -> str:
    return _SYMBOLS.get(direction) or repr(direction)


def brief_inputs(problem: Problem) -> Rows:
    """The directions, the distributions and their dependence, for a summary."""
    names, symbols = problem.names, list(map(direction_symbol, problem.directions))
    if len(names) <= _SUMMARISED_INPUTS:
        laws = (_shortened(text, _SUMMARISED_LAW) for text in _law_texts(problem, digits=6))
        cells = zip(names, symbols, laws, strict=True)
        rows = [(f"input {name}", f"direction {symbol}, {law}") for name, symbol, law in cells]
    else:
        families = Counter(map(_family, marginals(problem.distribution)))
        rows = [
            ("directions", ", ".join(f"{each} for {n}" for each, n in Counter(symbols).items())),
            ("distributions", ", ".join(f"{n} {each}" for each, n in families.most_common())),
        ]
    groups = "; ".join(", ".join(names[i] for i in group) for group in _dependent_inputs(problem))
    return [*rows, ("dependent inputs", _shortened(groups, _SUMMARISED_LAW) or "none")]


def input_exhibits(problem: Problem, found: RunData | None) -> list[Exhibit]:
    """Without `found`, the tables do not say which inputs were moved alone."""
    columns = {
        "input": problem.names,
        "distribution": _law_texts(problem, digits=12),
        "5%, median, 95%": [_quantiles(problem, index) for index in range(len(problem.names))],
        "as it grows, the output": list(map(_direction_words, problem.directions)),
    }
    moves = {"moved alone": _moves(problem, found)} if found else {}
    if not problem.split:
        inputs = Exhibit("The inputs of the model.", _by_columns(columns | moves))
        return [inputs, _dependence(problem), _formulas(problem)]
    split = problem.split
    ways = {
        f"as it grows, {name}": list(map(_direction_words, row))
        for name, row in zip(split.output_names, split.directions.tolist(), strict=True)
    }
    code = _by_columns({"input of the code": split.code_names} | ways | moves)
    return [
        Exhibit("The inputs of the model.", _by_columns(columns)),
        _dependence(problem),
        Exhibit("The model is a slow code inside formulas. A call runs the code alone.", code),
        _formulas(problem),
    ]


def law_tables(
    distribution: ot.Distribution, names: Sequence[str], limits: tuple[Floats, Floats]
) -> list[tuple[str, Table]]:
    """Captions and tables for any distribution, even one that a problem would refuse."""
    columns = {
        "input": list(names),
        "distribution": list(map(description, marginals(distribution))),
    }
    if np.isfinite(limits).any():
        columns["domain"] = [f"[{low:.12g}, {high:.12g}]" for low, high in np.transpose(limits)]
    dependence = _INDEPENDENT
    if not distribution.hasIndependentCopula():
        dependence = f"The inputs depend on each other, in {description(distribution)}."
    return [("The inputs of the model.", _by_columns(columns)), (dependence, [])]


def run_calls(problem: Problem, found: RunData) -> Exhibit:
    model, size = problem.model, len(found.inputs) - found.presumed
    purposes = ["plan"] * size
    if isinstance(found, SequentialData):
        purposes = [_STAGES.get(stage, stage) for stage in found.stages[:size]]
    inputs = np.vstack([found.inputs[:size], *found.unvalued])
    purposes += [""] * len(found.unvalued)
    return calls_exhibit(
        model.input_names, model.output_names, inputs, found.outputs[:size], purposes
    )


def calls_exhibit(
    input_names: Sequence[str],
    output_names: Sequence[str],
    inputs: Floats,
    outputs: Sequence[Sequence[float]],
    purposes: Sequence[str] = (),
) -> Exhibit:
    """The rows of `inputs` beyond those of `outputs` are calls that gave no value."""
    if not len(inputs):
        return Exhibit("No call has been made.", [])
    caption = f"The evaluations, to {_DIGITS} digits."
    columns = {"no.": [str(1 + row) for row in range(len(inputs))]}
    columns |= {"purpose": list(purposes)} if purposes else {}
    given = [[f"{x:.{_DIGITS}g}" for x in row] for row in inputs.tolist()]
    results = [[f"{y:.{_DIGITS}g}" for y in row] for row in outputs]
    if missing := len(inputs) - len(outputs):
        caption += " The calls that gave no value come last."
        results += [["no value"] * len(output_names)] * missing
    names = [*input_names, *output_names]
    rows = [own + result for own, result in zip(given, results, strict=True)]
    if len(names) > _MOST_COLUMNS:
        caption += " The inputs are in the order of their table, and every tenth is named."
        for row, index in itertools.product(given, range(0, len(input_names), 10)):
            row[index] = f"{input_names[index]} = {row[index]}"
        names = [", ".join(output_names), "inputs"]
        rows = [[", ".join(y), ", ".join(x)] for x, y in zip(given, results, strict=True)]
    pairs = zip(_by_columns(columns), [names, *rows], strict=True)
    return Exhibit(caption, [[*first, *rest] for first, rest in pairs])


def description(item: ot.Distribution | ot.Function, digits: int = 12) -> str:
    """What OpenTURNS prints of it, on one line."""
    if isinstance(item, ot.Distribution) and (table := hazard_table(item)) is not None:
        rows = ", ".join(f"{x:.{digits}g}: {rate:.{digits}g}" for x, rate in table.T)
        text = f"HazardCurve of {table.shape[1]} rows, with the yearly rates {rows}"
        return _shortened(text, _LONGEST_TEXT)
    usual = ot.PlatformInfo.GetNumericalPrecision()
    ot.PlatformInfo.SetNumericalPrecision(digits)
    try:
        return _shortened(without_rewriting(str(item)), _LONGEST_TEXT)
    finally:
        ot.PlatformInfo.SetNumericalPrecision(usual)


def _family(law: ot.Distribution) -> str:
    return family_of(law) if hazard_table(law) is None else "HazardCurve"


def _shortened(text: str, length: int) -> str:
    return textwrap.shorten(text, length, placeholder=" ...")


def _by_columns(columns: dict[str, Sequence[str]] | dict[str, list[str]]) -> Table:
    return [list(columns), *zip(*columns.values(), strict=True)]


def _parameter(problem: Problem) -> int | None:
    return problem.parameter_index if isinstance(problem, ParameterProblem) else None


def _law_texts(problem: Problem, digits: int) -> list[str]:
    return [
        _PARAMETER if index == _parameter(problem) else description(law, digits)
        for index, law in enumerate(marginals(problem.distribution))
    ]


def _quantiles(problem: Problem, index: int) -> str:
    # The coordinate of a conditioned input is not its distribution function.
    if index == _parameter(problem) or index in problem.whole.own_axes:
        return ""
    return ", ".join(f"{x:.4g}" for x in np.sort(problem.whole.marginals[index].physical(_LEVELS)))


def _direction_words(direction: Direction) -> str:
    if not isinstance(direction, TurningPoint):
        other = "may do either: each value is a scenario (0)"
        return {1.0: "never falls (+1)", -1.0: "never rises (-1)"}.get(direction, other)
    first, then = ("rises", "falls")[:: int(direction.before)]
    return f"{first} up to {direction.x0:.12g}, then {then}{' symmetrically' * direction.symmetric}"


def _moves(problem: Problem, found: RunData) -> list[str]:
    times = {0: "never", 1: "once", 2: "twice"}
    return [
        times.get(moves, f"{moves} times") + (", no effect" if moves and not effects else "")
        for moves, effects in zip(*moves_alone(problem, found), strict=True)
    ]


def _dependent_inputs(problem: Problem) -> list[list[int]]:
    return [problem.whole.axes[block.axes].tolist() for block in problem.whole.measure.blocks]


def _dependence(problem: Problem) -> Exhibit:
    rows: list[tuple[str, str]] = []
    for block, group in zip(problem.whole.measure.blocks, _dependent_inputs(problem), strict=True):
        names = [problem.names[index] for index in group]
        if isinstance(block, Elliptical):
            signs = problem.whole.signs[group]
            rows += _correlations(names, block.correlation * np.outer(signs, signs), block.nu)
        else:
            law = problem.distribution.getMarginal(group)
            conditioned = group[-1] in problem.whole.own_axes
            rows.append((", ".join(names), description(law if conditioned else law.getCopula())))
    if not rows:
        return Exhibit(_INDEPENDENT, [])
    caption = "These inputs depend on each other. All others are independent."
    return Exhibit(caption, [("inputs", "dependence"), *rows])


def _correlations(names: list[str], matrix: Floats, nu: float | None) -> Iterator[tuple[str, str]]:
    copula = f"Student copula with nu = {nu:.12g}" if nu else "Normal copula"
    pairs = list(itertools.combinations(range(len(names)), 2))
    if len(values := {matrix[pair] for pair in pairs}) == 1:
        yield ", ".join(names), f"{copula}, R = {values.pop() + 0.0:.12g} between any two"
        return
    yield ", ".join(names), f"{copula}, whose matrix R has these terms, and 0 elsewhere"
    for row, own in itertools.groupby(filter(matrix.__getitem__, pairs), lambda pair: pair[0]):
        yield names[row], "; ".join(f"{matrix[pair]:.12g} with {names[pair[1]]}" for pair in own)


def _formulas(problem: Problem) -> Exhibit:
    parts = [("the model", each) for each in problem.called]
    if split := problem.split:
        parts = [
            *([("before the code", split.before.function)] if split.before else []),
            ("the code", split.code),
            *(("after the code", each.function) for each in split.afters),
        ]
        for other, margin in zip(split.others, problem.margins, strict=True):
            whose = f"the code, for {', '.join(margin.outputs)}"
            parts += [(f"before {whose}", other.before.function)] if other.before else []
            parts += [(f"after {whose}", each.function) for each in other.afters]
    rows = [(part, _function_text(function)) for part, function in parts]
    rows += [("a file that it reads", path) for path in problem.files]
    return Exhibit("The model, as far as OpenTURNS shows it.", [("part", "definition"), *rows])


def _function_text(function: ot.Function) -> str:
    text = description(function)
    if "class=" not in text:
        return text
    outputs, parameter = ", ".join(function.getOutputDescription()), list(function.getParameter())
    return f"a program that gives {outputs}" + f", with the parameter {parameter}" * bool(parameter)
