"""The guard's step: sense, follow the program, apply the two laws, and pass the result through the gate."""

import math
from collections.abc import Mapping
from dataclasses import replace

from gateway.errors import figure
from gateway.guard.alarms import AlarmBoard
from gateway.guard.feed_law import FeedLaw
from gateway.guard.gate import MIN_FEED_PERCENT, MIN_SPEED_PERCENT, Permit, gate
from gateway.guard.matching import Limits, Strain
from gateway.guard.messages import NEUTRAL_PERCENT, Action, Alarm, Command, Event, OperationStart, Sample, Step
from gateway.guard.progress import Progress
from gateway.guard.senses import Senses
from gateway.guard.settings import SYNCHRONISED_KINDS, GuardSetup, Response
from gateway.guard.speed import SpeedState
from gateway.guard.speed_law import SpeedLaw
from gateway.guard.tally import CutTally
from gateway.guard.timing import Streak

_MAX_STEP_S = 1e6
_START_GRACE_S = 3.0  # time to connect, before missing signals are an alarm
_ALARM_CALM_S = 0.5
_INHERITED_SPEED_S = 2.0  # after a tool change, the last tool's speed stands until the new S word
_CLEAR_OF_CUT_S = 0.3
_NO_TOOL = (None, "0", "")
_STALLED = "The spindle stalled under an overload."


