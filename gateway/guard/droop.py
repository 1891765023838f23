"""Tells a drive that is winning back the speed that a load took from one that was told to run up.

With no inertia known, a rise in speed hides the load, and a soft drive's answer to an overload is just such a rise.
"""

import math

from gateway.guard.speed import SpeedState

_MEMORY_S = 4.0
_NOISE_RPM = 5.0
# In shares of the speed that was held before.
_HOLDING_SHARE = 0.015
_DEEPEST_SHARE = 0.2
_HIGHEST_SHARE = 1.15  # the speed overshoots once the feed is lowered


class Droop:
    def __init__(self) -> None:
        self.recovering = False
        self._held_rpm = 0.0
        self._held_s = -math.inf
        self._dipped = False

    def update(self, now_s: float, speed: SpeedState, *, braking: bool) -> None:
        if speed.swing_rpm < _HOLDING_SHARE * speed.rpm + _NOISE_RPM:
            self._held_rpm, self._held_s, self._dipped = speed.rpm, now_s, False
        if braking or not _DEEPEST_SHARE * self._held_rpm < speed.rpm < _HIGHEST_SHARE * self._held_rpm:
            self._held_s = -math.inf
        self._dipped |= speed.rpm < (1 - _HOLDING_SHARE) * self._held_rpm
        self.recovering = self._dipped and now_s - self._held_s < _MEMORY_S and speed.slope > -speed.slope_noise
