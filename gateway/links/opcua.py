"""A link to an OPC UA server: one subscription, a reconnect loop of our own, and the mailbox if there is one."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Mapping
from datetime import datetime
from urllib.parse import urlsplit

import structlog
from asyncua import Client, ua

from gateway.errors import InputError
from gateway.guard.messages import Value
from gateway.links import units
from gateway.links.decoding import Decoder
from gateway.links.mailbox import Mailbox
from gateway.links.opcua_nodes import node_id
from gateway.links.opcua_port import CommandNode, OpcUaPort
from gateway.links.protocol import Deliver, LinkError
from gateway.links.settings import LinkSettings, Point, Signal

_DEFAULT_PORT = 4840
_REQUEST_TIMEOUT_S = 2.0
_CLOSE_TIMEOUT_S = 1.0
_RETRY_S = 1.0
_SESSION_S = 30  # a control has few session slots, and a crash holds one for this long
_KEEP_ALIVE_S = 0.15
_SLACK_S = 0.3
_GIVE_UP_AFTER_STALE_S = 2.0
_RETRY_MISSING_NODES_S = 3.0
_QUEUE_SIZE = 32
_MAX_SPREAD_S = 0.25  # between a reading's stamp and its message's, beyond the publishing interval

log = structlog.get_logger()


class OpcUaLink:
    def __init__(
        self,
        name: str,
        settings: LinkSettings,
        signals: Mapping[str, Signal],
        deliver: Deliver,
        commands: Mapping[str, Point],
        mailbox: Mailbox | None,
    ) -> None:
        if settings.security != "none":
            raise InputError(
                f"links.{name}.security: this release cannot sign and encrypt, and will not fall back by itself; "
                'on a network that you trust, say security = "none"'
            )
        self._name = name
        self._url = settings.url
        if (parts := urlsplit(settings.url)).port is None:
            self._url = parts._replace(netloc=f"{parts.netloc}:{_DEFAULT_PORT}").geturl()
        self._interval_s = settings.sampling_ms / 1000
        self._signals = [
            (key, node_id(signal.at, f"signals.{key}.at"), Decoder(key, signal)) for key, signal in signals.items()
        ]
        self._commands = {
            key: CommandNode(node_id(point.at, f"commands.{key}.at"), units.factor(key, point.unit))
            for key, point in commands.items()
        }
        self._deliver = deliver
        self._mailbox = mailbox
        self._down: str | None = "not connected yet"
        self._missing: dict[int, str] = {}
        self._heard_s = -math.inf
        self._stale_after_s = _SLACK_S
        self._clock_offsets_s: deque[float] = deque(maxlen=32)

    @property
    def fault(self) -> str | None:
        if self._down:
            return self._down
        # A steady value is sent only once, so it is the keep-alives that show life.
        if time.monotonic() - self._heard_s > self._stale_after_s:
            return "the server has gone silent"
        missing = [f"{self._signals[handle][0]}: {cause}" for handle, cause in self._missing.items()]
        return "cannot subscribe to " + ", ".join(missing) if missing else None

    async def run(self) -> None:
        reported = None
        while True:
            # The keep-alives are our watchdog. The library's would mark the client closed and leave its socket open.
            client = Client(self._url, timeout=_REQUEST_TIMEOUT_S, watchdog_intervall=1e6)
            client.name = client.description = "Lathegate"
            client.session_timeout = _SESSION_S * 1000
            try:
                await client.connect()
                subscription = await self._subscribe(client)
                self._down = reported = None
                log.info("link_up", link=self._name)
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._watch(client, subscription))
                    if self._mailbox:
                        tasks.create_task(self._mailbox.serve(OpcUaPort(client, self._commands)))
            except Exception as error:  # whatever it was, the answer is a new connection
                self._down = _describe(error)
                self._deliver({key: None for key, _, _ in self._signals}, 0.0)
                if self._down != reported:
                    reported = self._down
                    log.warning("link_down", link=self._name, cause=self._down)
            finally:
                self._down = self._down or "stopped"
                await _close(client)
            await asyncio.sleep(_RETRY_S)

    async def _subscribe(self, client: Client) -> int:
        self._clock_offsets_s.clear()
        self._missing = dict.fromkeys(range(len(self._signals)), "not yet asked for")
        request = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * self._interval_s,
            RequestedLifetimeCount=math.ceil(_SESSION_S / self._interval_s),
            RequestedMaxKeepAliveCount=max(1, int(_KEEP_ALIVE_S / self._interval_s)),
            PublishingEnabled=True,
        )
        # The low-level call, because it hands over whole messages, keep-alives included.
        granted = await client.uaclient.create_subscription(request, self._on_message)
        self._heard_s = time.monotonic()
        keep_alive_s = granted.RevisedPublishingInterval * granted.RevisedMaxKeepAliveCount / 1000
        self._stale_after_s = 2 * keep_alive_s + _SLACK_S
        await self._monitor_missing(client, granted.SubscriptionId)
        return int(granted.SubscriptionId)

    async def _monitor_missing(self, client: Client, subscription: int) -> None:
        handles = list(self._missing)
        if not handles:
            return
        items = [
            ua.MonitoredItemCreateRequest(
                ItemToMonitor=ua.ReadValueId(NodeId=self._signals[handle][1], AttributeId=ua.AttributeIds.Value),
                MonitoringMode=ua.MonitoringMode.Reporting,
                RequestedParameters=ua.MonitoringParameters(
                    ClientHandle=handle,
                    SamplingInterval=1000 * self._interval_s,
                    QueueSize=_QUEUE_SIZE,
                    DiscardOldest=True,
                ),
            )
            for handle in handles
        ]
        results = await client.uaclient.create_monitored_items(
            ua.CreateMonitoredItemsParameters(subscription, ua.TimestampsToReturn.Both, items)
        )
        statuses = {handle: result.StatusCode for handle, result in zip(handles, results, strict=True)}
        self._missing = {handle: status.name for handle, status in statuses.items() if not status.is_good()}

    async def _watch(self, client: Client, subscription: int) -> None:
        retry_s = time.monotonic() + _RETRY_MISSING_NODES_S
        while True:
            await asyncio.sleep(0.1)
            now_s, protocol = time.monotonic(), client.uaclient.protocol
            if self._down or protocol is None or protocol.is_closed:
                raise LinkError(self._down or "the server closed the connection")
            if now_s - self._heard_s > self._stale_after_s + _GIVE_UP_AFTER_STALE_S:
                raise LinkError("the server has gone silent")
            if now_s > retry_s:
                retry_s = now_s + _RETRY_MISSING_NODES_S
                await self._monitor_missing(client, subscription)

    def _on_message(self, result: ua.PublishResult) -> None:
        message = result.NotificationMessage
        self._heard_s = time.monotonic()
        delay_s = self._delay_s(message.PublishTime)
        readings = []
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._down = f"the server ended the subscription: {notification.Status.name}"
            elif isinstance(notification, ua.DataChangeNotification):
                readings += [(item.ClientHandle, item.Value) for item in notification.MonitoredItems]
        # Each signal's readings come oldest first. They are dealt out so that the newest of all arrive together.
        rounds: list[dict[str, Value]] = []
        ages_s: list[float] = []
        seen: dict[int, int] = {}
        for handle, data in reversed(readings):
            key, _, decode = self._signals[handle]
            place = seen[handle] = seen.get(handle, -1) + 1
            if place == len(rounds):
                rounds.append({})
                ages_s.append(delay_s)
            good = (data.StatusCode is None or data.StatusCode.is_good()) and data.Value is not None
            rounds[place][key] = decode(data.Value.Value) if good else None
            if key == "spindle_speed":  # the one signal whose timing is differentiated
                ages_s[place] += self._wait_s(data, message.PublishTime)
        for values, age_s in zip(reversed(rounds), reversed(ages_s), strict=True):
            self._deliver(values, age_s)

    def _delay_s(self, published: datetime) -> float:
        """How much later than usual a message came. The server's clock may be anywhere, and may jump."""
        offset_s = self._heard_s - published.timestamp()
        self._clock_offsets_s.append(offset_s)
        delay_s = offset_s - min(self._clock_offsets_s)
        if delay_s <= self._stale_after_s:
            return delay_s
        self._clock_offsets_s.clear()
        return 0.0

    def _wait_s(self, data: ua.DataValue, published: datetime) -> float:
        """How long a reading waited for its message, by the first of its stamps that is on the server's clock."""
        for stamp in (data.SourceTimestamp, data.ServerTimestamp):
            if stamp and 0 <= (wait_s := (published - stamp).total_seconds()) <= self._interval_s + _MAX_SPREAD_S:
                return wait_s
        return 0.0


async def _close(client: Client) -> None:
    """Frees the control's session slot if it still answers, and the socket in any case."""
    try:
        with contextlib.suppress(Exception):
            async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                await client.disconnect()
    finally:
        client.disconnect_socket()


def _describe(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, TimeoutError):
        return "the server did not answer in time"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused, so the server may not be running"
    return str(error) or type(error).__name__
