"""Keeps the PLC's mailbox in step with the guard's command, and beats the heartbeat while it is."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Collection, Mapping

from gateway.guard.messages import Command
from gateway.links.protocol import MailboxPort

HEARTBEAT_WRAP = 32767
_BEAT_S = 0.1
_COMMAND_LIFE_S = 0.5  # an older command means that the guard has stopped stepping
_READ_BACK_S = 1.0
_RETRY_S = 1.0


class Mailbox:
    """Only the latest command is kept: nothing is queued, so nothing stale can be written after an outage."""

    def __init__(self, names: Collection[str], on_found: Callable[[Mapping[str, float]], None]) -> None:
        """`on_found` is told of values that this mailbox did not write, before anything is written over them."""
        self.is_read = False
        self.refusals: dict[str, str] = {}
        self._names = names
        self._on_found = on_found
        self._command: Command | None = None
        self._command_s = -math.inf
        self._wake = asyncio.Event()
        self._stored: dict[str, float] = {}
        self._proven: set[str] = set()  # commands that this connection has written

    @property
    def refusal(self) -> str | None:
        return ", ".join(f"{name} ({cause})" for name, cause in self.refusals.items()) or None

    def submit(self, command: Command | None) -> None:
        if command != self._command:
            self._wake.set()
        self._command, self._command_s = command, time.monotonic()

    async def serve(self, port: MailboxPort) -> None:
        """For the life of one connection."""
        self._stored, self._proven = {}, set()
        beat_s = read_back_s = -math.inf
        try:
            while True:
                if time.monotonic() >= read_back_s:
                    read_back_s = time.monotonic() + _READ_BACK_S
                    await self._read_back(port)
                self._wake.clear()
                if self.refusals:
                    await asyncio.sleep(_RETRY_S)
                    await self._write(port, only=self.refusals)
                    continue
                await self._write(port, only=[name for name in self._names if name != "heartbeat"])
                if time.monotonic() >= beat_s:
                    beat_s = time.monotonic() + _BEAT_S
                    if not self.refusals:
                        await self._write(port, only=["heartbeat"])
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(beat_s - time.monotonic()):
                        await self._wake.wait()
        finally:
            self.is_read, self._command = False, None

    async def _read_back(self, port: MailboxPort) -> None:
        """A write that timed out may have landed, and a PLC download resets the mailbox."""
        stored = await port.read()
        foreign = {
            name: value
            for name, value in stored.items()
            if name != "heartbeat" and not math.isclose(value, self._stored.get(name, math.nan), abs_tol=0.01)
        }
        self._stored, self.is_read = stored, True
        if foreign:
            self._on_found(foreign)

    async def _write(self, port: MailboxPort, only: Collection[str]) -> None:
        command = self._command
        if command is None or time.monotonic() - self._command_s > _COMMAND_LIFE_S:
            return
        beat = self._stored.get("heartbeat", 0)
        wanted = {
            "feed_hold": float(command.feed_hold),
            "feed_factor": command.feed_factor_percent,
            "speed_factor": command.speed_factor_percent,
            "speed_cap": command.speed_cap_rpm,
            "heartbeat": beat + 1 if 0 <= beat < HEARTBEAT_WRAP else 0,
        }
        changes = {name: value for name, value in wanted.items() if name in only and self._is_due(port, name, value)}
        if not changes:
            return
        if unusable := port.unusable:  # half a mailbox is no mailbox
            self.refusals = dict(unusable)
            self._proven.clear()
            return
        self.refusals = await port.write(changes)
        self._proven -= self.refusals.keys()
        for name in changes.keys() - self.refusals.keys():
            self._stored[name] = port.as_stored(name, changes[name])
            self._proven.add(name)

    def _is_due(self, port: MailboxPort, name: str, value: float) -> bool:
        # Each command is written once even if it is unchanged, so that a refusal shows before it is needed.
        stored = self._stored.get(name, math.nan)
        return name not in self._proven or not math.isclose(port.as_stored(name, value), stored, abs_tol=0.01)
