"""Evaluations that refute a claim of convexity, and the weaker claim that they all allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.errors import MonotonicityError
from .._measure.arrays import Flags, Floats
from .._model.calls import Model, sample
from .._proof.blends import power_means
from .convexity import Convexity, Counterexample, Powers
from .diagnosis import is_noise, tolerance_for, value_spread
from .monotonicity import Evidence, round_up

# The powers are moved toward caution by each of these steps in turn.
_STEPS = (1.0, 2.0, 4.0, 8.0)
# The message lists this many ingredients, the heaviest first. The error's attributes have them all.
_LISTED = 12


def find_refutation(
    claim: Convexity, evidence: Evidence, tolerance: float, first: int = 0
) -> "Refutation | None":
    """A refutation, if the rows from `first` on bring one, as its call or among its ingredients."""
    calls, values = evidence.inputs, evidence.values
    suspects = claim.may_refute(calls, values, first)
    found = claim.counterexamples(calls, values, tolerance, suspects)
    return Refutation(claim, evidence, tolerance, found) if found else None


@dataclass(frozen=True)
class Refutation:
    """It stops a run as a `Contradiction` does."""

    claim: Convexity
    evidence: Evidence
    tolerance: float
    found: Sequence[Counterexample]
    conclusive: bool = True

    @cached_property
    def clearest(self) -> Counterexample:
        """A counterexample whose gap is at least half of the largest one."""
        found = self.found
        while found:
            clearest = max(found, key=lambda each: (each.gap, -len(each.ingredients)))
            if clearest.gap == np.inf:
                break
            found = self._against(self.claim.powers, _rows(found, self.evidence), 2 * clearest.gap)
        return clearest

    @cached_property
    def weaker_powers(self) -> Powers | None:
        """Powers that all the calls allow, with as few inputs left out as was found possible.

        None if those would name a single input, which claims no more than the directions do.
        """
        powers, rows = self.claim.powers, _rows(self.found, self.evidence)
        everywhere = np.ones(len(rows), dtype=bool)
        while len(named := [i for i, power in enumerate(powers) if power is not None]) > 1:
            for step in (0.0, *_STEPS):
                # A weaker claim can only be refuted by the same calls, which are quick to try.
                trial = self._cautious(powers, step)
                if not self._against(trial, rows) and not self._against(trial, everywhere):
                    return trial
            fewer = [(*powers[:index], None, *powers[index + 1 :]) for index in named]
            powers = min(fewer, key=lambda each: self._shortfall(each, rows))
        return None

    def error(self, model: Model) -> MonotonicityError:
        found, evidence = self.clearest, self.evidence
        heaviest_first = np.argsort(-found.weights, kind="stable")
        rows = [*found.ingredients[heaviest_first].tolist(), found.row]
        weights = found.weights[heaviest_first]
        error = MonotonicityError(
            f"{self._seen(model, rows, weights)}\n{self._remedies(model, rows)}",
            sample(evidence.inputs[rows], model.input_names),
            sample([evidence.outputs[row] for row in rows], model.output_names),
            rows=sorted(evidence.initial_rows[row] for row in rows if row in evidence.initial_rows),
        )
        error.weights = weights.tolist()
        error.powers = list(self.weaker_powers) if self.weaker_powers else None
        return error

    def _against(
        self, powers: Powers, rows: Flags, tolerance: float | None = None
    ) -> list[Counterexample]:
        """The counterexamples to other powers, or beyond another tolerance, at these rows."""
        calls, values = self.evidence.inputs, self.evidence.values
        tolerance = self.tolerance if tolerance is None else tolerance
        return replace(self.claim, powers=powers).counterexamples(calls, values, tolerance, rows)

    def _shortfall(self, powers: Powers, rows: Flags) -> tuple[int, float]:
        found = self._against(powers, rows)
        return len(found), sum(each.gap for each in found)

    def _cautious(self, powers: Powers, step: float) -> Powers:
        """The powers of helpful inputs raised by a step, and those of harmful ones lowered.

        An input keeps its power if it helps one output and harms another. So does one that is not
        positive at some call, since another power would merely keep that call out of the blends.
        """
        calls, helps = self.evidence.inputs, self.claim.helps(*self._calls)
        ways = np.trunc(helps.mean(axis=0)) * (calls > 0.0).all(axis=0)
        pairs = zip(powers, ways.tolist(), strict=True)
        return tuple(None if power is None else power + step * way for power, way in pairs)

    @property
    def _calls(self) -> tuple[Floats, Floats]:
        return self.evidence.inputs, self.evidence.values

    def _seen(self, model: Model, rows: list[int], weights: Floats) -> str:
        """The call, the blend under it, and the ingredients, by name and in physical units."""
        *ingredients, row = rows
        calls, values = self._calls
        helps = self.claim.helps(calls, values)[self.clearest.output]
        powers = np.array(self.claim.powers, dtype=float)
        blend = power_means(calls[ingredients], weights, powers, helps).tolist()
        # Each output of a code has its own claim, whereas those of a system make a single margin.
        several = len(self.claim.formulas.signs) > 1
        what = f"output {model.output_names[self.clearest.output]!r}" if several else "output"
        lines = [
            f"the claim of convexity is refuted. A call is at least as favourable as a blend of "
            f"other calls in every input, and yet its {what} is worse than all of theirs.",
            f"  The call gives {self._evaluation(model, row)}.",
            f"  The blend lies at {_named(model.input_names, blend)}. Its ingredients are:",
            *(
                f"  - with the weight {weight:.3g}, {self._evaluation(model, each)}"
                for weight, each in zip(weights[:_LISTED].tolist(), ingredients, strict=False)
            ),
        ]
        if (more := len(ingredients) - _LISTED) > 0:
            lines.append(f"  - and {more} more, which the error's attribute points has")
        return "\n".join(lines)

    def _remedies(self, model: Model, rows: list[int]) -> str:
        if powers := self.weaker_powers:
            pairs = zip(model.input_names, powers, strict=True)
            listed = ", ".join(f"{name!r}: {p:.12g}" for name, p in pairs if p is not None)
            text = (
                "The calls so far allow a weaker claim, which they cannot prove. If you have a "
                f"reason to believe it, call setConvexityPowers({{{listed}}}). Otherwise withdraw "
                "the claim with setConvexityPowers(None)"
            )
        else:
            text = (
                "No weaker powers were found that all the calls allow. Withdraw the claim with "
                "setConvexityPowers(None)"
            )
        text += (
            ". Then resume() goes on with every call, and the audit behind the confidence interval "
            "starts again"
        )
        if len(rows) == 2:
            text += ". A blend of one call is that call, so the output goes against the directions"
        calls, values = self._calls
        gap, own = self.clearest.gap, values.reshape(len(calls), -1)[:, self.clearest.output]
        if is_noise(gap, spread := value_spread(own, calls.shape[1])):
            text += (
                f". The output is worse by {gap:.2g}, where the outputs spread over {spread:.2g}. "
                "Only if the model has numerical noise of that size, keep the claim and call "
                f"setMonotonicityTolerance({round_up(tolerance_for(gap, spread))})"
            )
        if told := [row for row in reversed(rows) if row in self.evidence.told]:
            text += (
                ". If one of these values was told wrongly, withdraw it, as in "
                f"retract({calls[told[:1]].tolist()})"
            )
        return text

    def _evaluation(self, model: Model, row: int) -> str:
        evidence = self.evidence
        text = f"{_named(model.output_names, evidence.outputs[row])} at "
        text += _named(model.input_names, evidence.inputs[row].tolist())
        if row in evidence.initial_rows:
            text += f" (row {evidence.initial_rows[row]} of the initial sample, from 0)"
        return text


def _rows(found: Sequence[Counterexample], evidence: Evidence) -> Flags:
    return np.isin(np.arange(len(evidence.inputs)), [each.row for each in found])


def _named(names: Sequence[str], values: Sequence[float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, values, strict=True))
