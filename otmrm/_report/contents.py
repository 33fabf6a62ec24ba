"""The parts of a summary and of a report. Every string in them is text, and none is markup."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import openturns as ot

# Labelled values.
Rows = Sequence[tuple[str, str]]
# Cells, with the header first.
Table = Sequence[Sequence[str]]


class Assumption(NamedTuple):
    """Something that the guaranteed figures rest on, and that the calls cannot prove."""

    title: str
    claim: str
    # It is read once, and only for a report. Evidence that takes time comes from a generator.
    evidence: Iterable[str] = ()
    # What the summary says of it. It is silent on those that every run makes.
    notes: Sequence[str] = ()
    # Words that follow the line to sign and the certain bounds, such as "subject to ...".
    qualifier: str = ""


class Column(NamedTuple):
    """A column of a curve's table, which has a row for each value."""

    title: str
    cells: Sequence[str]
    guaranteed: bool = True
    in_summary: bool = True


@dataclass(frozen=True)
class Statement:
    """All that a result says. The summary and the report are two layouts of it."""

    # In symbols, and as a sentence.
    question: str
    asked: str
    # The statement to sign, in plain words. If there is none, `refusal` says why.
    sentences: Sequence[str] = ()
    refusal: str = ""
    guaranteed: Rows = ()
    estimates: Rows = ()
    # The first `headings` columns say what each row is about: an event of a list, and a value.
    columns: Sequence[Column] = ()
    headings: int = field(default=1, kw_only=True)
    assumptions: Sequence[Assumption] = ()
    # How much the figures say, and what happened to the calls.
    notes: Sequence[str] = ()
    # How another run could say more. That is for the author, so only the summary shows it.
    advice: Sequence[str] = ()
    # How the run went.
    run: Rows = ()

    def table(self, shown: Callable[[Column], bool]) -> Table:
        """The values of a curve, beside the columns that are `shown`."""
        others = list(filter(shown, self.columns[self.headings :]))
        columns = [[each.title, *each.cells] for each in [*self.columns[: self.headings], *others]]
        return list(zip(*columns, strict=True)) if others else []


class Exhibit(NamedTuple):
    """A table with its caption."""

    caption: str
    table: Table


class Figure(NamedTuple):
    caption: str
    # It raises ValueError if the run does not give this graph.
    draw: Callable[[], ot.Graph]


class Verdict(NamedTuple):
    """What the checker found. `agrees` is None if it could not run."""

    agrees: bool | None
    # One sentence, which also stands under the statement.
    text: str
    detail: str
    findings: Table = ()


class Recipe(NamedTuple):
    """Something for the reviewer to do, with the lines of Python that do it."""

    text: str
    code: str = ""


@dataclass(frozen=True)
class Report:
    """A statement, with what a reviewer needs to judge it. Empty parts are left out of the page."""

    statement: Statement
    # Tables that are the result itself, for a result that is no guaranteed figure.
    results: Sequence[Exhibit] = ()
    inputs: Sequence[Exhibit] = ()
    # These two carry no guarantee.
    figures: Sequence[Figure] = ()
    explanations: Sequence[Exhibit] = ()
    verdict: Verdict | None = None
    # The versions, the seed and the journal.
    record: Rows = ()
    recipes: Sequence[Recipe] = ()
    calls: Exhibit | None = None
