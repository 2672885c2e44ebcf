"""Runs a plan. Single jobs, sweeps, presets and resumed runs all take this path."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from chemoexp.errors import Stopped
from chemoexp.jobs.config import locate
from chemoexp.jobs.plan import Entry, Plan
from chemoexp.jobs.running import RunningJob
from chemoexp.pool import Pool, side_by_side
from chemoexp.registry import Registry
from chemoexp.storage.files import WriteError
from chemoexp.storage.folders import KILLED
from chemoexp.tracking.tracker import Tracker

SAVE_SECONDS = 5.0
_GRACE_SECONDS = 0.3


class Display(Protocol):
    def progress(self, entry: Entry, row: str, done: float, total: float, note: str = "") -> None: ...
    def ended(self, entry: Entry, status: str, error: str) -> None: ...
    def warn(self, message: str) -> None: ...


@dataclass
class Ending:
    signal: int | None = None
    errors: list[str] = field(default_factory=list)
    """Failures that are no single job's: a full disk, a lost cluster, the report."""
    logged: bool = False


class Runner:
    """The work runs on other threads, so that the main one can always answer a signal."""

    def __init__(self, plan: Plan, registry: Registry, display: Display) -> None:
        self.plan, self.registry, self.display = plan, registry, display
        self.ending = Ending()
        self._active: set[RunningJob] = set()
        self._pool: Pool | None = None
        self._halt = threading.Event()
        self._done = threading.Event()

    def run(self) -> Ending:
        _share_cores()
        self._tracker = Tracker(self.plan.tracking, self.display.warn)
        with self._catching_signals():
            threading.Thread(target=self._work, name="jobs", daemon=True).start()
            self._watch()
            if self._halt.is_set():
                self._wind_up()
        return self.ending

    def _work(self) -> None:
        try:
            waiting = {entry.folder for entry in self.plan.todo}
            for folder in self.plan.jobs:
                if folder not in waiting:
                    self._tracker.watch(folder)
            if self.plan.todo:
                with self.plan.parallel.open() as self._pool:
                    # One job more than workers, so that one's start or plots leave no core idle.
                    side_by_side(partial(self._run_job, self._pool), self.plan.todo, self._pool.workers + 1)
            if self.plan.sweep and not self._halt.is_set():
                from chemoexp.report import write_report

                write_report(self.plan.sweep, self.plan.plots)
                self._tracker.log_report(self.plan.sweep)
        except Stopped:
            pass
        except Exception as error:
            self._fail(error, halt=False)
        finally:
            if not self._halt.is_set():
                self.ending.logged = self._tracker.close()
            self._done.set()

    def _run_job(self, pool: Pool, entry: Entry) -> None:
        if self._halt.is_set():
            return
        progress, changed = partial(self.display.progress, entry), partial(self._tracker.watch, entry.folder)
        job = RunningJob(entry, pool, progress, changed)
        self._active.add(job)
        try:
            job.run(self.registry)
        except WriteError as error:
            self._fail(error, halt=True)
        finally:
            self._active.discard(job)
            self.display.ended(entry, job.status, job.error)

    def _watch(self) -> None:
        due = time.monotonic() + SAVE_SECONDS
        while not self._done.wait(0.05) and self.ending.signal is None and not self._halt.is_set():
            if time.monotonic() >= due:
                try:
                    for job in list(self._active):
                        job.save()
                except WriteError as error:
                    self._fail(error, halt=True)
                due = time.monotonic() + SAVE_SECONDS
        if self.ending.signal is not None:
            self._halt.set()

    def _wind_up(self) -> None:
        """Stop the workers, and save what they have done without waiting for any that are slow to stop."""
        if self._pool:
            self._pool.stop.set()
        for job in list(self._active):
            job.end(KILLED)
        self.ending.logged = self._tracker.close(hurry=True)
        self._done.wait(_GRACE_SECONDS)

    def _fail(self, error: Exception, halt: bool) -> None:
        if not (self._halt.is_set() and self.ending.errors):
            self.ending.errors.append(locate(error))
        if halt:
            self._halt.set()

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def note(number: int, frame: object) -> None:
            self.ending.signal = number

        on_main_thread = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
        previous = {number: signal.signal(number, note) for number in numbers}
        try:
            yield
        finally:
            if self.ending.signal is None:
                for number, handler in previous.items():
                    signal.signal(number, handler)


def _share_cores() -> None:
    """The pool has the cores, so linear algebra gets one thread. Workers get the GIL back promptly."""
    from threadpoolctl import threadpool_limits

    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    threadpool_limits(1)
    sys.setswitchinterval(0.0005)
