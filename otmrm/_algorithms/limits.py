"""The limits that do not depend on what a run finds: calls, time and the user's callback."""

import time

from .controls import Hooks, Settings

# While calls are awaited, the stop callback is heard at this interval.
_CALLBACK_SECONDS = 0.5


class Limits:
    def __init__(self, settings: Settings, hooks: Hooks) -> None:
        self._settings, self._hooks = settings, hooks
        self._began = self._last_heard = time.monotonic()
        self._stopped = False
        # How many calls the callbacks know of.
        self.reported = 0

    @property
    def halted(self) -> bool:
        """Whether the run must return without waiting for any call."""
        return self._late or self._stopped

    def met(self, calls: int) -> str | None:
        """The limit that is met after so many calls. The callbacks hear of each number once."""
        budget = self._settings.budget
        if calls != self.reported:
            self.reported = calls
            if self._hooks.progress:
                self._hooks.progress(100.0 * min(calls / max(budget, 1), 1.0))
            self.hear()
        if calls >= budget:
            return "budget"
        return "time" if self._late else "callback" if self._stopped else None

    def poll(self) -> bool:
        """Whether to stop waiting."""
        if time.monotonic() - self._last_heard >= _CALLBACK_SECONDS:
            self.hear()
        return self.halted

    def hear(self) -> None:
        """Ask the stop callback."""
        self._stopped = self._stopped or bool(self._hooks.stop and self._hooks.stop())
        self._last_heard = time.monotonic()

    def rearm(self) -> None:
        """Forget an earlier answer of the stop callback."""
        self._stopped = False

    @property
    def _late(self) -> bool:
        return 0.0 < self._settings.time_limit <= time.monotonic() - self._began
