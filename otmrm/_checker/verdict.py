"""What the checker found, as a result of OpenTURNS."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import openturns as ot

# The chance that the tests by sampling, all together, reject a run whose statements are true.
RISK = 1e-9
RECOMPUTED, SAMPLED, NOT_CHECKED = "recomputed", "tested by sampling", "not checked"
# Where none is expected, about this many points of a plain sample are enough to reach the risk.
_VISIBLE_POINTS = 30


def described(size: int) -> str:
    """A plain sample, and what it cannot see."""
    unseen = min(_VISIBLE_POINTS / size, 1.0)
    return f"{size:,} random points, which see no error under a probability of about {unseen:.1g}"


class Finding(NamedTuple):
    """One statement of a run, and what the checker found of it."""

    statement: str
    found: str
    method: str
    # It is true for what was not checked.
    agrees: bool


class CheckResult(ot.TestResult):
    """Its binary quality measure is true if none of its `findings` disagrees."""

    def __init__(self, findings: Sequence[Finding], p_value: float, size: int) -> None:
        self.findings = tuple(findings)
        agrees = all(finding.agrees for finding in findings)
        name = "Independent check" + (f", whose plain sample had {described(size)}" if size else "")
        super().__init__(name, agrees, p_value, RISK, size)

    def __reduce__(self) -> tuple[Any, ...]:
        return CheckResult, (self.findings, self.getPValue(), int(self.getStatistic()))

    def __str__(self) -> str:
        wrong = sum(not finding.agrees for finding in self.findings)
        lines = [f"The checker DISAGREES on {wrong} of these." if wrong else "Nothing disagrees."]
        for statement, found, method, agrees in self.findings:
            word = "" if method == NOT_CHECKED else ", agrees" if agrees else ", DISAGREES"
            lines += textwrap.wrap(statement, 100, initial_indent="* ", subsequent_indent="  ")
            lines += textwrap.wrap(
                f"{method}{word}: {found}", 100, initial_indent="    ", subsequent_indent="    "
            )
        return "\n".join([*lines, *textwrap.wrap(f"{self.getTestType()}.", 100)])

    __repr__ = __str__

    def _repr_html_(self) -> None:
        """A notebook then shows the findings, and not the table of OpenTURNS."""
