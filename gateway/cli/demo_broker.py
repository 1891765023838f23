"""The demo's embedded broker, and a subscriber that shows what reaches it."""

import asyncio
import contextlib
import json
import socket
from collections.abc import AsyncIterator, Callable
from importlib.util import find_spec

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from gateway.journal.records import Record

_SUBSCRIBE_S = 10


@contextlib.asynccontextmanager
async def broker_with_subscriber(on_record: Callable[[Record], None]) -> AsyncIterator[int | None]:
    """The broker's port on loopback, or None without the `demo` extra."""
    if find_spec("amqtt") is None:
        yield None
        return
    from amqtt.broker import Broker

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},  # its default is every address
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        async with _subscriber(port, on_record):
            yield port
    finally:
        await broker.shutdown()


@contextlib.asynccontextmanager
async def _subscriber(port: int, on_record: Callable[[Record], None]) -> AsyncIterator[None]:
    loop, subscribed = asyncio.get_running_loop(), asyncio.Event()

    def on_connect(*_: object) -> None:
        client.subscribe("lathegate/+/records", qos=1)

    def on_subscribe(*_: object) -> None:
        loop.call_soon_threadsafe(subscribed.set)

    def on_message(_client: Client, _data: object, message: MQTTMessage) -> None:
        for record in json.loads(message.payload):
            loop.call_soon_threadsafe(on_record, record)

    client = Client(CallbackAPIVersion.VERSION2, "lathegate-demo-subscriber")
    client.suppress_exceptions = True
    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    try:
        await asyncio.wait_for(subscribed.wait(), _SUBSCRIBE_S)
        yield
        await asyncio.sleep(0.2)  # for the last records, which the broker has taken but not yet passed on
    finally:
        client.disconnect()
        await asyncio.to_thread(client.loop_stop)
