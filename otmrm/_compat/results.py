"""Read the findings of results that were pickled in formats 1 to 3."""

from typing import Any

import numpy as np


def upgraded_findings(state: dict[str, Any]) -> dict[str, Any]:
    """The same findings in the present format. What a format lacks takes its default."""
    renamed = {"failures": "unvalued", "blurred": "coarse"}
    state = {renamed.get(key, key): value for key, value in state.items()}
    # Formats 1 and 2 did not allow for a tolerance.
    state.setdefault("outdated", bool(state.get("tolerance")))
    if "bounds" in state:
        _give_rows(state)
    if "steps" in state:
        size = len(state["draws"]["values"])
        lacking = {"masses": np.full((size, 6), np.nan), "overturned": np.zeros(size, dtype=bool)}
        state["draws"] = lacking | state["draws"]
        state.setdefault("audit", {"rounds": [], "labels": np.empty((0, 3))})
        state.setdefault("checking", bool(state["unmoved"]) and "search" not in state["stages"])
        state.setdefault("direction_check", {"passed": True, "off": False}.get(state["check"]))
        state["check"] = "contradicted" if state["check"] == "failed" else state["check"]
    return state


def _give_rows(state: dict[str, Any]) -> None:
    """Before format 4, only curves had a row for each event, and only at the end of the run."""
    rows, earlier = state.setdefault("rows", [state.pop("bounds")]), state.pop("earlier_rows", None)
    state["refuted"] = state.get("refuted") and (earlier or [state["refuted"]])
    if "steps" in state:
        state.setdefault("estimates", [state.pop("estimate")])
        steps = [
            [calls, [(lower, upper)] if len(rows) == 1 else [(0.0, 1.0)] * len(rows), *rest]
            for calls, lower, upper, *rest in state["steps"]
        ]
        steps[-1][1], state["steps"] = rows, steps
