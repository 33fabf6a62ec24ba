"""Text and HTML for algorithms and results."""

import contextlib
import html
import textwrap
from collections.abc import Callable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from tqdm import tqdm

from .._report.contents import Rows, Table


class Summarised:
    """Gives a class its text forms, which OpenTURNS' base classes would otherwise supply."""

    def _summary(self) -> tuple[Rows, Sequence[str]]:
        """Labelled values, and notes."""
        raise NotImplementedError

    def _layout(self) -> tuple[Rows, Table, Sequence[str]]:
        """The same, with a table between the two if there is one."""
        rows, notes = self._summary()
        return rows, [], notes

    def getClassName(self) -> str:
        """Return the name of the class."""
        return type(self).__name__

    def __str__(self, offset: str = "") -> str:
        rows, table, notes = self._layout()
        width = max(len(label) for label, _ in rows)
        lines = [self.getClassName(), *(f"  {label:<{width}}  {text}" for label, text in rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        for note in notes:
            lines += textwrap.wrap(note, 88, initial_indent="  Note: ", subsequent_indent=" " * 8)
        return f"\n{offset}".join(lines)

    def __repr__(self) -> str:
        rows = (f"{label}: {text}" for label, text in self._layout()[0])
        return f"<{self.getClassName()} {'; '.join(rows)}>"

    def _repr_html_(self) -> str:
        rows, table, notes = self._layout()
        body = "".join(
            f'<tr><th style="text-align:left">{html.escape(label)}</th>'
            f'<td style="text-align:left">{html.escape(text)}</td></tr>'
            for label, text in rows
        )
        paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        if table:
            cells = (
                "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row)
                for row, tag in zip(table, ["th", *["td"] * len(table)], strict=False)
            )
            paragraphs = f"<table><tr>{'</tr><tr>'.join(cells)}</tr></table>{paragraphs}"
        return f"<table><caption>{self.getClassName()}</caption>{body}</table>{paragraphs}"


def interval_text(lower: float, upper: float) -> str:
    return "[{}, {}]".format(*outward_texts(lower, upper))


def outward_texts(lower: float, upper: float) -> tuple[str, str]:
    """The ends of an interval rounded outward, so that printing never makes a bound false."""
    digits = 4
    while digits < 15 and 0.0 < upper - lower < 10.0 ** (2 - digits) * max(abs(lower), abs(upper)):
        digits += 1
    return _rounded(lower, digits, ROUND_FLOOR), _rounded(upper, digits, ROUND_CEILING)


def number_text(value: float) -> str:
    """A number of the user's, such as a target, which rounding must not turn into another."""
    return f"{value:.12g}"


def _rounded(value: float, digits: int, rounding: str) -> str:
    return f"{float(Context(digits, rounding).create_decimal(repr(float(value)))):.{digits}g}"


@contextlib.contextmanager
def progress_bar(total: int, unit: str, shown: bool) -> Iterator[Callable[..., None]]:
    """Yields ``show(done, bounds=None)``."""
    if not shown:
        yield lambda *_: None
        return
    with tqdm(total=total, unit=unit) as bar:

        def show(done: int, bounds: tuple[float, float] | None = None) -> None:
            if bounds:
                bar.set_postfix_str(f"bounds {interval_text(*bounds)}", refresh=False)
            bar.update(done - bar.n)

        yield show
