"""Deadlines."""

import math

from timepack._jit import running_time


class Deadline:
    """A moment `seconds` from now; never, if that is None."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else running_time() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - running_time())

    @property
    def passed(self) -> bool:
        return self.left == 0

    def share(self, fraction: float) -> "Deadline":
        """A deadline after this fraction of the time that is left."""
        return Deadline(self.left * fraction)
