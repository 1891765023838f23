"""How the spindle's speed is moving, from readings that come only when it changes."""

from collections import deque
from dataclasses import dataclass

from gateway.guard.timing import Recent

TURNING_RPM = 10.0
_QUICK_WINDOW_S = 0.08
_TREND_WINDOW_S = 0.24
_LOAD_LAG_S = 0.25  # drives smooth their load signal, so it trails a change of speed
_SILENT_PERIODS = 2.5  # silence for this long means that the speed is steady
_MAX_PERIOD_S = 2.0
_DROOP_SHARE_OF_SPEED = 0.06  # a smaller swing is the drive giving way to a cut


@dataclass(frozen=True, slots=True)
class SpeedState:
    """Slopes are in rpm/s."""

    rpm: float
    earlier_rpm: float
    swing_rpm: float  # how far it has lately moved, either way
    slope: float  # quick and noisy
    trend: float  # slow and smooth
    highest_slope: float  # over the time by which the load may trail
    lowest_slope: float
    slope_noise: float  # what noise alone can reach

    @property
    def turning(self) -> bool:
        return self.rpm >= TURNING_RPM

    @property
    def swinging(self) -> bool:
        return self.swing_rpm > _DROOP_SHARE_OF_SPEED * self.rpm


class SpeedTrack:
    def __init__(self, period_s: float) -> None:
        self.period_s = self._asked_period_s = period_s
        self._points: deque[tuple[float, float]] = deque(maxlen=512)
        self._gaps_s: deque[float] = deque(maxlen=12)
        self._slopes = Recent(0.0)
        self._slope = 0.0
        self._jitter_rpm = 1.0

    def forget(self) -> None:
        """The signal broke off, so the next reading is no change of speed."""
        self._points.clear()
        self._slopes, self._slope = Recent(0.0), 0.0

    def add(self, time_s: float, rpm: float) -> None:
        points = self._points
        if points:
            last_s, last_rpm = points[-1]
            time_s = max(time_s, last_s)
            self._learn_period(time_s - last_s)
            if time_s - last_s > _SILENT_PERIODS * self.period_s:
                points.append((time_s - self.period_s, last_rpm))
        points.append((time_s, rpm))
        if len(points) >= 3:
            bend_rpm = abs(points[-1][1] - 2 * points[-2][1] + points[-3][1])
            self._jitter_rpm += 0.05 * (min(bend_rpm, 3 * self._jitter_rpm + 0.5, 0.02 * rpm + 5) - self._jitter_rpm)
        window_s = max(_QUICK_WINDOW_S, self.period_s)
        self._slope = (rpm - self._rpm_at(time_s - window_s)) / window_s
        self._slopes.set(time_s, self._slope)

    def state(self, now_s: float) -> SpeedState | None:
        if not self._points:
            return None
        last_s, rpm = self._points[-1]
        if now_s - last_s > _SILENT_PERIODS * self.period_s + _QUICK_WINDOW_S / 2:
            self._slope = 0.0
            self._slopes.set(last_s + self.period_s, 0.0)
            last_s = now_s - self.period_s
        window_s = max(_TREND_WINDOW_S, self.period_s)
        earlier_rpm = self._rpm_at(last_s - window_s)
        slopes = self._slopes.since(now_s - _LOAD_LAG_S)
        noise = 3 * self._jitter_rpm / max(_QUICK_WINDOW_S, self.period_s)
        swing_rpm = max(abs(rpm - earlier_rpm), abs(rpm - self._rpm_at(last_s - 3 * window_s)))
        trend = (rpm - earlier_rpm) / window_s
        return SpeedState(rpm, earlier_rpm, swing_rpm, self._slope, trend, max(slopes), min(slopes), noise)

    def _learn_period(self, gap_s: float) -> None:
        """A controller may sample more slowly than it was asked to. Its shortest gaps tell."""
        if 0 < gap_s <= _MAX_PERIOD_S:
            self._gaps_s.append(gap_s)
            if len(self._gaps_s) >= 6:
                self.period_s = max(self._asked_period_s, sorted(self._gaps_s)[1])

    def _rpm_at(self, time_s: float) -> float:
        later_s, later_rpm = self._points[-1]
        if time_s >= later_s:
            return later_rpm
        for point_s, rpm in reversed(self._points):
            if point_s <= time_s:
                return rpm + (later_rpm - rpm) * (time_s - point_s) / (later_s - point_s)
            later_s, later_rpm = point_s, rpm
        return later_rpm
