"""Where the part program stands: its operation, and whether it is in a thread."""

from gateway.guard.matching import match
from gateway.guard.senses import Senses
from gateway.guard.settings import SYNCHRONISED_KINDS, Operation
from gateway.guard.timing import Streak

_TAP_REVERSAL_S = 1.5  # at the bottom of the hole the load is gone, but the tap is not out


class Progress:
    def __init__(self, operations: tuple[Operation, ...]) -> None:
        self.operation: Operation | None = None
        self.tool: str | None = None
        self.threading = False
        self.synchronised = False
        self.tool_changed = False
        self.is_first = False  # found running at start-up, not seen to begin
        self._operations = operations
        self._place: tuple[str | None, str | None, float | None] | None = None
        self._thread_seen = False
        self._in_air = Streak()

    @property
    def has_begun(self) -> bool:
        return self._place is not None

    def update(self, senses: Senses, now_s: float) -> bool:
        """Follows good signals. True when a new operation starts."""
        block = senses.values.get("block")
        place = (senses.label("tool"), senses.label("program"), None if isinstance(block, str) else block)
        started = self.tool_changed = False
        if place != self._place:
            operation = match(self._operations, *place)
            started = self._place is None or place[:2] != self._place[:2] or operation != self.operation
            self.is_first = self._place is None or (self.is_first and not started)
            self.tool_changed = self._place is not None and place[0] != self.tool
            self._place, self.tool, self.operation = place, place[0], operation

        motion = senses.values.get("motion")
        self._thread_seen = motion == "thread" or (self._thread_seen and not self.tool_changed)
        kind = self.operation.kind if self.operation else None
        self.threading = self._thread_seen or kind in SYNCHRONISED_KINDS
        # Canned cycles need not report a thread motion, so any cut of a threading operation counts as one.
        clear_s = _TAP_REVERSAL_S if kind == "tapping" else 0.0
        clear = self._in_air.lasted(not (senses.contact.cutting or senses.contact.loaded), now_s, clear_s)
        self.synchronised = motion == "thread" or (self.threading and motion != "rapid" and not clear)
        return started
