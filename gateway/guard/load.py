"""The load that limits apply to: what the drive reports, less acceleration. Idle load stays in.

Every load signal is turned into a torque at the spindle, and inertia times acceleration is taken off it. The load
and the speed arrive apart and differently smoothed, so where they could disagree the estimate errs low and says
that it is not steady: a run-up must never be taken for a cut.
"""

from collections import deque
from dataclasses import dataclass

from gateway.cutting.formulas import RAD_S_PER_RPM
from gateway.guard.droop import Droop
from gateway.guard.inertia import InertiaLearner
from gateway.guard.settings import GuardSetup
from gateway.guard.speed import TURNING_RPM, SpeedState

SMOOTHING_S = 0.06
TORQUE_SOURCES = ("spindle_torque", "spindle_current", "spindle_power", "spindle_load")
_POWER_SOURCES = ("spindle_power", "spindle_torque", "spindle_current", "spindle_load")
_POWER_SIGNALS = ("spindle_power", "machine_power")

# In shares of the curve's torque at the present speed.
_TRANSIENT_SHARE = 0.15
_HARD_ACCELERATION_SHARE = 0.4
_INERTIA_DOUBT = 0.3  # chuck, jaws and workpiece change it
_LEARNED_TRUST = 0.8  # friction makes a learned inertia read high
_MAX_MULTIPLE_OF_STATED = 3
_STEADY_SHARE_OF_SPEED_PER_S = 0.08  # with no inertia known, a quicker change hides the load
# A smoothed signal still shows a run-up after its end, for as long as it keeps fading at this pace.
_FADING_S = 0.2
_FADING_SHARE = 0.88
_MASKED = (0.0, False)


@dataclass(frozen=True, slots=True)
class Load:
    torque_nm: float
    power_kw: float
    machine_power_kw: float | None
    steady: bool


