"""A Dask cluster on this machine: a scheduler in this process, and worker processes that die with it.

Dask's own LocalCluster shares the terminal's Ctrl-C with its workers, and needs seconds to close without
leaking semaphores. These workers ignore the terminal, and exit when their pipe from the parent closes.
"""

import asyncio
import logging
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
from contextlib import suppress
from typing import Any

import dask
from distributed import Scheduler, Security, Worker

from chemoexp.base.errors import ChemoexpError

LOOPBACK = "127.0.0.1"
_SERVE = "from chemoexp.parallel.dask.local import serve; serve()"
_NO_PAGES: dict[str, Any] = {f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}


class LocalCluster:
    def __init__(self, workers: int) -> None:
        # Whoever reaches a scheduler can run code on its workers, and loopback is open to all local users.
        self.security = Security.temporary()
        self._size = workers
        self._processes: list[subprocess.Popen[bytes]] = []
        self._scheduler: Scheduler | None = None

    async def start(self) -> str:
        with dask.config.set(_NO_PAGES):
            self._scheduler = await Scheduler(port=0, dashboard=False, **_listening(self.security))
        self.address = str(self._scheduler.address)
        self._processes = [self._spawn() for _ in range(self._size)]
        return self.address

    def replace_dead(self) -> None:
        for number, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            # One that was not killed would only fail again.
            if process.returncode == 1:
                raise ChemoexpError("A local Dask worker could not start. Use parallel=local.")
            _release(process)
            self._processes[number] = self._spawn()

    async def close(self) -> None:
        processes, self._processes = self._processes, []
        for process in processes:
            _release(process)
        if self._scheduler:
            await self._scheduler.close()
        for process in processes:
            process.kill()
            process.wait()

    def _spawn(self) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-c", _SERVE]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        assert process.stdin
        process.stdin.write(pickle.dumps((self.address, self.security)))
        process.stdin.flush()
        return process


def silence_dask() -> None:
    """It logs pages about a lost worker or scheduler, which the pool handles or reports in a line."""
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [logging.NullHandler()], False
    # A measured field is large, but goes to each worker only once.
    warnings.filterwarnings("ignore", "Sending large graph")


def serve() -> None:
    """The whole life of a worker process."""
    try:
        address, security = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    scratch = tempfile.mkdtemp(prefix="chemoexp-worker-")

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        leave()

    async def work() -> None:
        options = {"nthreads": 1, "memory_limit": 0, "local_directory": scratch, **_listening(security)}
        async with Worker(address, **options) as worker:
            await worker.finished()
            leave()

    threading.Thread(target=follow_parent, daemon=True).start()
    silence_dask()
    with dask.config.set({**_NO_PAGES, "distributed.worker.profile.enabled": False}):
        asyncio.run(work())


def _listening(security: Security) -> dict[str, Any]:
    return {"host": LOOPBACK, "protocol": "tls", "security": security, "dashboard_address": f"{LOOPBACK}:0"}


def _release(process: "subprocess.Popen[bytes]") -> None:
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
