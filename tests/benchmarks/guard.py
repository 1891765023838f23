"""The guard on seeded lathes in virtual time, beside no guard."""

import time
from functools import partial

from gateway.guard.core import Guard
from gateway.guard.messages import Sample
from tests.benchmarks.figures import print_table, spread
from tests.support import trials
from tests.support.rig import operation, setup_for

SEEDS = range(20)
PERIODS_S = (0.02, 0.1)
SIGNALS = ("spindle_power", "spindle_current")


def step_rows():
    for period_s in PERIODS_S:
        steps = {
            f"{quantity}, from {signal}": partial(trials.load_step, quantity=quantity, signals=[signal])
            for quantity in ("power_kw", "torque_nm")
            for signal in SIGNALS
        }
        unknown = partial(trials.load_step, quantity="torque_nm", signals=["spindle_current"], **trials.NO_INERTIA)
        steps["torque_nm, from spindle_current, no inertia stated"] = unknown
        steps["speed_rpm"] = partial(trials.speed_step, signals=["spindle_power"])
        for name, step in steps.items():
            outcomes = [step(seed, period_s=period_s) for seed in SEEDS]
            held = [100 * outcome.held_share for outcome in outcomes]
            yield (
                f"{1000 * period_s:.0f} ms",
                name,
                spread(outcome.over_s for outcome in outcomes),
                f"{step(0, period_s=period_s, mode='observe').over_s:.1f}",
                f"{min(held):.0f} to {max(held):.0f}",
                "-" if name == "speed_rpm" else spread(outcome.recovery_s for outcome in outcomes),
            )


def normal_part_rows():
    for period_s in PERIODS_S:
        for signals in (["spindle_power", "motion"], ["spindle_current"]):
            rigs = [trials.normal_part(seed, signals, period_s) for seed in SEEDS]
            touched = [any(m.feed_percent < 100 or m.speed_percent < 100 or m.hold for m in r.moments) for r in rigs]
            alarms = sum(len(rig.raised()) for rig in rigs)
            yield f"{1000 * period_s:.0f} ms", ", ".join(signals), len(rigs), sum(touched), alarms


def step_time_us():
    guard, count = Guard(setup_for(operation(max_power_kw=7))), 20_000
    guard.step(Sample({"tool": "1", "motion": "feed"}), 0.0)
    samples = [Sample({"spindle_speed": 750.0 + n % 3, "spindle_power": 5 + n % 7 / 100}) for n in range(count)]
    start_s = time.perf_counter()
    for tick, sample in enumerate(samples):
        guard.step(sample, tick / 50)
    return 1e6 * (time.perf_counter() - start_s) / count


def report():
    print(f"{len(SEEDS)} lathes; pairs are median / worst.\n")
    titles = ("sampling", "limit", "over, s", "with no guard, s", "then held at, %", "full feed again, s")
    print_table(titles, step_rows())
    print_table(("sampling", "signals", "normal parts", "throttled or held", "alarms"), normal_part_rows())
    print(f"A step in a steady cut takes {step_time_us():.0f} us.")
