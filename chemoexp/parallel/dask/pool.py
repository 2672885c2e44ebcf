"""A pool whose workers are a Dask cluster's."""

import math
import pickle
import queue
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import suppress

from chemoexp.base.errors import ChemoexpError, Stopped
from chemoexp.base.pool import Item, Pool, Result
from chemoexp.parallel.dask.link import Link
from chemoexp.parallel.dask.packing import FIELDS_KEPT, Packer
from chemoexp.parallel.dask.worker import Reply

_MOST_ITEMS = 2000
_SMALL_BYTES = 20_000
"""An environment up to this size goes with every chunk. A larger one goes when a worker asks for it."""


class ClusterPool(Pool):
    """Uses the scheduler at `address`, or else starts `n_jobs` workers on this machine.

    `workers` follows the cluster's threads as they come and go, and is at least 1.
    """

    # No more than the fields that a worker keeps, or it would tabulate them again and again.
    most_jobs = FIELDS_KEPT

    def __init__(
        self,
        address: str | None = None,
        n_jobs: int | None = None,
        warn: Callable[[str], None] = lambda message: print(message, file=sys.stderr),
    ) -> None:
        super().__init__(n_jobs)
        self._fewest = 1 if address else self.workers
        self._packer = Packer()
        self._maps: set[object] = set()
        self._link = Link(address, self.workers, self._count, self.fail, warn)

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[tuple[int, Result]]:
        """Items go out in even shares. A worker returns early from a long one, and the rest is dealt anew."""
        packed, environments = self._packer.pack(function)
        waiting, running = deque(range(len(items))), dict[Future[bytes | None], list[int]]()
        finished: queue.SimpleQueue[Future[bytes | None]] = queue.SimpleQueue()

        def send(chunk: list[int], in_full: bool) -> None:
            self.check()
            packed_items, more = self._packer.pack([items[index] for index in chunk])
            enclosed = {k: v for k, v in (environments | more).items() if in_full or len(v) <= _SMALL_BYTES}
            future = self._link.send(packed, enclosed, packed_items)
            running[future] = chunk
            future.add_done_callback(finished.put)

        self._maps.add(finished)
        try:
            while waiting or running:
                while waiting and (free := self._share() - len(running)) > 0:
                    size = min(math.ceil(len(waiting) / free), _MOST_ITEMS)
                    send([waiting.popleft() for _ in range(size)], in_full=False)
                self.check()
                try:
                    future = finished.get(timeout=0.1)
                except queue.Empty:
                    continue
                chunk, reply = running.pop(future), self._read(future)
                yield from zip(chunk, reply.results, strict=False)
                if reply.error:
                    raise _remote_error(reply)
                if reply.needs_environment:
                    send(chunk, in_full=True)
                else:
                    waiting.extendleft(reversed(chunk[len(reply.results) :]))
        finally:
            self._maps.discard(finished)
            for future in running:
                with suppress(RuntimeError):  # The link has closed.
                    future.cancel()

    def close(self) -> None:
        super().close()
        self._link.close()

    def _count(self, threads: int) -> None:
        self.workers = max(self._fewest, threads)

    def _share(self) -> int:
        """Chunks in flight for one map. Together the maps keep each thread one chunk ahead."""
        return min(self.workers, math.ceil(2 * self.workers / len(self._maps)))

    def _read(self, future: Future[bytes | None]) -> Reply:
        try:
            packed = future.result()
        except CancelledError:
            packed = None
        if packed is None:
            raise self.failure or Stopped
        reply: Reply = pickle.loads(packed)
        return reply


def _remote_error(reply: Reply) -> ChemoexpError:
    error = ChemoexpError(reply.error)
    if reply.details:
        error.add_note(reply.details)
    return error
