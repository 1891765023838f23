"""`lathegate run` as a process of its own, on the example config with the test's ports."""

import asyncio
import contextlib
import json
import os
import sqlite3
import subprocess

import httpx

from simulators.lathe import Lathe
from simulators.opcua_front import OpcUaFront
from tests.support.common import EXAMPLES, LATHEGATE, free_port, until
from tests.support.rig import moment_of

TOKEN = "a-secret-of-the-tests"
AS_OPERATOR = {"Authorization": f"Bearer {TOKEN}"}


@contextlib.asynccontextmanager
async def cutting_lathe(program, port=0):
    """A lathe that is in its first cut already."""
    lathe = Lathe(program)
    lathe.run_until(program[0].seconds + 1)
    async with OpcUaFront(lathe, port) as front:
        front.writes = []
        yield front


async def watch(lathe, seconds):
    """The lathe's moments over this much of its own time."""
    moments = [moment_of(lathe)]
    while lathe.time_s < moments[0].time_s + seconds:
        await until(lambda: lathe.time_s > moments[-1].time_s)
        moments.append(moment_of(lathe))
    return moments


class Daemon:
    """`edits` replaces text of the config. A port that is left out is one on which nothing listens."""

    def __init__(self, folder, lathe_port=None, broker_port=None, edits=(), token=TOKEN):
        self.folder, port = folder, free_port()
        self.url = f"http://127.0.0.1:{port}"
        text = (EXAMPLES / "lathe.toml").read_text()
        ports = {":4840": lathe_port or free_port(), ":1883": broker_port or free_port(), ":8080": port}
        for old, new in {**{old: f":{new}" for old, new in ports.items()}, **dict(edits)}.items():
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        (folder / "lathe.toml").write_text(text)
        self._environment = {**os.environ, "LATHEGATE_OPERATOR_TOKEN": token}

    async def __aenter__(self):
        with (self.folder / "log").open("a") as log:
            command = [LATHEGATE, "run", self.folder / "lathe.toml"]
            self.process = subprocess.Popen(command, stderr=log, env=self._environment)
        self.http = httpx.AsyncClient(base_url=self.url, trust_env=False, timeout=30)
        try:
            await until(self._serves, 30)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_):
        await self.http.aclose()
        self.process.kill()
        self.process.wait()

    async def _serves(self):
        assert self.process.poll() is None, self.log
        with contextlib.suppress(httpx.TransportError):
            return (await self.http.get("/healthz")).is_success

    async def status(self):
        return (await self.http.get("/api/v1/status")).json()

    async def until_status(self, condition, timeout_s=15):
        async def status_if_it_holds():
            status = await self.status()
            return condition(status) and status

        return await until(status_if_it_holds, timeout_s)

    async def alarm(self, code):
        status = await self.until_status(lambda status: code in [alarm["code"] for alarm in status["alarms"]])
        return next(alarm for alarm in status["alarms"] if alarm["code"] == code)

    async def guarding(self):
        return await self.until_status(lambda status: status["guarding"])

    async def stop(self):
        self.process.terminate()
        return await asyncio.to_thread(self.process.wait, 15)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def stored_records(self):
        with contextlib.closing(sqlite3.connect(self.folder / "state" / "journal.sqlite")) as db:
            return [json.loads(body) for (body,) in db.execute("SELECT body FROM records ORDER BY seq")]
