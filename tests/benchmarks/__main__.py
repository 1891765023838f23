"""`make bench`: each figure of docs/benchmarks.md. `make bench ARGS="guard planner"` runs only those parts."""

import argparse
import logging
import os
import platform

from tests.benchmarks import guard, live, planner

PARTS = {"guard": guard.report, "planner": planner.report, "live": live.report}

parser = argparse.ArgumentParser(prog="make bench")
parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
asked = parser.parse_args().parts or list(PARTS)
if unknown := set(asked) - PARTS.keys():
    parser.error(f"unknown part: {', '.join(unknown)}")
logging.getLogger("asyncua").setLevel(logging.ERROR)  # its server warns of having no encryption
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in asked:
    print(f"\n## {name}\n")
    PARTS[name]()
