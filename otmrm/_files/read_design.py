"""Runs of a model, read from a text table."""

import os
from collections import Counter
from collections.abc import Iterable

import numpy as np
import openturns as ot
from numpy.typing import NDArray

from .._base.arguments import count, flag
from .._tables.pairing import paired_rows
from .._tables.reading import Options, read_table


def ReadDesign(
    path: str | os.PathLike[str],
    inputNames: Iterable[str],
    outputName: str | Iterable[str] = (),
    *,
    outputPath: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimalMark: str | None = None,
    linesPerRun: int | None = None,
    allowMissingOutputs: bool = False,
) -> tuple[ot.Sample, ot.Sample]:
    """Read the inputs and outputs of past runs from a CSV or text table, or from two.

    The encoding, the separator, the decimal mark and the header are found from the file. Where it
    can be read in two ways it is refused, since one wrong run makes the bounds wrong.
    See :doc:`/reading_tables` for the accepted forms and the limits.

    Parameters
    ----------
    path : str or os.PathLike
        A file of at most 64 MiB: a line of names, then one run a line.
    inputNames : sequence of str or openturns.Description
        Names of the input columns, in any case and order. Other columns are ignored.
    outputName : str or sequence of str, optional
        Name of the output column, or several names for a system of events. Leave it out to read
        a file of inputs only.
    outputPath : str or os.PathLike, optional
        The file that holds the outputs, if `path` holds only the inputs. The rows are paired by
        their run numbers if both files have some, and else by their order. The options below
        apply to both files.
    encoding : str, optional
        A Python codec, such as ``"cp1250"``.
    separator : str, optional
        One character. ``" "`` stands for any run of spaces and tabs.
    decimalMark : {".", ","}, optional
        The other mark is then read as separating thousands, where it fits.
    linesPerRun : int, optional
        The number of lines over which each run is wrapped. It is needed only if the file leaves
        that in doubt, and the error then says so.
    allowMissingOutputs : bool, optional
        Keep the runs that gave no value, with NaN for their output, as ``tell`` takes them. Their
        cell is empty, or holds NaN, NA, a spreadsheet's error, or a word such as "failed".

    Returns
    -------
    X : openturns.Sample
        Shape (runs, inputs), ordered and described as `inputNames`. The values are finite.
    Y : openturns.Sample
        Shape (runs, outputs), ordered and described as `outputName`. Values may be infinite.

    Raises
    ------
    ValueError
        If the file is ambiguous or too large, if a name or a value is missing, or if the rows of
        two files do not correspond. The message gives the line, the cause and what to do.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from otmrm import ReadDesign
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("Beam tests\\nrun;S;R;margin\\nA;1,5;4;2,5\\nB;3;2,75;-0,25\\n")
    ...     X, Y = ReadDesign(path, ["R", "S"], "Margin")
    >>> list(X[1]), list(Y[1])
    ([2.75, 3.0], [-0.25])
    """
    inputs, outputs = _as_names("inputNames", inputNames), _as_names("outputName", outputName)
    if not inputs:
        raise ValueError(f"inputNames={inputNames!r} lacks a name; give the columns' names")
    if repeated := [name for name, times in Counter(inputs + outputs).items() if times > 1]:
        raise ValueError(f"inputNames and outputName repeat {repeated}; name each column once")
    if separator is not None and not (
        isinstance(separator, str) and len(separator) == 1 and separator not in '"\r\n.+-0123456789'
    ):
        raise ValueError(f"separator={separator!r} is not usable; give one character, such as ';'")
    if decimalMark not in (None, ".", ","):
        raise ValueError(f"decimalMark={decimalMark!r} is not usable; give '.' or ','")
    if outputPath is not None and not outputs:
        raise ValueError("outputPath needs outputName; give the name of the output column")
    options = Options(
        encoding,
        separator,
        decimalMark,
        None if linesPerRun is None else count(linesPerRun, "linesPerRun", 1),
        flag(allowMissingOutputs, "allowMissingOutputs"),
    )
    if outputPath is None:
        values = read_table(os.fspath(path), inputs, outputs, options).values
    else:
        first = read_table(os.fspath(path), inputs, [], options)
        second = read_table(os.fspath(outputPath), [], outputs, options)
        values = np.hstack([first.values, second.values[paired_rows(first, second)]])
    return _as_sample(values[:, : len(inputs)], inputs), _as_sample(
        values[:, len(inputs) :], outputs
    )


def _as_sample(values: NDArray[np.float64], names: list[str]) -> ot.Sample:
    if not names:
        return ot.Sample(len(values), 0)
    sample = ot.Sample(values.copy())
    sample.setDescription(names)
    return sample


def _as_names(argument: str, value: str | Iterable[str]) -> list[str]:
    # A Description iterates by index, so it is not an Iterable.
    several = isinstance(value, Iterable | ot.Description) and not isinstance(value, str)
    names = list(value) if several else [value]
    texts = [str(name) for name in names if isinstance(name, str)]
    if len(texts) < len(names):
        raise TypeError(f"{argument}={value!r} is not made of strings; give the columns' names")
    if not all(name.strip() for name in texts):
        raise ValueError(f"{argument}={value!r} lacks a name; give the columns' names")
    return texts
