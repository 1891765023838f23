"""Small memories of the recent past."""

from collections import deque

_MAX_CHANGES = 2048


class Recent:
    """A value that holds until it is set again, and its extremes over a recent span."""

    def __init__(self, value: float) -> None:
        self._changes = deque([(float("-inf"), value)], maxlen=_MAX_CHANGES)

    def set(self, now_s: float, value: float) -> None:
        if value != self._changes[-1][1]:
            self._changes.append((now_s, value))

    def since(self, start_s: float) -> list[float]:
        """Every value that has held since `start_s`, newest first."""
        values = []
        for time_s, value in reversed(self._changes):
            values.append(value)
            if time_s <= start_s:
                break
        return values


class Streak:
    """How long a condition has held without a break."""

    def __init__(self) -> None:
        self._since_s: float | None = None

    def lasted(self, holds: bool, now_s: float, for_s: float) -> bool:
        if not holds:
            self._since_s = None
            return False
        if self._since_s is None:
            self._since_s = now_s
        return now_s - self._since_s >= for_s - 1e-9

    def reset(self) -> None:
        self._since_s = None
