"""The alarms that stand, and an event each time that one is raised or cleared."""

from dataclasses import replace

from gateway.guard.messages import Alarm, Event
from gateway.guard.timing import Streak


class AlarmBoard:
    def __init__(self, events: list[Event]) -> None:
        self.standing: dict[str, Alarm] = {}
        self._events = events
        self._calm: dict[str, Streak] = {}

    def lift(self, alarm: Alarm) -> None:
        """Raises the alarm, unless one with its code stands."""
        self._calm[alarm.code] = Streak()
        if alarm.code not in self.standing:
            self.standing[alarm.code] = alarm
            self._events.append(alarm)

    def clear(self, code: str, message: str) -> None:
        if alarm := self.standing.pop(code, None):
            self._events.append(replace(alarm, state="cleared", message=message))

    def clear_once_calm(self, code: str, message: str, calm: bool, now_s: float, for_s: float) -> None:
        """So that a value that hovers at its limit makes one alarm, not a stream of them."""
        if code in self.standing and self._calm[code].lasted(calm, now_s, for_s):
            self.clear(code, message)
