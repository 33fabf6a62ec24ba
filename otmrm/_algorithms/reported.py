"""A result that can write its report."""

import os
from collections.abc import Sequence
from pathlib import Path

from .._base.random_state import kept_random_state
from .._records.lines import is_journal
from .._report.contents import Report
from .._report.page import render
from .display import Summarised


class Reported(Summarised):
    def writeReport(
        self,
        path: str | os.PathLike[str],
        title: str | None = None,
        notes: str | Sequence[str] | None = None,
    ) -> None:
        """Write the report that a reviewer receives, as one HTML file that prints on A4.

        It makes no model call, and leaves the random generators as they were. See :doc:`/report`.

        Parameters
        ----------
        path : str or path-like
            A file that exists is replaced, unless it is a journal.
        title : str, optional
            By default the question.
        notes : str or sequence of str, optional
            Your own paragraphs, such as the physical reasons for the directions. Like the title
            and the names of the inputs, they are shown as plain text.
        """
        file, paragraphs = Path(path), _paragraphs(notes)
        if not isinstance(title, str | None):
            raise TypeError(f"title must be a str or None, got {title!r}")
        if not file.parent.is_dir():
            raise FileNotFoundError(f"the folder of the report, {file.parent}, does not exist")
        if is_journal(file):
            raise ValueError(f"{file} is a journal, whose calls would be lost: choose another path")
        with kept_random_state():
            report = self._report()
            # A subclass of str may declare itself to be markup, and str() drops that.
            page = render(report, str(title or report.statement.question), paragraphs)
        file.write_text(page, encoding="utf-8")

    def _report(self) -> Report:
        raise NotImplementedError


def _paragraphs(notes: str | Sequence[str] | None) -> list[str]:
    texts = [notes or ""] if isinstance(notes, str | None) else notes
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise TypeError(f"notes must be a str or a sequence of str, got {notes!r}")
    return [str(text).replace("\r\n", "\n").strip() for text in texts if text.strip()]
