"""The lathe behind a real OPC UA server, running in real time."""

import asyncio
import contextlib
import time
from datetime import UTC
from types import TracebackType
from typing import Any, Self

from asyncua import Server, ua
from asyncua.crypto.permission_rules import UserRole

from simulators.lathe import Lathe

_NAMESPACE = "urn:lathegate:simulator"
_FLOAT, _INT16 = ua.VariantType.Float, ua.VariantType.Int16
SIGNAL_NODES = {
    "Spindle.Speed": ("speed_rpm", _FLOAT),
    "Spindle.Power": ("power_w", _FLOAT),
    "Spindle.Torque": ("torque_nm", _FLOAT),
    "Spindle.Current": ("current_a", _FLOAT),
    "Spindle.Load": ("load_percent", _FLOAT),
    "Machine.Power": ("mains_w", _FLOAT),
    "Channel.Feed": ("feed_mm_rev", _FLOAT),
    "Channel.Diameter": ("diameter_mm", _FLOAT),
    "Channel.FeedKnob": ("feed_knob_percent", _FLOAT),
    "Channel.Tool": ("tool", _INT16),
    "Channel.Block": ("block", ua.VariantType.Int32),
    "Channel.Motion": ("motion", _INT16),
}
MAILBOX_NODES = {
    "Mailbox.Feed": ("feed_percent", _FLOAT),
    "Mailbox.Speed": ("speed_percent", _FLOAT),
    "Mailbox.SpeedCap": ("speed_cap_rpm", _FLOAT),
    "Mailbox.Hold": ("hold", ua.VariantType.Boolean),
    "Mailbox.Heartbeat": ("heartbeat", _INT16),
}


class OpcUaFront:
    """Serves on loopback while the context is open. Port 0 takes a free one."""

    def __init__(self, lathe: Lathe, port: int = 0, period_s: float = 0.02) -> None:
        self.lathe = lathe
        self.port = port
        self.running = True  # false: the lathe stands still in time, and its values are steady
        self.bad_nodes: set[str] = set()
        self.locked_nodes: set[str] = set()
        self.writes: list[tuple[float, str, Any, str]] | None = None  # set to a list to log time, node, value, status
        self._period_s = period_s
        self._server = Server()
        self._readings = lathe.read()

    @property
    def url(self) -> str:
        return f"opc.tcp://127.0.0.1:{self.port}"

    async def __aenter__(self) -> Self:
        server = self._server
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self._index = await server.register_namespace(_NAMESPACE)
        folder = await server.nodes.objects.add_object(self._index, "Lathe")
        for name, (key, kind) in SIGNAL_NODES.items():
            await folder.add_variable(self._node(name), f"{self._index}:{name}", ua.Variant(self._readings[key], kind))
        for name, (key, kind) in MAILBOX_NODES.items():
            value = ua.Variant(getattr(self.lathe.plc.mailbox, key), kind)
            await (await folder.add_variable(self._node(name), f"{self._index}:{name}", value)).set_writable()
        service: Any = server.iserver.attribute_service
        service.write = self._write_like_an_s7
        await server.start()
        assert server.bserver is not None
        self.port = server.bserver.port
        self._task = asyncio.create_task(self._run())
        return self

    async def __aexit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._task
        await self._server.stop()

    async def preset(self, name: str, value: float) -> None:
        """Changes a mailbox node from the PLC's side, as a download does."""
        key, kind = MAILBOX_NODES[name]
        setattr(self.lathe.plc.mailbox, key, value)
        await self._server.write_attribute_value(self._node(name), ua.DataValue(ua.Variant(value, kind)))

    def _node(self, name: str) -> ua.NodeId:
        return ua.NodeId.from_string(f"ns={self._index};s={name}")

    async def _run(self) -> None:
        last_s = due_s = time.monotonic()
        lathe_time_s = self.lathe.time_s
        while True:
            due_s = max(due_s + self._period_s, time.monotonic())
            await asyncio.sleep(due_s - time.monotonic())
            now_s = time.monotonic()
            if self.running:
                lathe_time_s += now_s - last_s
                self.lathe.run_until(lathe_time_s)
                self._readings = self.lathe.read()
            last_s = now_s
            stamp = ua.DateTime.now(UTC)
            for name, (key, kind) in SIGNAL_NODES.items():
                status = ua.StatusCodes.BadSensorFailure if name in self.bad_nodes else ua.StatusCodes.Good
                value = ua.Variant(self._readings[key], kind)
                data = ua.DataValue(value, ua.StatusCode(ua.UInt32(status)), stamp, stamp)
                await self._server.write_attribute_value(self._node(name), data)

    async def _write_like_an_s7(self, params: ua.WriteParameters, user: object = None) -> list[ua.StatusCode]:
        results = []
        for write in params.NodesToWrite:
            name, data = str(write.NodeId.Identifier), write.Value
            if write.NodeId.NamespaceIndex == 0 and self._is_servers_own(user):
                results.append(await self._store(write))
                continue
            verdict = self._verdict(name, write)
            value = data.Value.Value if data.Value else None
            if verdict == "Good":
                setattr(self.lathe.plc.mailbox, MAILBOX_NODES[name][0], value)
                await self._store(write)
            if self.writes is not None:
                self.writes.append((self.lathe.time_s, name, value, verdict))
            results.append(ua.StatusCode(getattr(ua.StatusCodes, verdict)))
        return results

    @staticmethod
    def _is_servers_own(user: object) -> bool:
        """The server keeps its own clock and counters through the same service, as an administrator."""
        return getattr(user, "role", None) == UserRole.Admin

    async def _store(self, write: ua.WriteValue) -> ua.StatusCode:
        return await self._server.iserver.aspace.write_attribute_value(
            write.NodeId, ua.AttributeIds(write.AttributeId), write.Value
        )

    def _verdict(self, name: str, write: ua.WriteValue) -> str:
        data = write.Value
        if name not in MAILBOX_NODES or name in self.locked_nodes or write.AttributeId != ua.AttributeIds.Value:
            return "BadNotWritable"
        if data.SourceTimestamp is not None or data.ServerTimestamp is not None:
            return "BadWriteNotSupported"
        if data.Value is None or data.Value.VariantType != MAILBOX_NODES[name][1] or data.Value.is_array:
            return "BadTypeMismatch"
        return "Good"
