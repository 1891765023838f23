"""Holds the speed with the speed factor, which only ever goes down within an operation.

A spindle that is not slowing has been told to turn at least as fast as it does. That bounds the programmed speed
from below, and so gives a factor that is no lower than it has to be. The exception is the end of a run-up, which
overshoots: there the law aims a little high, and trims afterwards.
"""

import math

from gateway.guard.gate import MIN_SPEED_PERCENT
from gateway.guard.messages import NEUTRAL_PERCENT
from gateway.guard.speed import SpeedState
from gateway.guard.timing import Recent, Streak

_TRIGGER_SHARE = 1.01  # a speed programmed at the limit ripples around it
_TARGET_SHARE = 0.997
_SLOWING_SHARE_PER_S = 0.03
_OVERSHOOT_S = 0.01  # times the run-up's slope
_MAX_OVERSHOOT_SHARE = 0.018  # where there was none, the speed still lands within 2 %
_ACTUATION_S = 0.14
_UNYIELDING_SHARE = 1.05
_UNYIELDING_S = 2.0
_AT_FLOOR_S = 0.5


class SpeedLaw:
    def __init__(self) -> None:
        self.percent = NEUTRAL_PERCENT
        self.overspeed = False
        self.exhausted = False  # the speed does not yield
        self.applied = Recent(NEUTRAL_PERCENT)
        self._over = Streak()
        self._unyielding = Streak()
        self._at_floor = Streak()

    def restart(self) -> None:
        self.overspeed = self.exhausted = False
        for streak in (self._over, self._unyielding, self._at_floor):
            streak.reset()

    def judge(self, now_s: float, speed: SpeedState, limit_rpm: float, period_s: float) -> None:
        # Longer than one sample lasts, so that a single wild reading costs no speed for the rest of the operation.
        lasted = self._over.lasted(speed.rpm > _TRIGGER_SHARE * limit_rpm, now_s, 1.5 * period_s)
        self.overspeed = lasted and (self.overspeed or not _slowing(speed))

    def adjust(self, now_s: float, speed: SpeedState, limit_rpm: float, period_s: float, *, live: bool) -> None:
        settled_high = min(speed.rpm, speed.earlier_rpm) > limit_rpm and not _slowing(speed) and _steady(speed)
        if (self.overspeed and not _slowing(speed)) or (settled_high and self.percent < NEUTRAL_PERCENT):
            highest = max(self.applied.since(now_s - _ACTUATION_S - 2 * period_s))
            overshoot_rpm = min(_OVERSHOOT_S * max(speed.highest_slope, 0.0), _MAX_OVERSHOOT_SHARE * speed.rpm)
            needed = math.floor(10 * highest * _TARGET_SHARE * limit_rpm / (speed.rpm - overshoot_rpm)) / 10
            self.percent = max(MIN_SPEED_PERCENT, min(self.percent, needed))
        # Judged by the trend, since noise in the quick slope would keep breaking these streaks.
        stuck = live and self.overspeed and speed.trend > -_SLOWING_SHARE_PER_S * speed.rpm
        unyielding = self._unyielding.lasted(stuck and speed.rpm > _UNYIELDING_SHARE * limit_rpm, now_s, _UNYIELDING_S)
        at_floor = self._at_floor.lasted(stuck and self.percent <= MIN_SPEED_PERCENT, now_s, _AT_FLOOR_S)
        self.exhausted = unyielding or at_floor


def _steady(speed: SpeedState) -> bool:
    return abs(speed.trend) < _SLOWING_SHARE_PER_S * speed.rpm


def _slowing(speed: SpeedState) -> bool:
    return speed.slope < -_SLOWING_SHARE_PER_S * speed.rpm