class LoadEstimator:
    def __init__(self, setup: GuardSetup) -> None:
        self._machine = setup.machine
        self._nm_per_a = setup.nm_per_a or 0.0
        usable = setup.signals if setup.nm_per_a else setup.signals - {"spindle_current"}
        self._torque_source = next(name for name in TORQUE_SOURCES if name in usable)
        self._power_source = next(name for name in _POWER_SOURCES if name in usable)
        names = {self._torque_source, self._power_source} | (usable & {"machine_power"})
        self._readings: dict[str, deque[tuple[float, float]]] = {name: deque(maxlen=64) for name in names}
        self._learner = InertiaLearner()
        self._droop = Droop()
        self._after_swing = False

    @property
    def inertia_kgm2(self) -> float | None:
        stated, learned = self._machine.inertia_kgm2, self._learner.inertia_kgm2
        if not (stated and learned):
            return stated or learned
        # A heavy workpiece adds to the stated inertia, and too low a figure makes acceleration look like a cut.
        return min(max(stated, _LEARNED_TRUST * learned), _MAX_MULTIPLE_OF_STATED * stated)

    def add(self, name: str, time_s: float, value: float) -> None:
        if name in self._readings:
            # Only power's sign is known to mean braking. The others' may be the direction of rotation.
            self._readings[name].append((time_s, value if name in _POWER_SIGNALS else abs(value)))

    def learn(self, now_s: float, step_s: float, speed: SpeedState, period_s: float, *, in_air: bool) -> None:
        torque_nm = self._reported_nm(self._torque_source, now_s, speed) or 0.0
        self._droop.update(now_s, speed, braking=torque_nm < 0)
        rising = in_air and speed.slope > _unsteady_slope(speed)
        pulling = torque_nm > _HARD_ACCELERATION_SHARE * self._machine.curve_torque_nm(speed.rpm)
        self._learner.update(step_s, speed.slope, torque_nm, period_s, running_up=rising and pulling)

    def estimate(self, now_s: float, speed: SpeedState) -> Load | None:
        """None while the signals cannot tell the cut from the change of speed."""
        torque = self._less_acceleration(self._torque_source, now_s, speed)
        swinging = torque is None or torque is _MASKED
        self._after_swing = swinging or (self._after_swing and self._is_fading(now_s))
        if torque is None:
            return None
        if self._after_swing:
            return Load(0.0, 0.0, None, steady=False)
        torque_nm, steady = torque
        kw_per_nm = speed.rpm * RAD_S_PER_RPM / 1000
        power = torque
        if self._power_source != self._torque_source:
            power = self._less_acceleration(self._power_source, now_s, speed) or torque
        mains = self._less_acceleration("machine_power", now_s, speed) if "machine_power" in self._readings else None
        return Load(torque_nm, power[0] * kw_per_nm, mains[0] * kw_per_nm if mains else None, steady)

    def _is_fading(self, now_s: float) -> bool:
        readings = self._readings[self._torque_source]
        earlier = next((value for time_s, value in reversed(readings) if now_s - time_s >= _FADING_S), readings[0][1])
        return 0 < readings[-1][1] < _FADING_SHARE * earlier

    def _reported_nm(self, name: str, now_s: float, speed: SpeedState) -> float | None:
        readings = self._readings[name]
        if not readings:
            return None
        total, count = 0.0, 0
        for time_s, reading in reversed(readings):
            if count and now_s - time_s >= SMOOTHING_S:
                break
            total, count = total + reading, count + 1
        value = total / count
        if name in _POWER_SIGNALS:
            near_rest = speed.rpm < max(TURNING_RPM, speed.earlier_rpm / 2)
            return None if near_rest else 1000 * value / (speed.rpm * RAD_S_PER_RPM)
        if name == "spindle_current":  # the field is weakened above base speed
            return value * self._nm_per_a * self._machine.base_speed_rpm / max(speed.rpm, self._machine.base_speed_rpm)
        return value / 100 * self._machine.curve_torque_nm(speed.rpm) if name == "spindle_load" else value

    def _less_acceleration(self, name: str, now_s: float, speed: SpeedState) -> tuple[float, bool] | None:
        reported_nm = self._reported_nm(name, now_s, speed)
        if reported_nm is None:
            return None
        signed = name in _POWER_SIGNALS
        if self.inertia_kgm2 is None:
            rising, falling = speed.highest_slope > _unsteady_slope(speed), speed.lowest_slope < -_unsteady_slope(speed)
            if (rising or (falling and not signed)) and speed.swinging and not self._droop.recovering:
                return None
            return max(reported_nm, 0.0), not (rising or falling)

        nm_per_slope = self.inertia_kgm2 * RAD_S_PER_RPM
        curve_nm = self._machine.curve_torque_nm(speed.rpm)
        notable_slope = max(_TRANSIENT_SHARE * curve_nm / nm_per_slope, speed.slope_noise)
        transient = max(speed.highest_slope - speed.trend, speed.trend - speed.lowest_slope) > notable_slope
        accelerating_nm = nm_per_slope * (speed.highest_slope if transient else speed.trend)
        braking_nm = -nm_per_slope * (speed.lowest_slope if transient else speed.trend)
        if not signed and 4 * braking_nm > reported_nm:
            accelerating_nm = max(accelerating_nm, braking_nm)  # with no sign, braking reads as load too
        doubt_nm = _INERTIA_DOUBT * max(0.0, abs(accelerating_nm) - _TRANSIENT_SHARE * curve_nm)
        hard_nm = _HARD_ACCELERATION_SHARE * curve_nm
        hard = abs(accelerating_nm) > hard_nm
        # In a run-up or under the brake, any error in the inertia dwarfs the cut. In a stall the drive pulls.
        if hard and speed.swinging and (accelerating_nm > 0 or reported_nm < hard_nm):
            return _MASKED
        return max(reported_nm - accelerating_nm - doubt_nm, 0.0), not (transient or hard)


def _unsteady_slope(speed: SpeedState) -> float:
    return max(_STEADY_SHARE_OF_SPEED_PER_S * speed.rpm, speed.slope_noise, 2 * TURNING_RPM)
