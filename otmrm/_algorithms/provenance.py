"""What lets a reviewer trace a result and repeat it: the versions, the seed and the journal."""

import hashlib
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import openturns as ot

from .._base.errors import JournalError
from .._base.random_state import kept_random_state
from .._records.lines import final_statement, parse
from .._records.study import Study
from .._report.contents import Recipe, Rows
from .defaults import draw_seed
from .run_data import JournalDigest, RunData

_LIBRARIES = "otmrm", "OpenTURNS", "NumPy", "SciPy"
# OpenTURNS does not tell the seed that it was given, so those under this number are tried.
_TRIED_SEEDS = 20_000
_UNRECORDED = "not recorded by the version that stored this result"


def present_versions() -> dict[str, str]:
    versions = {name: sys.modules[name.lower()].__version__ for name in _LIBRARIES}
    return versions | {"Python": platform.python_version()}


def journal_digest(path: str | None, study: Study[Any]) -> JournalDigest | None:
    """That of the file, if it holds exactly the records of the study."""
    if path is None or not os.path.isfile(path):
        return None
    try:
        data = Path(path).read_bytes()
        records = parse(data, path, study.contents).records
    except (OSError, JournalError):
        return None
    if records != study.records:
        return None
    digest, bounds = hashlib.sha256(data).hexdigest(), final_statement(data).get("bounds", [])
    return {"path": path, "size": len(data), "sha256": digest, "bounds": bounds}


def brief_record(found: RunData) -> Rows:
    """The rows of a summary."""
    if not found.versions:
        return []
    versions = ", ".join(f"{name} {found.versions[name]}" for name in _LIBRARIES[:2])
    return [("seed", _seed_text(found)), ("versions", versions)]


def version_rows(versions: dict[str, str] | None) -> Rows:
    """The `versions` are those that computed the result."""
    present = present_versions()
    rows = [("computed with", _listed(versions) if versions else _UNRECORDED)]
    return rows if versions == present else [*rows, ("report written with", _listed(present))]


def full_record(found: RunData) -> Rows:
    """The rows of a report."""
    pace = f"up to {found.block_size} in flight" if found.asynchronous else str(found.block_size)
    rows = [("block size", pace), *version_rows(found.versions), ("seed", _seed_text(found))]
    if not (journal := found.journal):
        absent = "no file held the records of this run" if found.versions else _UNRECORDED
        return [*rows, ("journal", absent)]
    name = os.path.basename(journal["path"])
    return [
        *rows,
        ("journal", f"{name}, of {journal['size']:,} bytes{_changes_since(journal)}"),
        ("SHA-256 of the journal", journal["sha256"]),
    ]


def repeating_the_run(found: RunData) -> Iterator[Recipe]:
    if found.seed is None:
        return
    if found.asynchronous:
        yield Recipe(
            "The run was asynchronous. Its points depended on the order in which calls ended, so "
            "the seed does not fix them."
        )
        return
    if (given := generator_seed(found.seed)) is not None:
        way = f"call ot.RandomGenerator.SetSeed({given}) just before run(), which gives its seed"
    elif found.journal:
        way = "copy the journal's first line, which holds the seed, to a new journal, and run"
    else:
        way = (
            "run the author's script from its start. OpenTURNS does not tell the seed that it was "
            "given, so otmrm cannot state it"
        )
    yield Recipe(
        f"To repeat the run itself, with new calls of the model, {way}. The points are the same "
        "only with the same versions, settings, existing runs and outputs."
    )


def generator_seed(seed: int) -> int | None:
    """The number for ``ot.RandomGenerator.SetSeed`` after which a run draws this seed, if small."""
    with kept_random_state():
        for candidate in range(_TRIED_SEEDS):
            ot.RandomGenerator.SetSeed(candidate)
            if draw_seed() == seed:
                return candidate
    return None


def _seed_text(found: RunData) -> str:
    return _UNRECORDED if found.seed is None else f"{found.seed}, drawn from OpenTURNS' generator"


def _listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _changes_since(journal: JournalDigest) -> str:
    try:
        data = Path(journal["path"]).read_bytes()
    except OSError:
        return ". It was no longer there when this report was written"
    if hashlib.sha256(data[: journal["size"]]).hexdigest() != journal["sha256"]:
        return ". That file has since been changed or replaced"
    if len(data) > journal["size"]:
        return ". The run has gone on since: cut a copy of the file to that size to check it"
    return ""