class Guard:
    def __init__(self, setup: GuardSetup) -> None:
        self.setup = setup
        self.senses = Senses(setup)
        self.progress = Progress(setup.operations)
        self.limits = Limits.at(0.0, setup.machine, None)
        self.command = Command(NEUTRAL_PERCENT, NEUTRAL_PERCENT, setup.machine.max_speed_rpm, feed_hold=False)
        self._events: list[Event] = []
        self.alarms = AlarmBoard(self._events)
        self._feed, self._speed = FeedLaw(), SpeedLaw()
        self._cap_rpm = setup.machine.max_speed_rpm
        self._hold = False
        self._hold_due: str | None = None  # its cause, while it waits for a synchronised move's end
        self._neutral_due = False
        self._clear_of_cut = Streak()
        self._inherited: tuple[float, float] | None = None  # a speed, and until when it is excused
        self._tally: CutTally | None = None
        self._was_trusted = False
        self._now_s = 0.0  # our own clock, which never runs backwards
        self._callers_now_s: float | None = None

    def step(self, sample: Sample, now_s: float) -> Step:
        step_s = self._advance(now_s)
        self.senses.update(sample, self._now_s, step_s)
        speed = self.senses.speed
        trusted = self.senses.fault is None and sample.mailbox_read
        if trusted and speed is not None:
            self.alarms.clear_once_calm("signals_lost", "The signals are good again.", True, self._now_s, _ALARM_CALM_S)
            if self.progress.update(self.senses, self._now_s):
                self._start_operation(speed)
            self.limits = Limits.at(speed.rpm, self.setup.machine, self.progress.operation)
            self._neutralise_in_air()
            # With its writes refused, a law would take the lack of an answer for a jam.
            self._supervise(step_s, speed, frozen=sample.refusal is not None)
        else:
            self._restart_laws()
            if self.progress.has_begun or self._now_s > _START_GRACE_S:
                self._raise("signals_lost", f"Not guarding: {self.senses.fault or 'the mailbox is unread'}.", "freeze")
        if sample.refusal:
            self._raise("command_refused", f"Not guarding: the PLC refuses {sample.refusal}.", "freeze")
        elif sample.mailbox_read:
            self.alarms.clear("command_refused", "The PLC takes commands again.")
        self._was_trusted = trusted
        command = self._through_gate(trusted, refused=sample.refusal is not None)
        self._tally_cut(step_s)
        return Step(command, self._take_events())

    def adopt(self, found: Mapping[str, float]) -> None:
        """Takes in what was found in the mailbox: a restart must not feed into an overload or drop a hold."""
        # 0 is what a PLC holds before anything was written.
        if 0 < found.get("feed_factor", 0) < self.command.feed_factor_percent:
            self._feed.percent = max(found["feed_factor"], MIN_FEED_PERCENT)
        if 0 < found.get("speed_factor", 0) < self._speed.percent:
            self._speed.percent = max(found["speed_factor"], MIN_SPEED_PERCENT)
        if 0 < found.get("speed_cap", 0) < self._cap_rpm:
            self._cap_rpm = found["speed_cap"]
            self.command = replace(self.command, speed_cap_rpm=self._cap_rpm)
        if found.get("feed_hold"):
            self._hold = True
            self.command = replace(self.command, feed_hold=True)
            self._raise("feed_hold", "The mailbox was found with the feed held.", "hold")

    def release_hold(self) -> bool:
        """An operator's release. False if there was no hold."""
        if not self._hold:
            return False
        self._hold, self._hold_due = False, None
        self._restart_laws()
        self.alarms.clear("feed_hold", "An operator released the feed hold.")
        return True

    def finish(self) -> list[Event]:
        """The last events: a cut that is under way is recorded as far as it went."""
        self._end_cut()
        return self._take_events()

    def _advance(self, now_s: float) -> float:
        if not math.isfinite(now_s):
            return 0.0
        step_s = 0.0 if self._callers_now_s is None else min(max(now_s - self._callers_now_s, 0.0), _MAX_STEP_S)
        self._callers_now_s = now_s
        self._now_s += step_s
        return step_s

    def _take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events

    @property
    def _operation_id(self) -> str | None:
        return self.progress.operation.id if self.progress.operation else None

    def _raise(self, code: str, message: str, action: Action) -> None:
        possible = {
            "hold": "feed_hold" in self.setup.commands,
            "reduce_speed": not self.setup.commands.isdisjoint(("speed_factor", "speed_cap")),
        }
        acted = self.setup.writes and action != "warn" and possible.get(action, True)
        self.alarms.lift(Alarm(code, message, self._operation_id, action, acted))

    def _restart_laws(self) -> None:
        self._feed.restart(self._now_s)
        self._speed.restart()
        self._clear_of_cut.reset()

    def _start_operation(self, speed: SpeedState) -> None:
        progress = self.progress
        self._end_cut()
        self._restart_laws()
        for code in ("overload", "overspeed", "unknown_tool"):
            self.alarms.clear(code, "The operation ended.")
        self._events.append(OperationStart(self._operation_id, progress.tool))
        if progress.operation is None and progress.tool not in _NO_TOOL and self.setup.operations:
            self._raise("unknown_tool", f"Tool {progress.tool} matches no operation, so it is only watched.", "warn")
        # At start-up the mailbox may belong to the operation that is running, so a lowered speed stays.
        self._neutral_due = not progress.is_first or progress.operation is None or not speed.turning
        if progress.tool_changed and self._was_trusted:  # seen as it happened, so the tool is in the air
            self.senses.contact.leave()
            self._inherited = (speed.rpm, self._now_s + _INHERITED_SPEED_S)
            self._neutralise()

    def _neutralise_in_air(self) -> None:
        senses = self.senses
        rapid = senses.values.get("motion") == "rapid"
        at_rest = senses.speed is not None and not senses.speed.turning
        unloaded = senses.load is not None and senses.load.steady and not senses.contact.loaded
        clear = self._clear_of_cut.lasted(unloaded, self._now_s, _CLEAR_OF_CUT_S)
        if self._neutral_due and (rapid or at_rest or clear):
            self._neutralise()
        if self.progress.threading:
            self._feed.percent = self._speed.percent = NEUTRAL_PERCENT
        elif self.progress.operation is not None:
            self._cap_rpm = min(self._cap_rpm, self.limits.max_speed_rpm)

    def _neutralise(self) -> None:
        """The only place where a lowered speed is given back."""
        operation, machine = self.progress.operation, self.setup.machine
        self._neutral_due = False
        self._feed.percent = self._speed.percent = NEUTRAL_PERCENT
        only_watched = operation is None or operation.kind in SYNCHRONISED_KINDS
        self._cap_rpm = Limits.at(0.0, machine, None if only_watched else operation).max_speed_rpm

    def _supervise(self, step_s: float, speed: SpeedState, *, frozen: bool) -> None:
        operation = self.progress.operation
        response: Response = "warn" if operation is None or frozen else operation.response
        if self.progress.threading and response == "reduce":
            response = "warn"
        self._supervise_load(step_s, speed, response, frozen)
        if self.senses.stall.stalled:
            self._raise("overload", _STALLED, "warn" if response == "warn" else "hold")
            if response != "warn" and not self._hold:
                self._hold_due = _STALLED
        self._supervise_speed(speed, acts=operation is not None and not self.progress.threading and not frozen)
        if self._hold_due and not self.progress.synchronised:
            self._hold = self.setup.writes and "feed_hold" in self.setup.commands
            self._raise("feed_hold", self._hold_due, "hold")
            self._hold_due = None
        elif not self._hold:  # one that could not be written has nothing to latch
            self.alarms.clear_once_calm("feed_hold", "The cause has gone.", True, self._now_s, _ALARM_CALM_S)

    def _supervise_load(self, step_s: float, speed: SpeedState, response: Response, frozen: bool) -> None:
        law, now_s, load, operation = self._feed, self._now_s, self.senses.load, self.progress.operation
        strain = self.limits.strain(load) if load else None
        share = strain.share if strain else None
        steady = load is not None and load.steady
        if self.senses.values.get("motion") == "rapid":  # no feed factor acts on a rapid
            share, steady = 0.0, True
        law.judge(now_s, step_s, share, steady, self.senses.period_s)
        # Under a hold the load is gone only because the feed is.
        if operation and not (self._hold or frozen):
            floor = operation.min_feed_percent if response == "reduce" else law.percent
            period_s, live = self.senses.period_s, self.setup.writes
            law.adjust(now_s, step_s, share, floor=floor, rpm=speed.rpm, period_s=period_s, live=live)
        if law.overloaded and strain:
            actions: dict[Response, Action] = {"warn": "warn", "reduce": "reduce_feed", "hold": "hold"}
            self._raise("overload", _over_its_limit(strain), actions[response])
        if law.overloaded and not self._hold and (response == "hold" or (response == "reduce" and law.exhausted)):
            cause = _over_its_limit(strain) if strain else _STALLED
            self._hold_due = cause + (" The feed is at its floor." if response == "reduce" else "")
        calm = not law.overloaded and law.percent == NEUTRAL_PERCENT
        self.alarms.clear_once_calm(
            "overload", "The load is within its limit at full feed.", calm, now_s, _ALARM_CALM_S
        )

    def _supervise_speed(self, speed: SpeedState, *, acts: bool) -> None:
        law, now_s, limit_rpm = self._speed, self._now_s, self.limits.max_speed_rpm
        if self._inherited:
            inherited_rpm, until_s = self._inherited
            if now_s > until_s or self.senses.contact.loaded or self.senses.values.get("motion") not in (None, "rapid"):
                self._inherited = None
            else:
                limit_rpm = min(max(limit_rpm, inherited_rpm), self.setup.machine.max_speed_rpm)
        law.judge(now_s, speed, limit_rpm, self.senses.period_s)
        if acts:
            law.adjust(now_s, speed, limit_rpm, self.senses.period_s, live=self.setup.writes)
        if law.overspeed:
            message = _over_its_limit(Strain(speed.rpm / limit_rpm, "speed", limit_rpm, "rpm"))
            self._raise("overspeed", message, "reduce_speed" if acts else "warn")
            if acts and law.exhausted and not self._hold:
                self._hold_due = f"{message} It does not yield."
        self.alarms.clear_once_calm(
            "overspeed", "The speed is within its limit.", not law.overspeed, now_s, _ALARM_CALM_S
        )

    def _through_gate(self, trusted: bool, *, refused: bool) -> Command | None:
        setup, progress = self.setup, self.progress
        by_factor = "speed_factor" in setup.commands and "speed_cap" not in setup.commands
        speed_percent = self._speed.percent if by_factor else NEUTRAL_PERCENT
        # In feed per minute a slower spindle would take a thicker chip.
        chip_scale = speed_percent / NEUTRAL_PERCENT if self.senses.values.get("feed_mode") == "per_minute" else 1.0
        feed_percent = max(MIN_FEED_PERCENT, float(round(self._feed.percent * chip_scale)))
        wanted = Command(feed_percent, speed_percent, self._cap_rpm, self._hold)
        permit = Permit(setup.writes, trusted, progress.threading, progress.synchronised, setup.machine.max_speed_rpm)
        command = gate(wanted, self.command, permit)
        if command is not None:
            self.command = command
        # What did not arrive, or has no heartbeat to vouch for it, may not be in force: the laws must not count on it.
        in_force = command is not None and not refused
        self._feed.applied.set(self._now_s, self._feed.percent if in_force else NEUTRAL_PERCENT)
        self._speed.applied.set(self._now_s, self.command.speed_factor_percent if in_force else NEUTRAL_PERCENT)
        return command

    def _tally_cut(self, step_s: float) -> None:
        senses = self.senses
        if not senses.contact.cutting:
            self._end_cut()
            return
        if self._tally is None:
            self._tally = CutTally(self._operation_id, self.progress.tool)
        self._tally.add_command(step_s, self.command)
        if senses.contact.loaded and senses.speed and senses.load and (senses.load.steady or not senses.speed.swinging):
            self._tally.add_load(self._now_s, step_s, senses.speed.rpm, senses.load)

    def _end_cut(self) -> None:
        if self._tally and (cut := self._tally.finish(self._now_s)):
            self._events.append(cut)
        self._tally = None


def _over_its_limit(strain: Strain) -> str:
    value, limit, unit = figure(strain.share * strain.limit), figure(strain.limit), strain.unit
    return f"{strain.quantity.capitalize()} reached {value} {unit}, over its limit of {limit} {unit}."
