"""What a Dask worker does with a chunk of items."""

import pickle
import time
import traceback
from dataclasses import dataclass, field
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
from distributed import get_client, get_worker

from chemoexp.base.errors import ChemoexpError, Stopped
from chemoexp.base.pool import stop_on
from chemoexp.discovery.blame import locate
from chemoexp.parallel.dask.packing import NotHere, unpack

CHUNK_SECONDS = 2.0
"""After this long a worker hands back what it has, so results reach the checkpoint however items differ."""
_ASK_SECONDS = 1.0
"""How often a worker asks the scheduler whether its chunk is still wanted."""


@dataclass
class Reply:
    results: list[Any] = field(default_factory=list)
    """Of the chunk's first items. The parent sends the others again."""
    needs_environment: bool = False
    error: str = ""
    details: str = ""


class _Cancelled:
    """Dask lets a cancelled task run on. It also cancels the tasks of a parent that has died."""

    def __init__(self) -> None:
        self._worker = get_worker()
        self._key, self._asked, self._set = self._worker.get_current_task(), time.monotonic(), False

    def is_set(self) -> bool:
        if not self._set and time.monotonic() - self._asked > _ASK_SECONDS:
            try:
                wanted = get_client().processing([self._worker.address])
                self._set = self._key not in wanted[self._worker.address]
            except Exception:  # The scheduler is gone, or has forgotten this worker.
                self._set = True
            self._asked = time.monotonic()
        return self._set


def run_chunk(function: bytes, environments: dict[str, bytes], items: bytes) -> bytes:
    """A pickled Reply."""
    reply, cancelled = Reply(), _Cancelled()
    stop_on(cancelled)
    try:
        work, chunk = unpack(function, environments), unpack(items, environments)
        deadline = time.monotonic() + CHUNK_SECONDS
        for item in chunk:
            reply.results.append(work(item))
            if time.monotonic() > deadline or cancelled.is_set():
                break
    except NotHere:
        reply.needs_environment = True
    except Stopped:
        pass
    except (Exception, SystemExit) as error:
        # As text, since not every exception survives pickling.
        reply.error = locate(error)
        if not isinstance(error, ChemoexpError):
            reply.error += f", on the Dask worker {get_worker().address}"
            reply.details = traceback.format_exc()
    finally:
        stop_on(None)
    return bytes(cloudpickle.dumps(reply, pickle.HIGHEST_PROTOCOL))
