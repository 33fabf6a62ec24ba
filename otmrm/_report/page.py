"""A report as one HTML page, which needs no other file and runs no script."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import jinja2
from markupsafe import Markup

from .contents import Figure, Report
from .pictures import data_address

# Control characters, those that reverse the order in which a line is shown, and those that UTF-8
# cannot encode.
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_DISPUTED = "The checker disagrees with this result, so none of its figures can be relied on."


def render(report: Report, title: str, notes: Sequence[str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("otmrm._report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    statement = report.statement
    if report.verdict and report.verdict.agrees is False and not statement.refusal:
        statement = replace(
            statement, sentences=(), refusal=_DISPUTED, guaranteed=(), columns=(), notes=()
        )
    return environment.get_template("report.html").render(
        report=report,
        statement=statement,
        guaranteed_table=statement.table(lambda column: column.guaranteed),
        estimated_table=statement.table(lambda column: not column.guaranteed),
        pictures=list(_pictures(report.figures)),
        title=title,
        notes=notes,
        date=datetime.now().astimezone().strftime("%Y-%m-%d at %H:%M %z"),
    )


def _pictures(figures: Sequence[Figure]) -> Iterator[tuple[str, str]]:
    """The caption and the address of each graph that the run gives."""
    for caption, draw in figures:
        try:
            graph = draw()
        except ValueError:
            continue
        yield caption, data_address(graph)


def _visible(value: Any) -> Any:
    """Text with its unprintable characters written as escapes. Only the macros give `Markup`."""
    if isinstance(value, Markup):
        return value
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))
