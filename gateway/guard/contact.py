"""Tells a cut from air, by the load above what the spindle takes when it idles."""

import math

from gateway.cutting.machine import Machine
from gateway.guard.load import Load
from gateway.guard.speed import SpeedState
from gateway.guard.timing import Streak

_BANDS_PER_DOUBLING = 4
# In shares of the curve's torque at the present speed.
_MAX_IDLE_SHARE_AT_REST = 0.1
_MAX_IDLE_SHARE_AT_TOP_SPEED = 0.25
_ENTRY_SHARE = 0.025
_ENTRY_SHARE_OF_IDLE = 0.2
_EXIT_SHARE_OF_ENTRY = 0.6
_ENTRY_S = 0.1
_EXIT_S = 0.2
_SETTLED_S = 0.1
_TARE_SHARE_OF_SPEED_PER_S = 0.03
_QUICK_TARE_S = 0.12
_SLOW_TARE_S = 3.0


class Contact:
    def __init__(self, machine: Machine) -> None:
        self.cutting = False
        self.loaded = False  # at this instant; `cutting` follows once it lasts
        self._machine = machine
        self._idle_nm: dict[int, float] = {}  # by band of speed
        self._change = Streak()
        self._settled = Streak()

    def leave(self) -> None:
        self.cutting = self.loaded = False
        self._change.reset()

    def update(self, now_s: float, step_s: float, speed: SpeedState, load: Load | None, rapid: bool) -> None:
        """While the load is hidden or unsteady, nothing changes."""
        if rapid or not speed.turning:
            self.leave()
        if not speed.turning or load is None or not load.steady:
            self._change.reset()
            self._settled.reset()
            return
        band = round(_BANDS_PER_DOUBLING * math.log2(speed.rpm))
        curve_nm = self._machine.curve_torque_nm(speed.rpm)
        idle_nm = self._idle_nm[band] if band in self._idle_nm else self._most_idle_nm(band, speed.rpm)
        margin_nm = _ENTRY_SHARE * curve_nm + _ENTRY_SHARE_OF_IDLE * idle_nm
        above_nm = load.torque_nm - idle_nm
        self.loaded = not rapid and above_nm > margin_nm * (_EXIT_SHARE_OF_ENTRY if self.cutting else 1)
        # A tare that is too low makes air look like a cut for good, so only a settled spindle is tared.
        idling = not self.loaded and abs(speed.trend) < _TARE_SHARE_OF_SPEED_PER_S * speed.rpm + speed.slope_noise / 3
        if self._settled.lasted(idling, now_s, _SETTLED_S):
            # Upwards only slowly, so that a gentle entry is not tared away.
            tare_s = _QUICK_TARE_S if rapid or above_nm < 0 else _SLOW_TARE_S
            self._idle_nm[band] = idle_nm + above_nm * min(1.0, step_s / tare_s)
        if self._change.lasted(self.loaded != self.cutting, now_s, _EXIT_S if self.cutting else _ENTRY_S):
            self.cutting = self.loaded
            self._change.reset()

    def _most_idle_nm(self, band: int, rpm: float) -> float:
        """For a speed not yet seen in air. Friction grows with speed, but no faster than in proportion."""
        bounds = (nm * 2 ** (max(0, band - seen) / _BANDS_PER_DOUBLING) for seen, nm in self._idle_nm.items())
        growth = (_MAX_IDLE_SHARE_AT_TOP_SPEED - _MAX_IDLE_SHARE_AT_REST) * rpm / self._machine.max_speed_rpm
        return min(
            (_MAX_IDLE_SHARE_AT_REST + growth) * self._machine.curve_torque_nm(rpm), min(bounds, default=math.inf)
        )
