"""Progress while jobs run: live rows on a terminal, and plain lines elsewhere."""

import threading
import time
from dataclasses import dataclass
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn
from rich.table import Column

from chemoexp.base.text import duration
from chemoexp.files.folders import FAILED, FINISHED
from chemoexp.jobs.plan import Plan, PlannedJob

PLAIN_SECONDS = 10.0
_LIVE_SECONDS = 0.2


def console(stderr: bool = False) -> Console:
    """Users' text is printed as it is, and lines are not broken, so that paths can be copied."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


@dataclass
class _Row:
    began: float
    first: float
    done: float
    shown: float
    bar: TaskID

    def time_left(self, total: float, now: float) -> str:
        if self.done <= self.first or now - self.began < 1:
            return ""
        return f"{duration((now - self.began) * (total - self.done) / (self.done - self.first))} left"


class Terminal:
    def __init__(self, plan: Plan) -> None:
        self._out, self._errors = console(), console(stderr=True)
        self._live = self._out.is_terminal and not self._out.is_dumb_terminal
        self._bars = Progress(
            TextColumn("{task.description}", markup=False, table_column=Column(overflow="ellipsis")),
            BarColumn(bar_width=16),
            TextColumn("{task.fields[note]}", markup=False),
            console=self._out,
            transient=True,
            refresh_per_second=4,
            disable=not self._live,
        )
        self._rows: dict[tuple[int, str], _Row] = {}
        self._lock = threading.Lock()
        self._total, self._ended = len(plan.jobs), len(plan.jobs) - len(plan.todo)

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bars.stop()

    def progress(self, entry: PlannedJob, row: str, done: float, total: float, note: str = "") -> None:
        key, now = (id(entry), row), time.monotonic()
        with self._lock:
            if done >= total:
                self._remove(key)
                return
            if key not in self._rows:
                self._rows[key] = _Row(now, done, done, now, self._bars.add_task(row, note=note))
            state = self._rows[key]
            if done < state.done or (state.done < 1 <= done):
                # A new stage, with a pace of its own.
                state.began, state.first = now, done
            state.done = done
            if now - state.shown < (_LIVE_SECONDS if self._live else PLAIN_SECONDS):
                return
            state.shown = now
            name = f"{self._name(entry)}, {row}" if self._total > 1 else row
            note = ", ".join(
                filter(None, [note or f"{done:.0f} of {total:.0f}", state.time_left(total, now)])
            )
            if self._live:
                self._bars.update(state.bar, description=name, completed=done, total=total, note=note)
            else:
                self._out.print(f"{name}: {note}")

    def ended(self, entry: PlannedJob, status: str, error: str) -> None:
        with self._lock:
            for key in [key for key in self._rows if key[0] == id(entry)]:
                self._remove(key)
            if self._total > 1 and status in (FINISHED, FAILED):
                self._ended += 1
                outcome = f"FAILED: {error}" if status == FAILED else status
                self._out.print(f"[{self._ended}/{self._total}] {self._name(entry)} {outcome}")

    def warn(self, message: str) -> None:
        (self._out if self._live else self._errors).print(f"Warning: {message}", style="yellow")

    @staticmethod
    def _name(entry: PlannedJob) -> str:
        return f"job {entry.folder.path.name}: {entry.record['name']}"

    def _remove(self, key: tuple[int, str]) -> None:
        if key in self._rows:
            self._bars.remove_task(self._rows.pop(key).bar)
