"""What the code that Persalys writes for a coupling model says of its files."""

import ast
import os
import re
import shlex
from collections.abc import Iterator

_INTERPRETER = re.compile(r"((ba|da|k|z)?sh|python[\d.]*|perl|ruby|Rscript|julia|octave)(\.exe)?")


def is_coupling(code: str) -> bool:
    return "import openturns.coupling_tools" in code and "persalys.CouplingStep(" in code


def keeps_to_its_folder(code: str) -> bool:
    """Whether the decks and the outputs of a call are all in the folder that is made for it."""
    paths = _arguments(code, "setConfiguredPath", "CouplingOutputFile")
    return not any(os.path.isabs(path) or os.pardir in path for path in paths)


def sources(code: str) -> list[str]:
    """The templates, the resources, and the scripts that the commands name by their full path."""
    files = _arguments(code, "CouplingInputFile", "CouplingResourceFile")
    scripts = (path for line in _arguments(code, "CouplingStep") for path in _scripts(line))
    return sorted({*filter(None, files), *scripts})


def _arguments(code: str, *names: str) -> Iterator[str]:
    """The text that comes first in each call of these functions."""
    for node in ast.walk(ast.parse(code)):
        match node:
            case ast.Call(ast.Attribute(attr=name), [ast.Constant(str(text)), *_]) if name in names:
                yield text


def _scripts(command: str) -> Iterator[str]:
    """Any other file in a command may be a log, and a compiled program differs between machines."""
    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split, lexer.escape = True, ""
    try:
        words = [word for word in lexer if not word.startswith("-")]
    except ValueError:
        return
    for before, word in zip([";", *words], words, strict=False):
        runs = before in (";", "&&", "||", "|") or _INTERPRETER.fullmatch(os.path.basename(before))
        if runs and os.path.isabs(word) and os.path.isfile(word) and _is_text(word):
            yield word


def _is_text(path: str) -> bool:
    if not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return b"\0" not in file.read(1024)
