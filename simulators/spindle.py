"""A spindle with inertia and friction, behind a speed loop whose torque is limited."""

import math
from dataclasses import dataclass

RPM_PER_RAD_S = 30 / math.pi


@dataclass
class Spindle:
    rated_power_w: float = 11_000.0
    base_rpm: float = 800.0
    max_rpm: float = 4500.0
    overload_ratio: float = 1.7  # the drive's peak over its continuous rating
    inertia_kgm2: float = 0.3
    dry_friction_nm: float = 2.0
    viscous_friction_nms: float = 0.008
    nm_per_a: float = 2.0
    loop_rad_s: float = 40.0

    speed_rad_s: float = 0.0
    torque_nm: float = 0.0
    acceleration_rad_s2: float = 0.0
    _integral_nm: float = 0.0

    @property
    def rpm(self) -> float:
        return self.speed_rad_s * RPM_PER_RAD_S

    @property
    def field_strength(self) -> float:
        return min(1.0, self.base_rpm / max(self.rpm, 1.0))

    @property
    def continuous_torque_nm(self) -> float:
        return self.rated_power_w * RPM_PER_RAD_S / self.base_rpm * self.field_strength

    @property
    def friction_nm(self) -> float:
        return self.dry_friction_nm + self.viscous_friction_nms * self.speed_rad_s

    def step(self, step_s: float, wanted_rpm: float, cutting_nm: float) -> None:
        error_rad_s = min(wanted_rpm, self.max_rpm) / RPM_PER_RAD_S - self.speed_rad_s
        gain_nms = self.inertia_kgm2 * self.loop_rad_s
        peak_nm = self.overload_ratio * self.continuous_torque_nm
        demand_nm = gain_nms * error_rad_s + self._integral_nm
        self.torque_nm = max(-peak_nm, min(peak_nm, demand_nm))
        if self.torque_nm == demand_nm:  # no wind-up against the limit
            self._integral_nm += gain_nms * self.loop_rad_s / 4 * error_rad_s * step_s
        net_nm = self.torque_nm - self.friction_nm - cutting_nm
        new_rad_s = max(0.0, self.speed_rad_s + net_nm / self.inertia_kgm2 * step_s)
        self.acceleration_rad_s2 = (new_rad_s - self.speed_rad_s) / step_s
        self.speed_rad_s = new_rad_s
        if wanted_rpm == 0 and new_rad_s == 0:
            self.torque_nm = self._integral_nm = 0.0
