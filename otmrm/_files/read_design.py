"""Runs of a model, read from a text table."""

import os
from collections import Counter
from collections.abc import Iterable

import numpy as np
import openturns as ot

from .._base.arguments import flag
from .._tables.reading import read_columns


def ReadDesign(
    path: str | os.PathLike[str],
    inputNames: Iterable[str],
    outputName: str | Iterable[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimalMark: str | None = None,
    allowMissingOutputs: bool = False,
) -> tuple[ot.Sample, ot.Sample]:
    """Read the inputs and outputs of past runs from a CSV or text table.

    The encoding, the separator, the decimal mark and the header are found from the file. Where it
    can be read in two ways it is refused, since one wrong run makes the bounds wrong.
    See :doc:`/reading_tables` for the accepted forms and the limits.

    Parameters
    ----------
    path : str or os.PathLike
        A file of at most 64 MiB: a line of names, then one run a line.
    inputNames : sequence of str or openturns.Description
        Names of the input columns, in any case and order. Other columns are ignored.
    outputName : str or sequence of str
        Name of the output column, or several names for a system of events.
    encoding : str, optional
        A Python codec, such as ``"cp1250"``.
    separator : str, optional
        One character. ``" "`` stands for any run of spaces and tabs.
    decimalMark : {".", ","}, optional
        The other mark is then read as separating thousands, where it fits.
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
        If the file is ambiguous or too large, or if a name or a value is missing. The message
        gives the line, the cause and what to do.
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
    names = inputs + outputs
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"inputNames and outputName repeat {repeated}; name each column once")
    if separator is not None and not (
        isinstance(separator, str) and len(separator) == 1 and separator not in '"\r\n.+-0123456789'
    ):
        raise ValueError(f"separator={separator!r} is not usable; give one character, such as ';'")
    if decimalMark not in (None, ".", ","):
        raise ValueError(f"decimalMark={decimalMark!r} is not usable; give '.' or ','")
    path = os.fspath(path)
    may_lack = flag(allowMissingOutputs, "allowMissingOutputs")
    try:
        values, lines = read_columns(
            path, names, encoding, separator, decimalMark, len(inputs), may_lack
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for row, column in np.argwhere(np.isinf(values[:, : len(inputs)]))[:1]:
        raise ValueError(
            f"{path}: line {lines[row]}, column {inputs[column]!r}: an input is infinite; "
            "give a finite value or delete the row"
        )
    X, Y = (ot.Sample(part.copy()) for part in np.hsplit(values, [len(inputs)]))
    X.setDescription(inputs)
    Y.setDescription(outputs)
    return X, Y


def _as_names(argument: str, value: str | Iterable[str]) -> list[str]:
    # A Description iterates by index, so it is not an Iterable.
    several = isinstance(value, Iterable | ot.Description) and not isinstance(value, str)
    names = list(value) if several else [value]
    texts = [str(name) for name in names if isinstance(name, str)]
    if len(texts) < len(names):
        raise TypeError(f"{argument}={value!r} is not made of strings; give the columns' names")
    if not texts or not all(name.strip() for name in texts):
        raise ValueError(f"{argument}={value!r} lacks a name; give the columns' names")
    return texts
