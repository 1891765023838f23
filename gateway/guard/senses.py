"""What the guard knows of the machine: the latest signals, the speed's movement, the load, and cut or air."""

import math

from gateway.guard.contact import Contact
from gateway.guard.load import TORQUE_SOURCES, Load, LoadEstimator
from gateway.guard.messages import Sample, Value
from gateway.guard.settings import GuardSetup, label
from gateway.guard.speed import SpeedState, SpeedTrack
from gateway.guard.stall import StallWatch

_MAX_AGE_S = 2.0
_SURELY_OUT_S = 2.0  # a stalled spindle may run up again with the tool still in the cut
# Far past anything that a spindle can do: such a number is a broken sensor or a wrong unit.
_IMPLAUSIBLE_SPEED_MULTIPLE = 5
_IMPLAUSIBLE_LOAD_MULTIPLE = 30


class Senses:
    def __init__(self, setup: GuardSetup) -> None:
        self.values: dict[str, Value] = dict.fromkeys(sorted(setup.signals))
        self.fault: str | None = "no signal has been read yet"
        self.speed: SpeedState | None = None
        self.load: Load | None = None
        self.contact = Contact(setup.machine)
        self.stall = StallWatch()
        self.estimator = LoadEstimator(setup)
        self._track = SpeedTrack(setup.sample_period_s)
        machine = setup.machine
        most_nm = _IMPLAUSIBLE_LOAD_MULTIPLE * machine.curve_torque_nm(0)
        self._most = {
            "spindle_speed": _IMPLAUSIBLE_SPEED_MULTIPLE * machine.max_speed_rpm,
            "spindle_power": _IMPLAUSIBLE_LOAD_MULTIPLE * machine.rated_power_kw,
            "machine_power": _IMPLAUSIBLE_LOAD_MULTIPLE * machine.rated_power_kw,
            "spindle_torque": most_nm,
            "spindle_current": most_nm / setup.nm_per_a if setup.nm_per_a else math.inf,
            "spindle_load": _IMPLAUSIBLE_LOAD_MULTIPLE * 100,
        }
        self._implausible: set[str] = set()
        self._cut_s = -math.inf

    @property
    def period_s(self) -> float:
        return self._track.period_s

    def label(self, name: str) -> str | None:
        value = self.values.get(name)
        return None if value is None else label(value)

    def update(self, sample: Sample, now_s: float, step_s: float) -> None:
        time_s = now_s - (sample.age_s if 0 <= sample.age_s <= _MAX_AGE_S else 0.0)
        for name, value in sample.values.items():
            if name in self.values:
                self._take(name, value, time_s)
        bad = [name for name, value in self.values.items() if value is None]
        self.fault = sample.link_fault or (self._describe(bad) if bad else None)
        if sample.link_fault or any(name == "spindle_speed" or name in TORQUE_SOURCES for name in bad):
            self.speed = self.load = None
            self.contact.leave()
            self.stall.forget()
            return
        self.speed = self._track.state(now_s)
        if self.speed is not None:
            rapid, power_kw = self.values.get("motion") == "rapid", self.values.get("spindle_power")
            self._cut_s = -math.inf if rapid else now_s if self.contact.cutting else self._cut_s
            self.estimator.learn(now_s, step_s, self.speed, self.period_s, in_air=now_s - self._cut_s > _SURELY_OUT_S)
            self.load = self.estimator.estimate(now_s, self.speed)
            self.contact.update(now_s, step_s, self.speed, self.load, rapid)
            if rapid or isinstance(power_kw, str | None):
                self.stall.forget()
            else:
                self.stall.update(now_s, self.speed.rpm, power_kw, cutting=self.contact.cutting)

    def _take(self, name: str, value: Value, time_s: float) -> None:
        self._implausible.discard(name)
        if isinstance(value, str):
            value = None if name in self._most else value
        elif value is not None and not abs(value) < self._most.get(name, math.inf):
            self._implausible.add(name)
            value = None
        self.values[name] = value
        if isinstance(value, str | None):
            if name == "spindle_speed":
                self._track.forget()
        elif name == "spindle_speed":
            self._track.add(time_s, abs(value))
        else:
            self.estimator.add(name, time_s, value)

    def _describe(self, bad: list[str]) -> str:
        names = (f"{name} (not plausible: check its unit)" if name in self._implausible else name for name in bad)
        return "no good reading of " + ", ".join(names)
