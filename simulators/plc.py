"""The PLC's side of the mailbox."""

from dataclasses import dataclass, field
from typing import Literal

HEARTBEAT_TIMEOUT_S = 1.0


@dataclass
class Mailbox:
    feed_percent: float = 100.0
    speed_percent: float = 100.0
    speed_cap_rpm: float = 0.0  # 0: none
    hold: bool = False
    heartbeat: int = 0


@dataclass(frozen=True)
class Overrides:
    feed: float = 1.0
    speed: float = 1.0
    speed_cap_rpm: float = 0.0
    hold: bool = False


@dataclass
class Plc:
    """Multiplies the mailbox's factors with the operator's knobs, and watches the heartbeat.

    When the heartbeat stops it keeps the last factors to the end of the cut, then does as `on_loss` says.
    """

    on_loss: Literal["hold", "unguarded"] = "hold"
    feed_knob_percent: float = 100.0
    speed_knob_percent: float = 100.0
    mailbox: Mailbox = field(default_factory=Mailbox)
    state: Literal["waiting", "guarded", "finishing_cut", "lost"] = "waiting"
    _last_beat: int = 0
    _silent_s: float = 0.0
    _taken: Overrides = field(default_factory=Overrides)

    def scan(self, step_s: float, in_cut: bool) -> Overrides:
        box = self.mailbox
        self._silent_s += step_s
        if box.heartbeat != self._last_beat:
            self._last_beat, self._silent_s, self.state = box.heartbeat, 0.0, "guarded"
        if self.state == "guarded":
            self._taken = Overrides(box.feed_percent / 100, box.speed_percent / 100, box.speed_cap_rpm, box.hold)
            if self._silent_s > HEARTBEAT_TIMEOUT_S:
                self.state = "finishing_cut"
        if self.state == "finishing_cut" and not in_cut:
            self.state = "lost"
        taken = self._taken
        if self.state == "lost" and self.on_loss == "unguarded":
            taken = Overrides(hold=taken.hold)
        return Overrides(
            feed=taken.feed * self.feed_knob_percent / 100,
            speed=taken.speed * self.speed_knob_percent / 100,
            speed_cap_rpm=taken.speed_cap_rpm,
            hold=taken.hold or (self.state == "lost" and self.on_loss == "hold"),
        )
