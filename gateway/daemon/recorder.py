"""Turns the guard's events and the operator's measurements into log lines and records."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import structlog

from gateway.guard.messages import Alarm, Cut, Event
from gateway.guard.settings import GuardSetup
from gateway.hmi.backend import Measurement
from gateway.journal.journal import Journal
from gateway.journal.records import Record, new_record

log = structlog.get_logger()


class Recorder:
    def __init__(self, setup: GuardSetup, journal: Journal) -> None:
        self.counts: Counter[str] = Counter(cut=0, alarm=0, measurement=0)
        self._setup = setup
        self._journal = journal

    def note(self, event: Event) -> None:
        fields: dict[str, Any] = asdict(event)
        if not isinstance(event, Cut | Alarm):
            log.info("operation", **fields)
            return
        kind = "cut" if isinstance(event, Cut) else "alarm"
        seconds_ago = fields.pop("ended_ago_s", 0.0)
        (log.warning if fields.get("state") == "raised" else log.info)(kind, **fields)
        self._journal.add_soon(
            new_record(kind, self._setup.machine.id, {"mode": self._setup.mode, **fields}, seconds_ago)
        )
        self.counts[kind] += 1

    async def measure(self, measurement: Measurement) -> Record:
        record = new_record("measurement", self._setup.machine.id, measurement.model_dump())
        await self._journal.add(record)
        self.counts["measurement"] += 1
        return record
