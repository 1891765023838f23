"""What the daemon asks of any link."""

from collections.abc import Callable, Mapping
from typing import Protocol

from gateway.guard.messages import Value

# Signals that changed together, and how many seconds ago.
Deliver = Callable[[Mapping[str, Value], float], None]


class LinkError(Exception):
    """The other side's fault, in words for the person who has to mend it."""


class Link(Protocol):
    @property
    def fault(self) -> str | None:
        """Why its signals cannot be trusted at this instant, if they cannot."""

    async def run(self) -> None:
        """Connects, delivers and reconnects until it is cancelled."""


class MailboxPort(Protocol):
    """One connection's way to the mailbox. Values are in % and rpm. Whatever fails raises, and ends the connection."""

    @property
    def unusable(self) -> Mapping[str, str]:
        """The commands that the last read found missing or of the wrong type, each with its cause."""

    async def read(self) -> dict[str, float]:
        """The commands that hold a good value."""

    async def write(self, values: Mapping[str, float]) -> dict[str, str]:
        """The commands that were refused, each with its cause."""

    def as_stored(self, name: str, value: float) -> float:
        """What reading will give once this value is written."""
