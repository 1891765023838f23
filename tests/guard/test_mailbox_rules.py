"""The mailbox's contract, one rule to a test."""

from dataclasses import replace

import pytest

from gateway.guard.core import Guard
from gateway.guard.messages import Sample
from simulators.lathe import Lathe
from simulators.part import FEED, THREAD
from simulators.plc import Plc
from tests.support.rig import COMMANDS, Rig, long_cut, operation, setup_for

ROUGH = operation(max_power_kw=4, max_speed_rpm=1000)  # the long cut takes 5 kW at 750 rpm
AT_REST = {"spindle_speed": 0.0, "spindle_power": 0.0, "tool": "0", "motion": "rapid"}


def run(program, *operations, seconds=6, **changes):
    rig = Rig(Lathe(program), setup_for(*operations, **changes))
    rig.run(seconds)
    return rig


def written(moments):
    return {(moment.feed_percent, moment.speed_percent, moment.hold) for moment in moments}


UNTOUCHED = {(100, 100, False)}


def test_observe_mode_gives_no_command_and_says_what_it_would_do():
    rig = run(long_cut(), operation(max_power_kw=1), mode="observe")
    assert rig.lathe.plc.mailbox.heartbeat == 0
    assert [(alarm.action, alarm.acted) for alarm in rig.raised()] == [("reduce_feed", False), ("hold", False)]


def test_commands_keep_coming_at_rest_with_tool_0_and_steady_signals():
    guard = Guard(setup_for(ROUGH))
    guard.step(Sample(AT_REST), 0.0)
    steps = [guard.step(Sample(), tick / 10) for tick in range(1, 600)]
    assert all(step.command and not step.events for step in steps)


@pytest.mark.parametrize("kind", ["threading", "tapping"])
def test_threading_and_tapping_only_warn(kind):
    rig = run(long_cut(), operation(kind=kind, max_power_kw=2, max_speed_rpm=500))
    assert written(rig.moments) == UNTOUCHED
    assert {(alarm.code, alarm.action) for alarm in rig.raised()} == {("overload", "warn"), ("overspeed", "warn")}


@pytest.mark.parametrize(("motion", "signals"), [(THREAD, ["motion"]), (FEED, ["motion"]), (THREAD, [])])
def test_a_hold_in_a_thread_waits_for_the_end_of_the_move(motion, signals):
    passes = 2 * long_cut(motion=motion, length_mm=8)
    thread = operation(kind="threading", max_power_kw=2, on_overload="hold")
    rig = run(passes, thread, seconds=8, signals=("spindle_power", "tool", *signals))
    assert written(moment for moment in rig.moments if moment.motion == motion) == UNTOUCHED
    assert (rig.lathe.block, rig.moments[-1].hold) == (2, True)


def test_a_thread_motion_makes_an_operation_threading_until_the_tool_changes():
    program = [*long_cut(motion=THREAD, length_mm=4), *long_cut(length_mm=8), *long_cut(tool=2)]
    rig = run(program, ROUGH, operation(id="next", tool=2, max_power_kw=4), seconds=14)
    assert written(moment for moment in rig.moments if moment.tool == 1) == UNTOUCHED
    assert rig.moments[-1].feed_percent < 80


def test_an_unknown_tool_is_only_warned_about():
    rig = run(long_cut(tool=9, depth_mm=5.5), ROUGH)
    assert written(rig.moments) == UNTOUCHED
    assert [(alarm.code, alarm.action) for alarm in rig.raised()] == [("unknown_tool", "warn"), ("overload", "warn")]


def test_finishing_warns_of_load_and_still_holds_its_speed():
    rig = run(long_cut(), operation(kind="finishing", max_power_kw=2, max_speed_rpm=600))
    assert {moment.feed_percent for moment in rig.moments} == {100}
    assert rig.moments[-1].speed_rpm == pytest.approx(600, rel=0.02)


def test_a_lowered_speed_comes_back_only_in_the_air_before_a_new_operation():
    program = [*long_cut(rpm=1300, depth_mm=0.5, length_mm=8), *long_cut(rpm=700, length_mm=8), *long_cut(tool=2)]
    rig = run(program, ROUGH, operation(id="next", tool=2), seconds=16)
    first = [moment.speed_percent for moment in rig.moments if moment.tool == 1]
    assert first == sorted(first, reverse=True)
    assert first[-1] < 78
    assert written(moment for moment in rig.moments if moment.tool == 2 and moment.motion == FEED) == UNTOUCHED


def test_an_operation_that_begins_in_the_cut_does_not_get_the_speed_back_there():
    rapid, cut = long_cut(rpm=1300, depth_mm=1, length_mm=10)
    operations = operation(last_block=1, max_speed_rpm=1000), operation(id="next", first_block=2)
    program = [rapid, cut, replace(cut, air_mm=0), rapid]
    rig = run(program, *operations, seconds=8, signals=("spindle_power", "tool", "block", "motion"))
    assert rig.guard.progress.operation.id == "next"
    assert all(moment.speed_percent < 78 for moment in rig.moments if moment.motion == FEED)
    assert rig.moments[-1].speed_percent == 100


def test_the_last_tools_speed_is_not_held_against_the_next_operation():
    rapid, cut = long_cut(tool=2, rpm=2000, depth_mm=0.3, length_mm=5)
    program = [rapid, cut, replace(rapid, tool=1, seconds=1), *long_cut(depth_mm=1)]
    rig = run(program, ROUGH, operation(id="before", tool=2), seconds=9)
    assert written(rig.moments) == UNTOUCHED


