"""The demo: a simulated lathe, a broker and the daemon in one process, all on loopback."""

import asyncio
import contextlib
import logging
import os
import secrets
import tempfile
from collections import Counter, deque
from pathlib import Path
from typing import Any, TextIO

from gateway.cli.demo_broker import broker_with_subscriber
from gateway.config import Config
from gateway.daemon.lifecycle import running, stop_on_signal
from gateway.daemon.logs import logging_to_stderr
from gateway.daemon.service import Service
from gateway.files.documents import read_toml
from gateway.journal.records import Record
from simulators.lathe import Lathe
from simulators.opcua_front import OpcUaFront
from simulators.part import shaft

_RECORDS_KEPT = 100


def run_demo(seconds: float | None, out: TextIO) -> dict[str, Any]:
    """Tells what happens on `out`, and returns a summary."""
    with logging_to_stderr(logging.ERROR), tempfile.TemporaryDirectory(prefix="lathegate-demo-") as folder:
        return asyncio.run(_Demo(Path(folder), out).run(seconds))


class _Demo:
    def __init__(self, folder: Path, out: TextIO) -> None:
        self._folder = folder
        self._out = out
        self._received: Counter[str] = Counter()
        self._records: deque[Record] = deque(maxlen=_RECORDS_KEPT)

    async def run(self, seconds: float | None) -> dict[str, Any]:
        stop = stop_on_signal()
        front = OpcUaFront(Lathe(shaft(), repeat=True))
        front.running = False
        async with front, broker_with_subscriber(self._show) as port:
            broker_url = f"mqtt://127.0.0.1:{port}" if port else None
            async with running(self._config(front.url, broker_url)) as service:
                self._introduce(service.url, front.url, broker_url)
                cycle_start = asyncio.create_task(_start_once_guarded(front, service))
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), seconds)
                cycle_start.cancel()
        made, backlog = service.recorder.counts, service.journal.backlog
        self._say(
            f"Stopped. Records: {made.total()} made, {self._received.total()} received over MQTT, {backlog} unsent."
        )
        return {
            "page": service.url,
            "lathe": front.url,
            "broker": broker_url,
            "records_made": dict(made),
            "records_received": dict(self._received),
            "backlog": backlog,
            "records": list(self._records),
        }

    def _config(self, lathe_url: str, broker_url: str | None) -> Config:
        token = os.environ.get("LATHEGATE_OPERATOR_TOKEN") or secrets.token_urlsafe()
        (self._folder / "token").write_text(token, encoding="utf-8")
        document = read_toml(Path(__file__).with_name("demo.toml"))
        document["links"]["cnc"]["url"] = lathe_url
        if broker_url:
            document["uplink"] = {"url": broker_url}
        return Config.of(document, self._folder / "demo.toml")

    def _introduce(self, page_url: str, lathe_url: str, broker_url: str | None) -> None:
        no_broker = "none, so records are spooled to disk; the [demo] extra brings one"
        self._say(f"Open the page:   {page_url}")
        self._say(f"Simulated lathe: {lathe_url}")
        self._say(f"Broker:          {f'{broker_url}, topics lathegate/#' if broker_url else no_broker}")
        self._say(f"Operator token:  in {self._folder / 'token'}")
        self._say("The first roughing pass of each part meets a hard spot. Ctrl-C stops the demo.\n")

    def _show(self, record: Record) -> None:
        self._received[record["type"]] += 1
        self._records.append(record)
        text = record.get("message", "")
        if record["type"] == "cut":
            text = f"{record['operation']}, {record['duration_s']:.1f} s, peak {record['peak_power_kw']:.1f} kW"
            if record["throttled_s"]:
                text += f", feed down to {record['min_feed_factor_percent']:g} % for {record['throttled_s']:.1f} s"
        self._say(f"MQTT record {record['seq']:>3}  {record['type']:<5}  {text}")

    def _say(self, line: str) -> None:
        print(line, file=self._out, flush=True)


async def _start_once_guarded(front: OpcUaFront, service: Service) -> None:
    while not service.supervisor.guarding:
        await asyncio.sleep(0.05)
    front.running = True
