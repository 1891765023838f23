"""Real processes and sockets: the daemon's answer to a step, and the demo's start."""

import asyncio
import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.figures import print_table, spread
from tests.support.common import LATHEGATE, example
from tests.support.daemon import Daemon, cutting_lathe, watch
from tests.support.rig import long_cut, seconds_over, seconds_until_back, step_load_to

RUNS = 5
# The limits of lathe.toml, each with a cut in which it is the first to be reached.
STEPS = {
    "power_kw": (7, {"rpm": 900}),
    "torque_nm": (100, {"rpm": 450}),
    "speed_rpm": (2500, {"rpm": 2000, "diameter_mm": 25, "depth_mm": 1.0}),
}


async def keep_planning(daemon):
    while True:
        (await daemon.http.post("/api/v1/recommend", json=example("job-short.json"))).raise_for_status()


async def over_and_back_s(quantity):
    limit, cut = STEPS[quantity]
    with tempfile.TemporaryDirectory() as folder:
        async with cutting_lathe(long_cut(**cut)) as front, Daemon(Path(folder), front.port) as daemon:
            await daemon.guarding()
            planning = asyncio.create_task(keep_planning(daemon))
            await watch(front.lathe, 1.5)
            if quantity == "speed_rpm":
                front.lathe.programmed_speed_ratio = 1.3 * limit / cut["rpm"]
            else:
                step_load_to(front.lathe, 1.4, quantity, limit)
            moments = await watch(front.lathe, 2)
            assert planning.cancel(), planning.exception()
    bound = (1.02 if quantity == "speed_rpm" else 1.05) * limit
    return seconds_over(moments, quantity, bound), seconds_until_back(moments, quantity, bound)


def demo_start_s():
    start_s = time.perf_counter()
    with subprocess.Popen([LATHEGATE, "demo"], stdout=subprocess.PIPE, text=True) as demo:
        assert "http://" in demo.stdout.readline()
        elapsed_s = time.perf_counter() - start_s
        demo.terminate()
        demo.communicate()
    return elapsed_s


def report():
    print(f"{RUNS} runs each, with plans asked for all the while; pairs are median / worst.\n")
    runs = {quantity: [asyncio.run(over_and_back_s(quantity)) for _ in range(RUNS)] for quantity in STEPS}
    rows = [(quantity, *map(spread, zip(*pairs, strict=True))) for quantity, pairs in runs.items()]
    print_table(("limit", "over, s", "from the step until back, s"), rows)
    print(f"The demo prints its address after {spread((demo_start_s() for _ in range(RUNS)), 1)} s.")
