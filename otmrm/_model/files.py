"""Digests of the files that a model is made of."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

_CHUNK = 1 << 20


def digests(paths: Iterable[str]) -> dict[str, str]:
    """For each file or folder, a text that changes with its contents."""
    return {path: _digest(Path(path)) for path in paths}


def _digest(root: Path) -> str:
    digest = hashlib.sha256()
    for path in _files(root):
        digest.update(os.fsencode(path.relative_to(root).as_posix()) + b"\0")
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK):
                digest.update(chunk)
    return digest.hexdigest()[:16]


def _files(root: Path) -> list[Path]:
    if not root.is_dir():
        return [root] if root.is_file() else []
    # Python writes its cache beside a module that is merely imported.
    children = (child for child in root.iterdir() if child.name != "__pycache__")
    return [path for child in sorted(children, key=str) for path in _files(child)]
