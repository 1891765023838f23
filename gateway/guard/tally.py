"""Sums up one cut for its record."""

import math
from dataclasses import dataclass

from gateway.guard.load import Load
from gateway.guard.messages import NEUTRAL_PERCENT, Command, Cut


@dataclass
class CutTally:
    operation: str | None
    tool: str | None
    _measured_s: float = 0.0  # less than its duration, where a change of speed hid the load
    _first_s: float = math.inf
    _last_s: float = 0.0
    _rpm_seconds: float = 0.0
    _energy_kj: float = 0.0
    _impulse_nms: float = 0.0
    _peak_power_kw: float = 0.0
    _peak_torque_nm: float = 0.0
    _throttled_s: float = 0.0
    _min_feed_percent: float = NEUTRAL_PERCENT
    _min_speed_percent: float = NEUTRAL_PERCENT
    _held: bool = False

    def add_load(self, now_s: float, step_s: float, rpm: float, load: Load) -> None:
        self._first_s, self._last_s = min(self._first_s, now_s - step_s), now_s
        self._measured_s += step_s
        self._rpm_seconds += rpm * step_s
        self._energy_kj += load.power_kw * step_s
        self._impulse_nms += load.torque_nm * step_s
        self._peak_power_kw = max(self._peak_power_kw, load.power_kw)
        self._peak_torque_nm = max(self._peak_torque_nm, load.torque_nm)

    def add_command(self, step_s: float, command: Command) -> None:
        self._throttled_s += step_s * (command.feed_factor_percent < NEUTRAL_PERCENT)
        self._min_feed_percent = min(self._min_feed_percent, command.feed_factor_percent)
        self._min_speed_percent = min(self._min_speed_percent, command.speed_factor_percent)
        self._held |= command.feed_hold

    def finish(self, now_s: float) -> Cut | None:
        if not self._measured_s:
            return None
        duration_s = self._last_s - self._first_s
        return Cut(
            operation=self.operation,
            tool=self.tool,
            duration_s=round(duration_s, 2),
            ended_ago_s=now_s - self._last_s,
            mean_speed_rpm=round(self._rpm_seconds / self._measured_s),
            mean_power_kw=round(self._energy_kj / self._measured_s, 3),
            peak_power_kw=round(self._peak_power_kw, 3),
            mean_torque_nm=round(self._impulse_nms / self._measured_s, 2),
            peak_torque_nm=round(self._peak_torque_nm, 2),
            energy_kwh=round(self._energy_kj / 3600, 6),
            throttled_s=round(min(self._throttled_s, duration_s), 2),
            min_feed_factor_percent=self._min_feed_percent,
            min_speed_factor_percent=self._min_speed_percent,
            held=self._held,
        )
