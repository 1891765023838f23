"""Learns the spindle's inertia from run-ups."""

from collections import deque
from statistics import median

from gateway.cutting.formulas import RAD_S_PER_RPM

_MIN_GAIN_RPM = 200.0
_MIN_PERIODS = 4  # a shorter run-up is mostly its own edges


class InertiaLearner:
    """Over a run-up in air, the drive's impulse is inertia times the speed gained. Friction makes it read high."""

    def __init__(self) -> None:
        self.inertia_kgm2: float | None = None
        self._estimates: deque[float] = deque(maxlen=9)
        self._impulse_nms = 0.0
        self._gain_rpm = 0.0
        self._duration_s = 0.0

    def update(self, step_s: float, slope_rpm_s: float, torque_nm: float, period_s: float, *, running_up: bool) -> None:
        if running_up:
            self._duration_s += step_s
            self._impulse_nms += torque_nm * step_s
            self._gain_rpm += slope_rpm_s * step_s
            return
        if self._gain_rpm >= _MIN_GAIN_RPM and self._duration_s >= _MIN_PERIODS * period_s:
            self._estimates.append(self._impulse_nms / (self._gain_rpm * RAD_S_PER_RPM))
            self.inertia_kgm2 = median(self._estimates)
        self._impulse_nms = self._gain_rpm = self._duration_s = 0.0
