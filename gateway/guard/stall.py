"""Sees a stall where the drive reports power, which falls to nothing with the speed however hard the drive pulls.

A stop that was ordered in the cut looks alike, but there the drive brakes or lets go. In a stall it first pulls harder.
"""

import math
from collections import deque

from gateway.guard.timing import Streak

_BEFORE_S = 1.0  # a slower fall leaves the feed law time to act
_CONFIRM_S = 0.3  # for a lagging signal to show the braking
_STALLED_SHARE_OF_SPEED = 0.2
_FALLING_SHARE_OF_SPEED = 0.97
# In shares of the power before the fall.
_PULLING_SHARE = 1.25
_BRAKING_SHARE = -0.1


class StallWatch:
    def __init__(self) -> None:
        self.stalled = False  # for one step
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=1024)  # time, rpm and kW, from within a cut
        self._cut_s = -math.inf
        self._slow = Streak()

    def forget(self) -> None:
        self.stalled = False
        self._trail.clear()
        self._slow.reset()

    def update(self, now_s: float, rpm: float, power_kw: float, *, cutting: bool) -> None:
        trail, self.stalled = self._trail, False
        if cutting:
            self._cut_s = now_s
        if now_s - self._cut_s > _BEFORE_S:
            self.forget()
            return
        trail.append((now_s, rpm, power_kw))
        while trail[0][0] < now_s - _BEFORE_S - _CONFIRM_S:
            trail.popleft()
        _, cut_rpm, cut_kw = trail[0]
        if self._slow.lasted(rpm < _STALLED_SHARE_OF_SPEED * cut_rpm, now_s, _CONFIRM_S):
            times_s, _, powers_kw = zip(*(p for p in trail if p[1] < _FALLING_SHARE_OF_SPEED * cut_rpm), strict=True)
            pulled = max(powers_kw) > _PULLING_SHARE * cut_kw and min(powers_kw) > _BRAKING_SHARE * cut_kw
            self.forget()
            self.stalled = pulled and times_s[0] <= self._cut_s
