"""Logs from a thread of its own, so that a slow or dead store never costs a result.

Importing this does not import MLflow.
"""

import importlib
import re
import shlex
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from chemoexp.errors import ChemoexpError, Stopped
from chemoexp.storage.folders import JobFolder, SweepFolder
from chemoexp.tracking.connection import SETUP_SECONDS, Connection, configure_mlflow
from chemoexp.tracking.content import shown
from chemoexp.tracking.mirror import Folder, Mirror
from chemoexp.tracking.settings import TrackingSettings, redacted, scrubbed
from chemoexp.tracking.store import DEFAULT_STORE

HURRY_SECONDS = 1.5
RETRY_SECONDS = 20
"""Between attempts to reach a store that has failed."""
QUICK_TRIES = 3
"""An error that comes at once, such as a dropped connection, is worth trying again at once."""


class Tracker:
    def __init__(self, settings: TrackingSettings, warn: Callable[[str], None], revive: bool = True) -> None:
        """Unless `revive`, a job whose run was deleted in MLflow gets no new one."""
        self._settings, self._warn, self._revive = settings, warn, revive
        self._uri = settings.chosen_uri()
        self._mirror: Mirror | None = None
        self._changed = threading.Condition()
        self._waiting: dict[Folder, int] = {}
        """In order, each with its count of requests, which shows if one came while it was being logged."""
        self._refused: dict[Folder, str] = {}
        self._outage = ""
        self._deadline = time.monotonic() + SETUP_SECONDS
        self._closing = self._hurry = self._marked = self._abandoned = self._warned = False
        self.outcomes: Counter[str] = Counter()
        """How often a job was logged, was up to date, and so on."""
        self._thread = threading.Thread(target=self._work, name="chemoexp-tracker", daemon=True)
        if settings.enabled:
            configure_mlflow()
            # MLflow imports this. SciPy's packages import each other, and two threads that enter that
            # circle from different sides can be handed a half-made module, which would fail a job.
            importlib.import_module("scipy.sparse")
            self._thread.start()

    @property
    def store(self) -> str:
        """Where the runs go, fit to print."""
        return redacted(self._uri) or str(DEFAULT_STORE)

    def watch(self, folder: JobFolder) -> None:
        """Have the job's runs brought up to date with its folder. Returns at once."""
        self._request(folder)

    def log_report(self, sweep: SweepFolder) -> None:
        """Have the sweep's own files logged as one run, in an experiment for reports. Returns at once."""
        self._request(sweep)

    def close(self, hurry: bool = False) -> bool:
        """Wait for as long as the store answers, and say whether all was logged. If not, warn once."""
        start = time.monotonic()
        with self._changed:
            self._closing, self._hurry = True, self._hurry or hurry
            self._changed.notify_all()
            while self._waiting and self._thread.is_alive() and not self._abandoned:
                # Even a call that is overdue gets a moment, as the store may just have come back.
                if time.monotonic() > max(start + HURRY_SECONDS, 0 if self._hurry else self._deadline):
                    break
                self._changed.wait(0.05)
            self._abandoned = True
            missed = [*self._waiting, *self._refused]
            reason = self._reason()
        if missed and not self._warned:
            self._warned = True
            self._warn(
                f"Not everything was logged to MLflow at {self.store}: {reason.rstrip('.')}. "
                f"The files are safe. To log them, run: {self._sync_command(missed)}"
            )
        return not missed

    def _request(self, folder: Folder) -> None:
        if self._settings.enabled:
            with self._changed:
                self._waiting[folder] = self._waiting.get(folder, 0) + 1
                self._changed.notify_all()

    def _work(self) -> None:
        # Open the store while the first cells run. An error will show again when there is work.
        with suppress(Exception):
            self._connect()
        while not self._abandoned:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                folder, requests = next(iter(self._waiting.items()))
                last_chance = self._closing
            try:
                self._log(folder, requests)
                self._outage = ""
            except Stopped:
                continue
            except Exception as error:
                self._outage = self._explain(error)
                if last_chance:
                    return
                with self._changed:
                    self._changed.wait_for(lambda: self._closing, RETRY_SECONDS)

    def _log(self, folder: Folder, requests: int) -> None:
        """Raises if the store is at fault. A folder that is at fault must not hold up the others."""
        if self._hurry and not self._marked:
            self._mark_stopped()
        mirror, problem = self._connect(), None
        try:
            outcome = self._update(mirror, folder)
            self.outcomes.update([outcome] if isinstance(folder, JobFolder) else [])
        except Exception as error:
            if not _is_about_the_folder(error):
                raise
            problem = f"{shown(folder.path)}: {self._explain(error)}"
        with self._changed:
            self._refused.pop(folder, None)
            if problem:
                self._refused[folder] = problem
            # A newer request goes to the back, so that a busy job does not starve the rest.
            if (newer := self._waiting.pop(folder)) != requests:
                self._waiting[folder] = newer
            self._changed.notify_all()

    def _update(self, mirror: Mirror, folder: Folder) -> str:
        for _ in range(QUICK_TRIES - 1):
            start = time.monotonic()
            try:
                return mirror.update(folder)
            except (Stopped, ChemoexpError):
                raise
            except Exception:
                mirror.connection.forget()
                if time.monotonic() - start > 2:
                    raise
                time.sleep(0.2)
        return mirror.update(folder)

    def _mark_stopped(self) -> None:
        self._marked = True
        with self._changed:
            jobs = [folder for folder in self._waiting if isinstance(folder, JobFolder)]
        for folder in reversed(jobs):
            with suppress(ChemoexpError):
                self._connect().mark_stopped(folder)

    def _connect(self) -> Mirror:
        if self._mirror is None:
            connection = Connection(self._uri, self._pulse, self._warn)
            self._mirror = Mirror(connection, self._settings.experiment, self._revive)
        return self._mirror

    def _pulse(self, seconds: float) -> None:
        """Called before each step. Every step can be repeated, so the work can be dropped at any of them."""
        if self._abandoned or (self._hurry and not self._marked):
            raise Stopped
        self._deadline = time.monotonic() + seconds

    def _reason(self) -> str:
        if not self._waiting:
            return next(iter(self._refused.values()), "")
        return self._outage or ("there was no time" if self._hurry else "it is locked or does not answer")

    def _explain(self, error: BaseException) -> str:
        """The root cause, in a line. MLflow wraps it in layers of SQL and addresses."""
        while not isinstance(error, ChemoexpError) and (cause := error.__cause__ or error.__context__):
            error = cause
        text = error.strerror if isinstance(error, ConnectionError) and error.strerror else str(error)
        if isinstance(error, LookupError | TypeError | AttributeError) or not text:
            text = f"{type(error).__name__} {text}"
        return re.sub(r"\s+", " ", scrubbed(text, self._uri)).strip()[:400]

    def _sync_command(self, missed: list[Folder]) -> str:
        words = ["chemoexp", "sync", *sorted({shown(_top(folder.path)) for folder in missed})]
        if self._uri:
            words += ["--uri", self.store]
        if self._settings.experiment != TrackingSettings.defaults()["experiment"]:
            words += [f"--experiment={self._settings.experiment}"]
        return shlex.join(words)


def _is_about_the_folder(error: Exception) -> bool:
    refused = getattr(error, "error_code", None) == "INVALID_PARAMETER_VALUE"
    damaged = ChemoexpError | LookupError | TypeError | ValueError | AttributeError | FileNotFoundError
    return refused or isinstance(error, damaged)


def _top(path: Path) -> Path:
    """The sweep that a job is part of, or else the job."""
    return next((top for top in (path, *path.parents) if (top / "sweep.json").is_file()), path)
