"""One paho connection, made usable from asyncio. Paho's thread only ever hands work to the event loop."""

import asyncio
import contextlib
import socket
import threading
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import structlog
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

_DEFAULT_PORT = 1883
_KEEP_ALIVE_S = 10
_MAX_RETRY_S = 3
_CLOSE_S = 0.5

log = structlog.get_logger()


class Broker:
    def __init__(self, url: str, client_id: str, on_connected: Callable[[], object]) -> None:
        self.fault: str | None = "not connected yet"
        self.connected = asyncio.Event()
        self._address = urlsplit(url)
        self._on_connected = on_connected
        self._loop = asyncio.get_running_loop()
        self._acknowledgements: dict[int, asyncio.Future[None]] = {}
        client = self._client = Client(CallbackAPIVersion.VERSION2, client_id)
        client.suppress_exceptions = True  # else one would end the thread while the client still looked connected
        client.reconnect_delay_set(1, _MAX_RETRY_S)
        client.on_socket_open = _send_without_delay
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._hand_over(self._answered, reason)
        client.on_connect_fail = lambda *_: self._hand_over(self._lost, "the broker cannot be reached")
        client.on_disconnect = lambda *_: self._hand_over(self._lost, None)
        client.on_publish = lambda _client, _data, message_id, *_: self._hand_over(self._acknowledged, message_id)

    def start(self, will_topic: str, will: str, username: str | None, password: str | None) -> None:
        self._client.will_set(will_topic, will, qos=1, retain=True)
        self._client.username_pw_set(username, password)
        self._client.connect_async(self._address.hostname or "", self._address.port or _DEFAULT_PORT, _KEEP_ALIVE_S)
        self._client.loop_start()

    def send_if_clear(self, topic: str, payload: str) -> None:
        """QoS 0. Dropped while offline or while the socket is backed up, so that it never piles up."""
        if self.connected.is_set() and not self._client.want_write():
            self._client.publish(topic, payload)

    def send(self, topic: str, payload: str, *, retain: bool = False) -> asyncio.Future[None]:
        """QoS 1; done when the broker acknowledges it. Paho resends it after a reconnect, so never send it again."""
        message = self._client.publish(topic, payload, qos=1, retain=retain)
        future = self._acknowledgements[message.mid] = self._loop.create_future()
        return future

    async def close(self, *, cleanly: bool) -> None:
        """A clean disconnect cancels the will. Otherwise the broker publishes it when the socket closes."""
        client = self._client
        client.on_connect = client.on_connect_fail = client.on_disconnect = client.on_publish = None
        if not cleanly and isinstance(connection := client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        client.disconnect()
        # Paho's thread may be stuck connecting, and that must not hold up a stop.
        stopper = threading.Thread(target=client.loop_stop, daemon=True)
        stopper.start()
        await asyncio.to_thread(stopper.join, _CLOSE_S)

    def _hand_over(self, handler: Callable[[Any], None], argument: object) -> None:
        self._loop.call_soon_threadsafe(handler, argument)

    def _answered(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self._lost(f"the broker refused the connection: {reason}")
            return
        self.fault = None
        self.connected.set()
        log.info("uplink_up")
        self._on_connected()

    def _lost(self, cause: str | None) -> None:
        cause = cause or self.fault or "the connection was lost"
        if cause != self.fault:
            log.warning("uplink_down", cause=cause)
        self.fault = cause
        self.connected.clear()

    def _acknowledged(self, message_id: int) -> None:
        future = self._acknowledgements.pop(message_id, None)
        if future and not future.done():
            future.set_result(None)


def _send_without_delay(_client: Client, _data: object, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
