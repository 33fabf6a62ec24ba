"""The table and the graphs of a comparison."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._algorithms.display import interval_text
from .._algorithms.input_tables import input_exhibits
from .._algorithms.provenance import present_versions, version_rows
from .._algorithms.reported import Reported
from .._algorithms.storage import Versioned
from .._graphs import curves
from .._graphs.legend import place_legend
from .._model.calls import sample
from .._problem.problem import Problem
from .._report.contents import Exhibit, Figure, Report, Statement, Table

_UNKNOWN = (math.nan, math.nan)
# A graph reaches at most this factor from the typical estimate, and has this factor to spare.
_REACH, _MARGIN = 30.0, 1.1
_COLUMNS = (
    "estimate",
    "coefficientOfVariation",
    "intervalLower",
    "intervalUpper",
    "calls",
    "lowerBound",
    "upperBound",
    "scatter",
    "error",
    "finished",
    "outsideBounds",
)


@dataclass(frozen=True)
class Run:
    """One run of one method. NaN marks what it does not give, and `status` why it gave nothing."""

    estimate: float = math.nan
    deviation: float = math.nan
    interval: tuple[float, float] = _UNKNOWN
    calls: float = math.nan
    bounds: tuple[float, float] = _UNKNOWN
    history: Sequence[tuple[float, float]] = ()
    status: str = ""
    contradicted: bool = False


class ReliabilityComparisonResult(Versioned, Reported):
    """One row for each method of a `ReliabilityComparison`, with means over its replicates.

    otmrm's intervals are valid at any size, and the others asymptotic. A row's bounds are those
    that its own points imply. An estimate is flagged if any row's bounds exclude it.
    """

    # For the report. Results that were stored by release 0.3.0 or before have these defaults.
    _question = "the probability"
    _inputs: Sequence[tuple[str, Table]] = ()
    _versions: dict[str, str] | None = None

    def __init__(
        self, runs: dict[str, list[Run]], reference: float | None, calls: int, problem: Problem
    ) -> None:
        self._runs, self._reference, self._calls = runs, reference, calls
        self._question, self._versions = problem.title, present_versions()
        self._inputs = [(caption, table) for caption, table in input_exhibits(problem, None)]
        every = [run for some in runs.values() for run in some]
        lowers, uppers = zip((0.0, 1.0), *(run.bounds for run in every), strict=True)
        self._bounds = float(np.nanmax(lowers)), float(np.nanmin(uppers))
        crossed = self._bounds[0] > self._bounds[1] * (1.0 + 1e-9)
        self._contradicted = crossed or any(run.contradicted for run in every)
        if self._contradicted:
            self._bounds = (0.0, 1.0)

    def getMethodNames(self) -> ot.Description:
        """Return the name of each row."""
        return ot.Description(list(self._runs))

    def getSample(self) -> ot.Sample:
        """Return the table, with NaN for what a method does not give.

        The columns are estimate, coefficientOfVariation, intervalLower, intervalUpper, calls,
        lowerBound, upperBound, scatter (the standard deviation over replicates, relative to the
        mean), error (the root mean square relative error), finished (a share of the runs) and
        outsideBounds (a number of runs).
        """
        return sample([self._row(runs) for runs in self._runs.values()], _COLUMNS)

    def getBounds(self) -> ot.Interval:
        """Return the tightest of the certain bounds of all the runs."""
        return ot.Interval(*self._bounds)

    def getCallsNumber(self) -> int:
        """Return the number of model calls that the comparison made."""
        return self._calls

    def draw(self) -> ot.Graph:
        """Draw each method's estimate and 95% interval, over the tightest certain bounds."""
        table = np.array(self.getSample())
        graph = curves.new_graph("Estimates and 95% intervals", "probability", "", "lower right")
        # The legend has the lowest row to itself.
        ends = (-len(table) - 0.4, 0.7)
        left, right = self._frame(graph, table[:, [0, 2, 3]], ends, horizontal=True)
        for position, (name, row) in enumerate(zip(self._runs, table, strict=True)):
            color = curves.PALETTE[position % len(curves.PALETTE)]
            here = np.full(2, -float(position))
            if not np.isnan(row[2]):
                curves.add_curve(graph, row[2:4].clip(left, right), here, color)
            if left <= row[0] <= right:
                curves.add_curve(graph, row[:1], here[:1], color)
            value = "no estimate" if np.isnan(row[0]) else f"{row[0]:.3g}"
            curves.add_text(graph, [(left, 0.3 - position)], [f" {name}: {value}"], "right")
        graph.setTickLocation(ot.GraphImplementation.TICKX)
        if hasattr(graph, "setIntegerYTick"):
            graph.setIntegerYTick(True)
        graph.setGrid(False)
        return graph

    def drawConvergence(self) -> ot.Graph:
        """Draw the estimate of each method's first run against its model calls."""
        firsts = [runs[0] for runs in self._runs.values()]
        histories = [np.array(run.history or [(run.calls, run.estimate)]) for run in firsts]
        points = np.concatenate(histories)
        last = float(np.nanmax([1.0, *points[:, 0]]))
        graph = curves.new_graph("Convergence", "model calls", "probability", "upper right")
        later = points[points[:, 0] >= curves.EARLY_SHARE * last, 1]
        finals = [curve[-1, 1] for curve in histories]
        ends = 0.0, curves.WITH_MARGIN * last
        self._frame(graph, np.append(later, finals), ends, horizontal=False)
        for index, (name, curve) in enumerate(zip(self._runs, histories, strict=True)):
            color = curves.PALETTE[index % len(curves.PALETTE)]
            calls, estimates = curve[np.isfinite(curve[:, 0])].T
            curves.add_curve(graph, calls, estimates, color, name)
        place_legend(graph)
        return graph

    def __str__(self, offset: str = "") -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return f"\n{offset}".join([*lines, *self._notes()])

    def __repr__(self) -> str:
        return f"<{self.getClassName()} of {', '.join(self._runs)}>"

    def _repr_html_(self) -> str:
        head, *body = self._cells()
        rows = "".join(
            f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
            for tag, row in [("th", head), *(("td", row) for row in body)]
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())
        return f"<table>{rows}</table>{notes}"

    def _report(self) -> Report:
        statement = Statement(
            f"Comparison of methods for {self._question}",
            f"What does each method find for {self._question}, and from how many calls?",
            refusal="A comparison sets several runs side by side, and the best of several 95% "
            "intervals is not a 95% interval. Sign one run, which was chosen beforehand.",
            notes=self._notes(),
            run=[("model calls", str(self._calls))],
        )
        caption = (
            "The means over the replicates. The intervals of otmrm are valid at any size, and the "
            "others are asymptotic. A row's bounds are those that its own points imply, if the "
            "model is monotone."
        )
        return Report(
            statement,
            inputs=[Exhibit(*each) for each in self._inputs],
            explanations=[Exhibit(caption, self._cells())],
            figures=[
                Figure("The estimate and the interval of each method.", self.draw),
                Figure("The first run of each method.", self.drawConvergence),
            ],
            record=version_rows(self._versions),
        )

    def _row(self, runs: list[Run]) -> list[float]:
        done = [run for run in runs if not run.status]
        estimates = np.array([run.estimate for run in done])
        mean = _mean(estimates)
        lower, upper = self._bounds
        scatter = estimates.std(ddof=1) / mean if len(done) > 1 and mean > 0.0 else math.nan
        errors = (estimates / (self._reference or math.nan) - 1.0) ** 2
        return [
            mean,
            math.sqrt(_mean([run.deviation**2 for run in done])) / mean if mean else math.nan,
            *(_mean([run.interval[side] for run in done]) for side in (0, 1)),
            _mean([run.calls for run in runs]),
            *(
                math.nan if self._contradicted else _mean([run.bounds[side] for run in runs])
                for side in (0, 1)
            ),
            scatter,
            math.sqrt(_mean(errors)),
            len(done) / len(runs),
            float(((estimates < lower * (1 - 1e-9)) | (estimates > upper * (1 + 1e-9))).sum()),
        ]

    def _cells(self) -> list[list[str]]:
        def number(value: float, form: str) -> str:
            return "-" if math.isnan(value) else format(value, form)

        def pair(ends: list[float]) -> str:
            return "-" if math.isnan(ends[0]) else interval_text(*ends)

        cells = [
            ["method", "estimate", "CV", "95% interval", "calls", "own bounds", "scatter", "error"]
        ]
        for name, runs in self._runs.items():
            row = self._row(runs)
            estimate = number(row[0], ".4g") + " !" * bool(row[10]) if row[9] else "not finished"
            cells.append(
                [
                    name,
                    estimate,
                    number(row[1], ".2%"),
                    pair(row[2:4]),
                    number(row[4], ".0f"),
                    pair(row[5:7]),
                    number(row[7], ".2%"),
                    number(row[8], ".2%"),
                ]
            )
        used = [i for i in range(8) if i < 6 or any(row[i] != "-" for row in cells[1:])]
        return [[row[index] for index in used] for row in cells]

    def _notes(self) -> list[str]:
        notes = []
        if self._contradicted:
            notes.append("The evaluations contradict the directions, so there are no bounds.")
        for name, runs in self._runs.items():
            if outside := int(self._row(runs)[10]):
                notes.append(
                    f"! {name}: outside the certain bounds {interval_text(*self._bounds)} "
                    f"in {outside} of {len(runs)} runs."
                )
            if statuses := [run.status for run in runs if run.status]:
                notes.append(f"{name}, in {len(statuses)} of {len(runs)} runs: {statuses[0]}")
        return notes

    def _frame(
        self, graph: ot.Graph, values: np.ndarray, ends: tuple[float, float], horizontal: bool
    ) -> tuple[float, float]:
        """Frame the probabilities, add the certain bounds and the reference, and give the range.

        `ends` are those of the other axis.
        """
        lower, upper = self._bounds
        seen = np.array([*values.ravel(), self._reference or math.nan])
        seen = seen[seen > 0.0] if (seen > 0.0).any() else np.array([upper or 1.0])
        centre = float(np.median(seen))
        least = max(min(seen.min(), lower or centre), centre / _REACH) / _MARGIN
        most = min(max(seen.max(), upper), centre * _REACH) * _MARGIN
        if most > curves.LOG_RATIO * least:
            scales = ot.GraphImplementation
            graph.setLogScale(scales.LOGX if horizontal else scales.LOGY)
        else:
            least = max(least - 0.05 * most, 0.0)
        order = slice(None, None, -1 if horizontal else 1)
        low, high = np.clip([lower, upper], least, most)
        band = np.array([[ends[0], low], [ends[1], low], [ends[1], high], [ends[0], high]])
        curves.add_polygon(graph, band[:, order], "#e5e5e5", "certain bounds")
        if self._reference:
            x, y = (np.array(ends), np.full(2, self._reference))[order]
            curves.add_curve(graph, x, y, "black", "reference", "dashed")
        graph.setBoundingBox(ot.Interval([ends[0], least][order], [ends[1], most][order]))
        return least, most


def _mean(values: Sequence[float] | np.ndarray) -> float:
    known = [value for value in values if not math.isnan(value)]
    return math.fsum(known) / len(known) if known else math.nan
