"""Runs the simulated lathe by itself, for trying `lathegate run`: `python -m simulators [--port 4840]`."""

import argparse
import asyncio
import contextlib
import logging
import sys

from simulators.lathe import Lathe
from simulators.opcua_front import OpcUaFront
from simulators.part import shaft
from simulators.plc import Plc


async def serve(port: int) -> None:
    async with OpcUaFront(Lathe(shaft(), repeat=True, plc=Plc(on_loss="unguarded")), port) as front:
        print(f"A simulated lathe is cutting at {front.url}. Ctrl-C stops it.", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m simulators", description="A simulated lathe on loopback.")
    parser.add_argument("--port", type=int, default=4840, help="0 takes a free one")
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    with contextlib.suppress(KeyboardInterrupt):
        try:
            asyncio.run(serve(parser.parse_args().port))
        except (OSError, OverflowError) as error:
            sys.exit(f"error: cannot listen: {error}")