def test_one_wild_reading_changes_nothing():
    guard = Guard(setup_for(ROUGH))
    steady = {"spindle_speed": 750.0, "spindle_power": 3.0, "tool": "1", "motion": "feed"}
    wild = {50: {"spindle_speed": 4000.0}, 100: {"spindle_power": 5.9}}
    commands = {guard.step(Sample({**steady, **wild.get(tick, {})}), tick / 50).command for tick in range(150)}
    assert {(command.feed_factor_percent, command.speed_factor_percent) for command in commands} == {(100, 100)}


def test_in_feed_per_minute_the_feed_falls_with_the_speed():
    guard = Guard(setup_for(ROUGH, signals=("spindle_power", "tool", "feed_mode")))
    guard.step(Sample({"spindle_speed": 1250.0, "spindle_power": 1.0, "tool": "1", "feed_mode": "per_minute"}), 0.0)
    command = [guard.step(Sample(), tick / 50).command for tick in range(1, 6)][-1]
    assert (command.speed_factor_percent, command.feed_factor_percent) == (pytest.approx(80, abs=0.5), 80)


def test_on_stale_signals_the_factors_freeze_and_then_go_on_from_there():
    rig = run(long_cut(), ROUGH)
    throttled, beats = rig.moments[-1].feed_percent, rig.lathe.plc.mailbox.heartbeat
    rig.link_fault = "silent"
    assert written(rig.run(3)) == {(throttled, 100, False)}
    assert rig.lathe.plc.mailbox.heartbeat == beats
    rig.link_fault = None
    assert max(moment.power_kw for moment in rig.run(2)) < 1.05 * 4
    assert rig.lathe.plc.state == "guarded"
    assert len(rig.raised("signals_lost")) == 1


def test_a_speed_that_the_plc_gave_back_in_an_outage_is_not_lowered_twice():
    rig = Rig(Lathe(long_cut(rpm=1300, depth_mm=0.5)[:1] * 9, plc=Plc("unguarded")), setup_for(ROUGH))
    rig.run(3)
    rig.link_fault = "silent"
    assert rig.run(3)[-1].speed_rpm > 1290
    rig.link_fault = None
    assert rig.run(3)[-1].speed_rpm == pytest.approx(1000, rel=0.02)


def test_a_feed_that_was_refused_is_not_lowered_twice():
    rig = run(long_cut(), operation(max_power_kw=7))
    rig.step_load_to(1.4, "power_kw", 7)
    while rig.guard.command.feed_factor_percent == 100:
        rig.run(0.01)
    rig.refusal, rig.lathe.plc.mailbox.feed_percent = "feed_factor", 100
    rig.run(2)
    rig.refusal = None
    assert 55 < min(moment.feed_percent for moment in rig.run(2)) < 65


@pytest.mark.parametrize("name", AT_REST)
@pytest.mark.parametrize("value", [None, float("nan"), float("inf")])
def test_any_bad_signal_stops_the_commands_until_it_is_good(name, value):
    guard = Guard(setup_for(ROUGH))
    samples = [AT_REST, {name: value}, {}, {name: AT_REST[name]}]
    assert [bool(guard.step(Sample(values), 0.0).command) for values in samples] == [True, False, False, True]


def test_still_over_at_the_floor_holds_the_feed_until_an_operator_releases_it():
    rig = run(long_cut(), operation(max_power_kw=2, min_feed_percent=50))
    assert min(moment.feed_percent for moment in rig.moments) == 50
    rig.lathe.force_ratio = 0.2
    assert written(rig.run(5)) == {(50, 100, True)}
    assert rig.guard.release_hold()
    assert written(rig.run(3)[-1:]) == UNTOUCHED
    assert not rig.guard.release_hold()


def test_without_a_hold_command_the_alarm_does_not_claim_one():
    rig = run(long_cut(), operation(max_power_kw=1), commands=COMMANDS - {"feed_hold"})
    assert [alarm.acted for alarm in rig.raised("feed_hold")] == [False]


def test_an_overspeed_at_the_controls_own_clamp_ends_in_a_hold():
    rig = run(long_cut(surface_m_min=900, diameter_mm=20, clamp_rpm=1300, depth_mm=0.5), ROUGH)
    assert rig.moments[-1].hold
    assert "does not yield" in rig.raised("feed_hold")[0].message


def test_a_restart_goes_on_from_what_the_mailbox_holds():
    guard = Guard(setup_for(ROUGH))
    guard.adopt({"feed_factor": 60, "speed_factor": 77, "feed_hold": 1})
    cutting = {"spindle_speed": 750.0, "spindle_power": 0.2, "tool": "1", "motion": "feed"}
    commands = {guard.step(Sample(cutting), tick / 50).command for tick in range(200)}
    assert {(one.feed_factor_percent, one.speed_factor_percent, one.feed_hold) for one in commands} == {(60, 77, True)}


def test_a_mailbox_that_was_never_written_starts_at_100():
    guard = Guard(setup_for(ROUGH))
    guard.adopt({"feed_factor": 0, "speed_factor": 0, "speed_cap": 0, "feed_hold": 0})
    command = guard.step(Sample({**AT_REST, "spindle_speed": 750.0, "tool": "1", "motion": "feed"}), 0.0).command
    assert (command.feed_factor_percent, command.speed_factor_percent, command.speed_cap_rpm) == (100, 100, 1000)
