"""The connection to a scheduler. It lives on an event loop of its own, so no caller ever blocks in Dask."""

import asyncio
import threading
import time
import uuid
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker

from chemoexp.base.errors import ChemoexpError, describe
from chemoexp.parallel.dask.local import LocalCluster, silence_dask
from chemoexp.parallel.dask.packing import code_version

CONNECT_SECONDS = 10
SILENT_SECONDS = 60
"""A scheduler that does not answer for this long is taken for lost."""
_POLL_SECONDS = 0.5
_REMIND_SECONDS = 300
_CLOSE_SECONDS = 2


class Link:
    def __init__(
        self,
        address: str | None,
        local_workers: int,
        counted: Callable[[int], None],
        failed: Callable[[ChemoexpError], None],
        warn: Callable[[str], None],
    ) -> None:
        """`counted` is told the cluster's threads as they change, and `failed` why it is of no more use."""
        silence_dask()
        self._address, self._counted, self._failed, self._warn = address, counted, failed, warn
        self._local = None if address else LocalCluster(local_workers)
        self._entry, self._version = _portable_entry(), code_version()
        self._connected: Future[None] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._live()), name="dask", daemon=True)
        self._thread.start()
        self._connected.result()

    def send(self, *parcel: Any) -> Future[bytes | None]:
        """The reply of `run_chunk`, or None after `failed`. Cancelling the future stops the worker."""
        return asyncio.run_coroutine_threadsafe(self._call(parcel), self._loop)

    def close(self) -> None:
        with suppress(RuntimeError):  # The loop has ended already.
            self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(2 * _CLOSE_SECONDS)

    async def _live(self) -> None:
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        try:
            await self._connect()
        except Exception as error:
            await self._disconnect()
            self._connected.set_exception(self._unreachable(error))
            return
        self._connected.set_result(None)
        watcher = asyncio.create_task(self._watch())
        await self._closing.wait()
        watcher.cancel()
        await self._disconnect()

    async def _connect(self) -> None:
        address = await self._local.start() if self._local else self._address
        seconds = SILENT_SECONDS if self._local else CONNECT_SECONDS
        security = self._local.security if self._local else None
        self._client = Client(
            address, asynchronous=True, set_as_default=False, timeout=seconds, security=security
        )
        # Dask's own timeout does not cover a server that accepts the connection and is no scheduler.
        await asyncio.wait_for(self._client, seconds + 1)
        self._counted(await self._threads())

    async def _disconnect(self) -> None:
        with suppress(Exception):  # There may be no client, or no scheduler left to say goodbye to.
            await asyncio.wait_for(self._client.close(), _CLOSE_SECONDS)
        if self._local:
            with suppress(Exception):
                await asyncio.wait_for(self._local.close(), _CLOSE_SECONDS)

    async def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        by_worker = await asyncio.wait_for(self._client.nthreads(), SILENT_SECONDS)
        return int(sum(by_worker.values()))

    async def _watch(self) -> None:
        reminded: float | None = None
        try:
            while True:
                self._counted(threads := await self._threads())
                if self._local:
                    self._local.replace_dead()
                elif threads:
                    reminded = None
                elif reminded is None or time.monotonic() - reminded > _REMIND_SECONDS:
                    reminded = time.monotonic()
                    self._warn(f"The Dask scheduler at {self._address} has no workers. Waiting for some.")
                await asyncio.sleep(_POLL_SECONDS)
        except Exception as error:
            self._failed(error if isinstance(error, ChemoexpError) else self._lost())

    async def _call(self, parcel: tuple[Any, ...]) -> bytes | None:
        task = None
        try:
            key = f"chemoexp-{uuid.uuid4().hex}"
            task = self._client.submit(self._entry, self._version, *parcel, key=key, pure=False)
            reply = await _shielded(task)
        except KilledWorker as error:
            raise ChemoexpError(
                f"{error.allowed_failures + 1} Dask workers in a row died on the same cells. "
                "Look in their logs; they may need more memory."
            ) from None
        except (Exception, asyncio.CancelledError) as error:
            if (current := asyncio.current_task()) and current.cancelling():
                raise
            lost = self._client.status != "running" or isinstance(error, OSError | asyncio.CancelledError)
            self._failed(self._lost() if lost else ChemoexpError(f"Dask failed: {describe(error)}"))
            return None
        finally:
            if task is not None:
                task.release()
        if isinstance(reply, bytes):
            return reply
        self._failed(ChemoexpError(f"{reply}, and this machine has {self._version}. Install the same there."))
        return None

    def _unreachable(self, error: Exception) -> ChemoexpError:
        if self._local:
            return ChemoexpError(f"A local Dask cluster could not start: {describe(error)}")
        cause = "" if isinstance(error, OSError) else f" ({describe(error)})"
        return ChemoexpError(
            f"parallel.address={self._address}: no Dask scheduler answers there{cause}. "
            "Start one, give another address, or use parallel=local."
        )

    def _lost(self) -> ChemoexpError:
        return ChemoexpError(
            f"The Dask scheduler{f' at {self._address}' if self._address else ''} was lost. Finished work is "
            "kept. Resume when it is back, or with another parallel.address, or with parallel=local."
        )


def _shielded(task: Awaitable[Any]) -> Awaitable[Any]:
    """Dask fetches several results in one request. Cancelling one wait must not cancel it for the others."""
    fetch = asyncio.ensure_future(task)
    # Once the wait is cancelled, no one reads how the fetch ended, and asyncio would log that.
    fetch.add_done_callback(lambda done: done.cancelled() or done.exception())
    return asyncio.shield(fetch)


def _portable_entry() -> Callable[..., bytes | str]:
    """A nested function is pickled by value, so it also opens where chemoexp is not installed."""

    def chemoexp_cells(version, *parcel):  # type: ignore[no-untyped-def]
        from distributed import get_worker

        try:
            from chemoexp.parallel.dask.packing import code_version
            from chemoexp.parallel.dask.worker import run_chunk

            found = code_version()
        except ImportError as error:
            return f"The Dask worker {get_worker().address} has no usable chemoexp ({error})"
        if found != version:
            return f"The Dask worker {get_worker().address} has chemoexp {found}"
        return run_chunk(*parcel)

    return chemoexp_cells
