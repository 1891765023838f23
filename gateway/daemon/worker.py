"""What runs inside the planner's process."""

import multiprocessing
import os
import signal
import threading
from typing import Any

from gateway.advisor import advise, shipped
from gateway.cutting.machine import Machine
from gateway.files.documents import parse_json

_NICENESS = 10


def prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the daemon does the stopping
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    threading.Thread(target=_exit_with_the_daemon, daemon=True).start()


def _exit_with_the_daemon() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def warm_up() -> None:
    shipped()


def plan(machine: Machine, job_json: bytes) -> dict[str, Any]:
    return advise(machine, parse_json(job_json, "job"), "job").model_dump(mode="json")
