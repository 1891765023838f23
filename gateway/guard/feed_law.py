"""Holds the load with the feed factor.

Force goes as feed^(1 - mc), so the factor that would give the target follows from the load in one step. A change
takes a revolution and some lag to show, and until then the factor behind a reading is uncertain. Going down, the law
assumes the highest recent factor, and going up the lowest, so no correction is counted twice.
"""

import math

from gateway.guard.load import SMOOTHING_S
from gateway.guard.messages import NEUTRAL_PERCENT
from gateway.guard.timing import Recent, Streak

_FORCE_EXPONENT = 0.75  # 1 - mc lies between 0.72 and 0.8 for common materials
_TARGET_SHARE = 0.97
# Excess over the limit, times seconds, that counts as an overload: 140 % for 20 ms, or 102 % for 0.4 s.
_EXCESS_BUDGET_S = 0.008
_CONFIRM_S = 0.04
_UNSTEADY_CONFIRM_S = 0.2
_ACTUATION_S = 0.2  # the write, the PLC's cycle and the axis's ramp
_CALM_S = 0.3
_RAISE_DEADBAND = 1.025
_RAISE_PERCENT_PER_S = 100.0
_AT_FLOOR_S = 0.2
_SLOWEST_RPM = 20.0


class FeedLaw:
    def __init__(self) -> None:
        self.percent = NEUTRAL_PERCENT
        self.overloaded = False
        self.exhausted = False  # still over with the feed at its floor
        self.applied = Recent(NEUTRAL_PERCENT)
        self._shares = Recent(1.0)
        self._excess_s = 0.0
        self._over = Streak()
        self._at_floor = Streak()

    def restart(self, now_s: float) -> None:
        """Forget the verdict, and let the load prove itself again before the feed rises."""
        self.overloaded = self.exhausted = False
        self._excess_s = 0.0
        self._shares.set(now_s, 1.0)
        self._over.reset()
        self._at_floor.reset()

    def judge(self, now_s: float, step_s: float, share: float | None, steady: bool, period_s: float) -> None:
        """With the load hidden (None), the verdict stands."""
        self._shares.set(now_s, max(share or 0.0, 0.0 if steady and share is not None else 1.0))
        if share is None:
            self._over.reset()
            return
        self._excess_s = min(max(self._excess_s + (share - 1) * step_s, 0.0), 2 * _EXCESS_BUDGET_S)
        confirm_s = max(_CONFIRM_S, period_s) if steady else _UNSTEADY_CONFIRM_S + period_s
        lasted = self._over.lasted(share > 1, now_s, 0.0 if self.overloaded else confirm_s)
        self.overloaded = lasted and self._excess_s >= _EXCESS_BUDGET_S

    def adjust(
        self, now_s: float, step_s: float, share: float | None, *, floor: float, rpm: float, period_s: float, live: bool
    ) -> None:
        """`live` is false where nothing is written, so that the load never answers."""
        settle_s = 60 / max(rpm, _SLOWEST_RPM) + _ACTUATION_S + SMOOTHING_S + 2 * period_s
        floored = False
        if self.overloaded:
            highest = max(self.applied.since(now_s - settle_s))
            if share is not None:
                self.percent = max(floor, min(self.percent, math.floor(_factor_for_target(highest, share))))
            floored = highest <= floor if live else (share or 0) * (floor / highest) ** _FORCE_EXPONENT > 1
        elif self.percent < NEUTRAL_PERCENT:
            peak_share = max(self._shares.since(now_s - _CALM_S))
            allowed = _factor_for_target(min(self.applied.since(now_s - settle_s - _CALM_S)), peak_share)
            if allowed >= min(self.percent * _RAISE_DEADBAND, NEUTRAL_PERCENT):
                self.percent = min(allowed, self.percent + _RAISE_PERCENT_PER_S * step_s, NEUTRAL_PERCENT)
        self.exhausted = self._at_floor.lasted(floored, now_s, _AT_FLOOR_S)


def _factor_for_target(percent: float, share: float) -> float:
    return percent * math.pow(_TARGET_SHARE / max(share, 1e-3), 1 / _FORCE_EXPONENT)
