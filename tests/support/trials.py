"""Seeded trials of the guard on many lathes, shared by the tests and the benchmarks."""

from dataclasses import dataclass
from statistics import mean

from simulators.part import shaft
from tests.support.rig import MACHINE, Rig, long_cut, operation, random_lathe, seconds_over, setup_for

NO_INERTIA = {"machine": MACHINE.model_copy(update={"inertia_kgm2": None})}
LIMITS = {"power_kw": 7.0, "torque_nm": 90.0, "speed_rpm": 2500.0}
SHAFT_OPERATIONS = (
    operation(max_power_kw=7.5, max_torque_nm=100, max_speed_rpm=2500),
    operation(id="face", kind="facing", tool=2, max_power_kw=5.0, max_speed_rpm=2500),
    operation(id="finish", kind="finishing", tool=3, max_power_kw=3.5, max_speed_rpm=1500),
    operation(id="thread", kind="threading", tool=5, max_power_kw=2.0),
)


@dataclass
class Outcome:
    over_s: float
    held_share: float
    recovery_s: float = 0.0


def _rig(seed, program, operations, signals, period_s, **changes):
    lathe, machine = random_lathe(seed, program)
    changes = {"machine": machine, "sample_period_s": period_s, **changes}
    return Rig(lathe, setup_for(*operations, signals=("tool", *signals), **changes))


def load_step(seed, quantity, signals, period_s, **changes):
    """A step to 140 % of the limit, four seconds of it, and then back."""
    limit = LIMITS[quantity]
    rig = _rig(seed, long_cut(), [operation(**{f"max_{quantity}": limit})], signals, period_s, **changes)
    rig.run(4)
    rig.step_load_to(1.4, quantity, limit)
    hard = rig.run(4)
    rig.lathe.force_ratio = 1
    after = rig.run(3)
    slowed = [moment.time_s for moment in after if moment.feed_percent < 100]
    return Outcome(
        seconds_over(hard, quantity, 1.05 * limit),
        mean(getattr(moment, quantity) for moment in hard[len(hard) // 2 :]) / limit,
        slowed[-1] - hard[-1].time_s if slowed else 0.0,
    )


def speed_step(seed, signals, period_s, **changes):
    """The program steps from 80 % to 130 % of the speed limit."""
    limit = LIMITS["speed_rpm"]
    program = long_cut(rpm=0.8 * limit, diameter_mm=25, depth_mm=1.0)
    rig = _rig(seed, program, [operation(max_speed_rpm=limit)], signals, period_s, **changes)
    rig.run(4)
    rig.lathe.programmed_speed_ratio = 1.3 / 0.8
    moments = rig.run(4)
    return Outcome(seconds_over(moments, "speed_rpm", 1.02 * limit), moments[-1].speed_rpm / limit)


def normal_part(seed, signals, period_s, **changes):
    """The whole shaft with no hard spot: nothing in it is over a limit."""
    rig = _rig(seed, shaft(hard_spot=False), SHAFT_OPERATIONS, signals, period_s, **changes)
    rig.run(120)
    return rig
