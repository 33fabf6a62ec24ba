"""Make sure that the formulas which a grey box's run reads are the user's, and stay the same.

A run reads its own copy of each formula. That copy may be wrong, the user may set a parameter of
the original afterwards, and a formula in Python may read a variable that changes. None of these
checks calls the code.
"""

from typing import NamedTuple

import numpy as np

from .._model.grey_box import Split
from .._records.records import Record
from .code_inputs import far_points
from .formulas import LADDER, GreyFormulas, ladder_outputs

# The formulas are read at so many trial points, and at so many with this probability beyond them.
_USUAL, _FAR, _TAIL = 4 * len(LADDER), 2 * len(LADDER), 1e-15
# A copy may differ from the original by this share, since it may order its operations otherwise.
_ROUNDING = 1e-9
_REMEDY = (
    "The calls of the code still hold: build a new algorithm, and give it the input and output "
    "samples of the result with setInitialSample"
)


class Witness(NamedTuple):
    """The parameters of the formulas when they were read, and a fingerprint of their values."""

    parameters: list[list[float]]
    fingerprint: Record

    @classmethod
    def of(cls, formulas: GreyFormulas) -> "Witness":
        inputs = [formulas.code.trials.lows[:_USUAL], far_points(formulas.space, _FAR, _TAIL)]
        parameters = [list(part.copy.getParameter()) for part in formulas.split.formulas]
        return cls(parameters, formulas.fingerprint(np.vstack(inputs)))

    def drift(self, formulas: GreyFormulas) -> str | None:
        """A message if the copies no longer give the values that they gave."""
        if formulas.agrees(self.fingerprint):
            return None
        return (
            "the formulas before or after the code no longer give the values that they gave when "
            "this study read them. They may depend on a variable that has changed since: set it "
            f"back to go on. {_REMEDY}"
        )

    def confirm(self, split: Split) -> None:
        """Raise unless the copies are the user's functions as those are now."""
        if gap := self.gap(split):
            raise ValueError(f"{gap}. {_REMEDY}")

    def gap(self, split: Split) -> str | None:
        """A message if a copy differs from the user's function."""
        inputs = np.array(self.fingerprint["at"])
        table = np.hstack([inputs, ladder_outputs(len(inputs), len(split.output_names))])
        for part in split.formulas:
            name = "before" if any(part is x.before for x in split.margins) else "after"
            then, now = list(part.copy.getParameter()), list(part.marginal.getParameter())
            if not np.array_equal(then, now, equal_nan=True):
                return (
                    f"{name} has the parameter {now}, and had {then} when this study read it. Set "
                    "it back to go on"
                )
            given, read = part.as_given(table), part(table)
            # The user's function raises where a part of it is infinite, and the copy may not.
            valued = ~np.isnan(given) | np.isnan(given).all()
            wrong = valued & ~np.isclose(read, given, _ROUNDING, 0.0, equal_nan=True)
            if len(rows := np.flatnonzero(wrong.any(axis=1))):
                row = rows[0]
                return (
                    f"{name} gives {given[row].tolist()} at {table[row, part.columns].tolist()}, "
                    f"but otmrm's copy of it gives {read[row].tolist()}, so no bound could be "
                    "trusted. It must give the same value each time. If it does, and has not been "
                    "changed, write it as an ot.PythonFunction, which is not copied"
                )
        return None
