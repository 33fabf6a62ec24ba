"""Give a worker the caller's environment variables, working directory and ``ot.ResourceMap``.

A worker that outlives a run, or that a fork server has made, has them as they were long before.
"""

import contextlib
import os
import re
from dataclasses import dataclass
from typing import Any

import openturns as ot
import psutil

from .trees import MARK_PREFIX

_KINDS = {"bool": "Bool", "int": "UnsignedInteger", "float": "Scalar", "str": "String"}
# These keys of the resource map describe a machine, not a computation.
_OF_THE_MACHINE = re.compile(r"thread|directory|executable", re.IGNORECASE)

# Windows does not keep the environment that a process was started with.
_environment_at_import = dict(os.environ)
# A variable that was sent once is sent again, for the script may have given it back its old value.
_ever_changed: set[str] = set()


@dataclass(frozen=True)
class Surroundings:
    # An unset variable has the value None. Those `compared` are left as the worker has them.
    environment: dict[str, str | None]
    compared: dict[str, str | None]
    # The worker drops the variables that the caller lacks, except these. With None it drops none.
    spared: list[str] | None
    directory: str | None
    moves: bool
    resources: dict[str, Any]

    @classmethod
    def here(
        cls, read: set[str], prepared: set[str], unique: set[str], local: bool
    ) -> "Surroundings":
        """Those of this process, for workers that are `local` or a cluster's.

        The model's code has the words `read`, and that of the pool's initializer those `prepared`.
        What is `unique` is meant to differ between processes.
        """
        own = prepared | unique
        # A cluster's machines have their own paths and secrets, so only the script's changes go.
        whole = local and not prepared & {"environ", "putenv"}
        sent = (set(os.environ) if whole else _changed_variables()) - own
        compared = (read & (os.environ.keys() | _ever_changed)) - sent - unique
        directory = None
        if "chdir" not in own:
            with contextlib.suppress(OSError):
                directory = os.getcwd()
        return cls(
            {
                name: os.environ.get(name)
                for name in sorted(sent)
                if not name.startswith(MARK_PREFIX)
            },
            {name: os.environ.get(name) for name in sorted(compared)},
            sorted(name for name in own if name.isidentifier()) if whole else None,
            directory,
            local,
            {key: value for key, value in _resources().items() if key not in prepared},
        )

    def install(self) -> list[str]:
        """Make them this process's, and name what is left different."""
        if self.spared is not None:
            for name in os.environ.keys() - self.environment.keys() - set(self.spared):
                if not name.startswith(MARK_PREFIX):
                    del os.environ[name]
        for name, text in self.environment.items():
            if text is None:
                os.environ.pop(name, None)
            elif os.environ.get(name) != text:
                os.environ[name] = text
        for key, value in self.resources.items():
            verb = "SetAs" if ot.ResourceMap.HasKey(key) else "AddAs"
            getattr(ot.ResourceMap, verb + _KINDS[type(value).__name__])(key, value)
        differences = [
            f"the environment variable {name}"
            for name, text in self.compared.items()
            if os.environ.get(name) != text
        ]
        return differences if self._is_in_directory() else [*differences, "the working directory"]

    def _is_in_directory(self) -> bool:
        if self.directory is None:
            return True
        try:
            if self.moves:
                os.chdir(self.directory)
            return os.path.samefile(os.curdir, self.directory)
        except OSError:
            return False


def _changed_variables() -> set[str]:
    """The names of the environment variables that this process has ever been seen to change."""
    earlier = [_environment_at_import]
    with contextlib.suppress(psutil.Error):
        earlier += filter(None, [psutil.Process().environ()])
    for environment in earlier:
        _ever_changed.update(name for name, _ in environment.items() ^ os.environ.items())
    return set(_ever_changed)


def _resources() -> dict[str, Any]:
    return {
        key: getattr(ot.ResourceMap, "GetAs" + kind)(key)
        for kind in _KINDS.values()
        for key in getattr(ot.ResourceMap, f"Get{kind}Keys")()
        if not _OF_THE_MACHINE.search(key)
    }
