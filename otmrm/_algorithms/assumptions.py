"""What a journal's claims rest on, for one problem: its domain, convexity, laws and files."""

from collections.abc import Sequence

from .._compat import records as older
from .._loop.loop import Loop
from .._model.files import digests
from .._problem.advice import divergence_advice
from .._problem.fingerprint import changed_part, fingerprint
from .._problem.problem import Problem
from .._records.ledger import Ledger
from .._records.records import Record, is_older, latest_fingerprint
from .defaults import default
from .proofs import empty_proof


class ProblemAssumptions:
    """The `Assumptions` of a study."""

    def __init__(self, problem: Problem, presumes: bool) -> None:
        self._problem = problem
        self.divergence_advice = divergence_advice(problem)
        # Any value under a point says that it is not infinitely far in a quantile's tail.
        self.failing = problem.question.window(problem.question.widest)[0] if presumes else None
        self.domain, self.convexity = problem.domain_record(), problem.convexity
        # Readings that are known to be those of the present laws, and of a grey box's formulas.
        self._laws: Record | None = None
        self._formulas: Record | None = None

    def fingerprint(self) -> Record:
        self._laws = self._laws or fingerprint(self._problem.whole)
        files, formulas = digests(self._problem.files), self._problem.formulas_fingerprint()
        return {"laws": self._laws, "files": files, **formulas}

    def difference(self, records: Sequence[Record]) -> str | None:
        if is_older(records):
            return None if older.recognises(self._problem, records[0]) else "other input laws"
        if not (recorded := latest_fingerprint(records)):
            return "no record of its input laws"
        if recorded["laws"] != self._laws:
            if part := changed_part(self._problem.whole, recorded["laws"]):
                return f"other input laws (see {part})"
            self._laws = recorded["laws"]
        if recorded.get("formulas") != self._formulas:
            if not self._problem.has_formulas(recorded["formulas"]):
                return "other formulas before or after the code"
            self._formulas = recorded["formulas"]
        for path, digest in digests(self._problem.files).items():
            if recorded["files"].get(path, digest) != digest:
                return f"other contents in {path}"
        return None

    def void(self, records: Sequence[Record], ledger: Ledger) -> int:
        if self.convexity:
            # The volumes that those records noted follow from the directions alone.
            alone = self._problem.claiming(None)
            cap = default("MonotonicAlgorithm-MaximumBoxesNumber")
            loop = Loop(empty_proof(alone, cap, ledger.tolerance), records[0]["seed"])
            ledger = Ledger(loop, alone.call_values)
        return older.void(self._problem, records, self.domain, ledger)
