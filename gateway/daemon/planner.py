"""Planning in a process of its own, so that it never takes the interpreter from the guard."""

import asyncio
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import structlog

from gateway.cutting.machine import Machine
from gateway.hmi.backend import BusyError, UnavailableError

MAX_WAITING_PLANS = 8

log = structlog.get_logger()


# The worker's module is imported only inside its process, which keeps onnxruntime out of the daemon's.
def _call(name: str, *arguments: object) -> Any:
    from gateway.daemon import worker

    return getattr(worker, name)(*arguments)


class Planner:
    def __init__(self, machine: Machine) -> None:
        self.restarts = 0
        self._machine = machine
        self._waiting = 0
        self._pool = self._start()

    def _start(self) -> ProcessPoolExecutor:
        # Spawned, since a fork would copy the locks of the daemon's threads.
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _call, ("prepare",))
        pool.submit(_call, "warm_up")
        return pool

    async def plan(self, job_json: bytes) -> dict[str, Any]:
        if self._waiting >= MAX_WAITING_PLANS:
            raise BusyError(f"{MAX_WAITING_PLANS} plans are waiting already")
        self._waiting += 1
        try:
            for _ in range(2):  # the worker may have died long before this job
                pool = self._pool
                try:
                    plan: dict[str, Any] = await asyncio.wrap_future(
                        pool.submit(_call, "plan", self._machine, job_json)
                    )
                except BrokenProcessPool:
                    self._replace(pool)
                else:
                    return plan
            raise UnavailableError("the planner's process stopped")
        finally:
            self._waiting -= 1

    def _replace(self, broken: ProcessPoolExecutor) -> None:
        if broken is self._pool:
            self.restarts += 1
            log.error("planner_restarted")
            broken.shutdown(wait=False)
            self._pool = self._start()

    async def close(self) -> None:
        await asyncio.to_thread(self._pool.shutdown, cancel_futures=True)
