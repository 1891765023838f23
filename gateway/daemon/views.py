"""The guard's state as outside programs see it."""

from dataclasses import asdict
from typing import Any

from gateway.daemon.supervisor import Supervisor
from gateway.guard.messages import NEUTRAL_PERCENT
from gateway.journal.records import timestamp
from gateway.links.units import guard_unit

_COMMAND_FIELDS = {
    "feed_factor": "feed_factor_percent",
    "speed_factor": "speed_factor_percent",
    "speed_cap": "speed_cap_rpm",
    "feed_hold": "feed_hold",
}


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals)


def _load(supervisor: Supervisor) -> dict[str, float | None]:
    """None stands for what is not known just now: a stale value is never passed off as fresh."""
    speed, load = supervisor.guard.senses.speed, supervisor.guard.senses.load
    at_rest = 0.0 if speed and not speed.turning else None
    return {
        "speed_rpm": _rounded(speed.rpm if speed else None, 1),
        "power_kw": _rounded(load.power_kw if load else at_rest, 3),
        "torque_nm": _rounded(load.torque_nm if load else at_rest, 2),
        "machine_power_kw": _rounded(load.machine_power_kw if load else None, 3),
    }


def _limits(supervisor: Supervisor) -> dict[str, float | None]:
    return {name: _rounded(value, 2) for name, value in asdict(supervisor.guard.limits).items()}


def telemetry(supervisor: Supervisor) -> dict[str, Any]:
    """Flat, for dashboards."""
    guard = supervisor.guard
    operation = guard.progress.operation
    return {
        "time": timestamp(),
        "operation": operation.id if operation else None,
        "tool": guard.progress.tool,
        **_load(supervisor),
        **_limits(supervisor),
        "feed_factor_percent": guard.command.feed_factor_percent,
        "speed_factor_percent": guard.command.speed_factor_percent,
        "feed_hold": guard.command.feed_hold,
        "cutting": guard.senses.contact.cutting,
        "guarding": supervisor.guarding,
    }


def status(supervisor: Supervisor) -> dict[str, Any]:
    guard = supervisor.guard
    operation = guard.progress.operation
    faults = {name: link.fault for name, link in supervisor.links.items()}
    commands = {
        field: getattr(guard.command, field) for name, field in _COMMAND_FIELDS.items() if name in guard.setup.commands
    }
    return {
        "mode": guard.setup.mode,
        "guarding": supervisor.guarding,
        "summary": _summary(supervisor),
        "links": {name: {"connected": fault is None, "fault": fault} for name, fault in faults.items()},
        "signals_good": guard.senses.fault is None,
        "signals": {name: {"value": value, "unit": guard_unit(name)} for name, value in guard.senses.values.items()},
        "operation": {"id": operation.id, "kind": operation.kind} if operation else None,
        "cutting": guard.senses.contact.cutting,
        "load": _load(supervisor),
        "limits": _limits(supervisor),
        "inertia_kgm2": _rounded(guard.senses.estimator.inertia_kgm2, 4),
        "commands": commands if supervisor.mailbox else {},
        "alarms": [asdict(alarm) for alarm in guard.alarms.standing.values()],
    }


def _summary(supervisor: Supervisor) -> str:
    guard = supervisor.guard
    command = guard.command
    if guard.senses.fault:
        return f"Not guarding: {guard.senses.fault}."
    if supervisor.mailbox is None:
        return "Observing: nothing is written to the machine."
    if not supervisor.guarding:
        return (
            f"Not guarding: the PLC refuses {supervisor.mailbox.refusal}."
            if supervisor.mailbox.refusal
            else "Connecting."
        )
    if command.feed_hold:
        return "The feed is held until an operator releases it."
    if guard.progress.threading:
        return "Threading: feed and speed are left alone."
    if command.feed_factor_percent < NEUTRAL_PERCENT:
        return f"Feed is down to {command.feed_factor_percent:g} % to hold the limit."
    if command.speed_factor_percent < NEUTRAL_PERCENT:
        return f"Speed is down to {command.speed_factor_percent:g} % until the next operation."
    if guard.progress.operation is None:
        return "No operation matches this tool: it is only watched."
    return "Guarding, at the programmed feed and speed."
