"""What goes into the guard and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

NEUTRAL_PERCENT = 100.0

# A number in rpm, kW, Nm, A, % or mm, or a word. None is a reading whose status is bad.
Value = float | str | None
Action = Literal["warn", "reduce_feed", "reduce_speed", "hold", "freeze"]


@dataclass(frozen=True, slots=True)
class Sample:
    """The signals that changed, if any. The others keep their last value."""

    values: Mapping[str, Value] = field(default_factory=dict)
    age_s: float = 0.0
    link_fault: str | None = None
    mailbox_read: bool = True  # on this connection
    refusal: str | None = None  # why the PLC does not take what is written


@dataclass(frozen=True, slots=True)
class Command:
    """What the mailbox should hold. The heartbeat runs for as long as commands keep coming."""

    feed_factor_percent: float
    speed_factor_percent: float
    speed_cap_rpm: float
    feed_hold: bool


@dataclass(frozen=True)
class OperationStart:
    operation: str | None
    tool: str | None


@dataclass(frozen=True)
class Cut:
    operation: str | None
    tool: str | None
    duration_s: float
    ended_ago_s: float
    mean_speed_rpm: float
    mean_power_kw: float
    peak_power_kw: float
    mean_torque_nm: float
    peak_torque_nm: float
    energy_kwh: float
    throttled_s: float
    min_feed_factor_percent: float
    min_speed_factor_percent: float
    held: bool


@dataclass(frozen=True)
class Alarm:
    """`action` is the guard's answer, and `acted` says whether it was allowed to give it."""

    code: str
    message: str
    operation: str | None
    action: Action
    acted: bool
    state: Literal["raised", "cleared"] = "raised"


Event = OperationStart | Cut | Alarm


class Step(NamedTuple):
    command: Command | None  # None: write nothing, not even the heartbeat
    events: list[Event]
