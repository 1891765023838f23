"""What goes on each topic: the retained status, live telemetry, and the outbox's records."""

import asyncio
import contextlib
import json
from collections.abc import Callable, Mapping
from typing import Any

from gateway.journal.journal import Journal, JournalError
from gateway.journal.records import Record, timestamp
from gateway.uplink.broker import Broker
from gateway.uplink.settings import UplinkSettings

MAX_BATCH_RECORDS = 100
MAX_BATCH_BYTES = 64 << 10
_DRAIN_S = 2.0
_FAREWELL_S = 1.0
_RETRY_S = 1.0


class Uplink:
    def __init__(
        self,
        settings: UplinkSettings,
        password: str | None,
        about: Mapping[str, str],
        journal: Journal,
        telemetry: Callable[[], Mapping[str, Any]],
    ) -> None:
        """`about` stands in every status, and holds the `machine` id."""
        self._settings = settings
        self._password = password
        self._about = about
        self._journal = journal
        self._telemetry = telemetry
        self._prefix = f"lathegate/{about['machine']}"
        self._broker = Broker(settings.url, f"lathegate-{about['machine']}", self._announce)

    @property
    def fault(self) -> str | None:
        return self._broker.fault

    async def run(self) -> None:
        will = json.dumps({"online": False, **self._about})
        self._broker.start(f"{self._prefix}/status", will, self._settings.username, self._password)
        said_farewell = False
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._send_records())
                tasks.create_task(self._send_telemetry())
        except asyncio.CancelledError:
            with contextlib.suppress(TimeoutError):
                if self._broker.connected.is_set():
                    await asyncio.wait_for(self._announce(online=False), _FAREWELL_S)
                    said_farewell = True
            raise
        finally:
            await self._broker.close(cleanly=said_farewell)

    async def drain(self) -> None:
        """A short wait for the outbox to empty. What is left stays on disk for the next start."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_S):
                while self._journal.backlog and self._broker.connected.is_set():
                    await asyncio.sleep(0.01)

    def _announce(self, *, online: bool = True) -> asyncio.Future[None]:
        status = json.dumps({"online": online, **self._about, "time": timestamp()})
        return self._broker.send(f"{self._prefix}/status", status, retain=True)

    async def _send_telemetry(self) -> None:
        while True:
            self._broker.send_if_clear(f"{self._prefix}/telemetry", json.dumps(self._telemetry()))
            await asyncio.sleep(self._settings.telemetry_ms / 1000)

    async def _send_records(self) -> None:
        """One batch at a time keeps them in order, and keeps paho's queue short."""
        while True:
            await self._broker.connected.wait()
            self._journal.has_news.clear()
            try:
                batch = _within_size(await self._journal.unsent(MAX_BATCH_RECORDS))
                if batch:
                    await self._broker.send(f"{self._prefix}/records", json.dumps(batch))
                    await self._mark_sent(batch[-1]["seq"])
                else:
                    await self._journal.has_news.wait()
            except JournalError:
                await asyncio.sleep(_RETRY_S)

    async def _mark_sent(self, last_seq: int) -> None:
        """Keeps trying, since going on would send the same batch over and over."""
        while True:
            with contextlib.suppress(JournalError):
                return await self._journal.mark_sent(last_seq)
            await asyncio.sleep(_RETRY_S)


def _within_size(records: list[Record]) -> list[Record]:
    size = 0
    for count, record in enumerate(records):
        size += len(json.dumps(record)) + 2
        if count and size > MAX_BATCH_BYTES:
            return records[:count]
    return records
