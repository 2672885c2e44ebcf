"""One job from its start to its end: the task, its checkpoints and its status."""

import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from chemoexp.diagnosis import diagnose
from chemoexp.errors import ChemoexpError, Stopped
from chemoexp.jobs.config import build, locate
from chemoexp.jobs.plan import Entry, checksums
from chemoexp.pool import Pool
from chemoexp.registry import Registry
from chemoexp.scorer import Scorer
from chemoexp.storage import checkpoint
from chemoexp.storage.files import WriteError, write_csv, write_text
from chemoexp.storage.folders import FAILED, FINISHED, KILLED, RUNNING, TRACE_COLUMNS
from chemoexp.task import Context, Progress


class RunningJob:
    """Its own thread runs it. The runner's thread saves it now and then, and may end it."""

    def __init__(self, entry: Entry, pool: Pool, progress: Progress, changed: Callable[[], None]) -> None:
        self.entry, self.folder, self._changed = entry, entry.folder, changed
        self._id = self.folder.record()["id"]
        scorer = Scorer(pool, checkpoint.load(self.folder.path, self._id))
        self.context = Context(self.folder.path, pool, scorer, progress, entry.config["plots"])
        self.context.warn(*entry.warnings)
        self.status, self.error = RUNNING, ""
        self._lock = threading.RLock()
        self._saved = (0, 0)

    def run(self, registry: Registry) -> None:
        """Raises only WriteError, since then no other job can go on either."""
        try:
            self._begin()
            self._finish(self._compute(registry))
        except Stopped:
            self.end(KILLED)
        except WriteError as error:
            self.end(FAILED, str(error))
            raise
        except (Exception, SystemExit) as error:
            if not isinstance(error, ChemoexpError):
                with suppress(WriteError):
                    write_text(self.folder.path / "error.txt", traceback.format_exc())
            self.end(KILLED if self.context.pool.stop.is_set() else FAILED, locate(error))

    def save(self) -> None:
        """Write the checkpoint and the trace, if there is anything new."""
        with self._lock:
            ledger, trace = self.context.scorer.ledger, self.context.trace
            state = (ledger.changes, len(trace))
            if self.status != RUNNING or state == self._saved:
                return
            checkpoint.save(self.folder.path, self._id, ledger)
            self._write_trace()
            self._saved = state
            self._changed()

    def end(self, status: str, error: str = "") -> None:
        """Only the first call counts. With a full disk, as much is written as can be."""
        with self._lock:
            if self.status != RUNNING:
                return
            with suppress(WriteError):
                self.save()
            self.status, self.error = status, error
            with suppress(WriteError):
                self.folder.update(status=status, error=error or None, ended=_now())
            self._changed()

    def _begin(self) -> None:
        with self._lock:
            self.context.pool.check()
            started = self.folder.record().get("started") or _now()
            self.folder.update(status=RUNNING, error=None, started=started, ended=None)
            (self.folder.path / "error.txt").unlink(missing_ok=True)
            self._changed()

    def _compute(self, registry: Registry) -> dict[str, Any]:
        job, began = build(self.entry.config, registry).job, time.monotonic()
        if checksums(job) != self.entry.record["files"]:
            raise ChemoexpError(f"{', '.join(self.entry.record['files'])} changed while the job waited.")
        head = {"task": job.task.name, "name": self.entry.record["name"]}
        head |= {group: getattr(job, group).name for group in ("strategy", "env") if group in job.task.uses}
        if "env" in job.task.uses:
            self.context.warn(*diagnose(job.trial.field))
        result = job.task.run(job, self.context)
        tail = {"facts": self.entry.record["facts"], "warnings": self.context.warnings}
        return head | tail | result | {"seconds": round(time.monotonic() - began, 2), "mlflow_run_id": None}

    def _finish(self, result: dict[str, Any]) -> None:
        with self._lock:
            if self.status != RUNNING:
                return
            # A search that met its cap keeps its checkpoint, from which it can go on with a higher one.
            capped = any(not replicate["converged"] for replicate in result.get("replicates", []))
            if capped:
                checkpoint.save(self.folder.path, self._id, self.context.scorer.ledger)
            self._write_trace()
            self.folder.write_result(result)
            self.folder.update(status=FINISHED, ended=_now())
            self.status = FINISHED
            if not capped:
                (self.folder.path / checkpoint.NAME).unlink(missing_ok=True)
            self._changed()

    def _write_trace(self) -> None:
        if self.context.trace:
            write_csv(self.folder.path / "trace.csv", TRACE_COLUMNS, sorted(self.context.trace))


def _now() -> int:
    return time.time_ns() // 1_000_000
