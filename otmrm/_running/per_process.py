"""Tell the variables that are meant to differ between processes, such as a scratch folder.

A module may set ``FOLDER = tempfile.mkdtemp()`` as it is imported. To give every worker the
caller's folder would let their calls overwrite each other's files.
"""

import ast
import inspect
import os
import re
import tempfile
import types
from collections.abc import Iterator
from typing import Any

_SOURCES = {
    *("mkdtemp", "mkstemp", "mktemp", "TemporaryDirectory", "NamedTemporaryFile"),
    *("getpid", "current_process", "gethostname", "uuid1", "uuid4", "token_hex"),
    *("time", "time_ns", "now", "strftime"),
}
_RANDOM_NAME = re.compile(r"\btmp\w{8}|[0-9a-f]{8}")


def per_process_names(module: types.ModuleType) -> set[str]:
    """The names that the module's import derives from something that is unique to its process.

    Environment variables are among them, and so is "chdir" if it moves to such a folder.
    """
    try:
        tree = ast.parse(inspect.getsource(module))
    except (OSError, TypeError, SyntaxError, ValueError):
        return set()
    names: set[str] = set()
    for statement in _run_on_import(tree):
        words = _words(statement)
        if words & (_SOURCES | names):
            names |= _bound(statement) | (words & {"chdir"})
    return names


def looks_per_process(value: Any) -> bool:
    """Whether the value still is such a name, and not one that the user has put in its place."""
    text = str(value)
    return (
        str(os.getpid()) in text or tempfile.gettempdir() in text or bool(_RANDOM_NAME.search(text))
    )


def _run_on_import(node: ast.AST) -> Iterator[ast.stmt]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.If) and "__main__" in _words(child.test):
            continue
        if isinstance(child, ast.If | ast.Try | ast.With | ast.For | ast.ExceptHandler):
            yield from _run_on_import(child)
        elif isinstance(child, ast.stmt):
            yield child


def _bound(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    stores = (n for n in ast.walk(statement) if type(getattr(n, "ctx", None)) is ast.Store)
    return {word for node in stores for word in _words(node)} - {"os", "environ"}


def _words(tree: ast.AST) -> set[str]:
    fields = (
        getattr(node, key, None) for node in ast.walk(tree) for key in ("id", "attr", "value")
    )
    return {field for field in fields if isinstance(field, str)}
