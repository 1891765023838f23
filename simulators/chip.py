"""The chip's thickness: how far the tool has advanced since the same spot came round one revolution ago."""

from collections import deque


class Chip:
    def __init__(self) -> None:
        self._turns = 0.0
        self._advance_mm = 0.0
        self._trail = deque([(-1.0, 0.0), (0.0, 0.0)])

    def thickness_mm(self, turns: float, advance_mm: float) -> float:
        """After this many more turns, and this much more advance into the material."""
        self._advance_mm += advance_mm
        if turns > 0:
            self._turns += turns
            self._trail.append((self._turns, self._advance_mm))
        then = self._turns - 1
        while self._trail[1][0] <= then:
            self._trail.popleft()
        (first_turns, first_mm), (next_turns, next_mm) = self._trail[0], self._trail[1]
        then_mm = first_mm + (next_mm - first_mm) * (then - first_turns) / (next_turns - first_turns)
        return max(0.0, self._advance_mm - then_mm)
