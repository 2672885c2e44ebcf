"""Records many cells on a pool, and keeps the finished ones on disk until all are done."""

import hashlib
import shutil
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from chemoexp.engine.records import DURATION_BINS, Records
from chemoexp.model import Array, Params
from chemoexp.pool import Pool
from chemoexp.seeds import Stream
from chemoexp.storage.files import replacing, write_error
from chemoexp.tracks import record
from chemoexp.trial import Trial

PARTS_FORMAT = 1
SAVE_SECONDS = 5.0
_BATCH_SECONDS = 0.1
_BATCH_CELLS = 16


@dataclass(frozen=True)
class Population:
    """A row per cell. After a cell's last sample its numbers are NaN, and its state is 0."""

    unwrapped: Array
    state: Records
    alpha: Array
    c: Array
    recorded: Records
    """How many samples each cell has: fewer than the times if it used up its event budget."""
    count: Array
    """Of the [tumbles, runs] that began and ended while recording."""
    total: Array
    histogram: Array

    @classmethod
    def empty(cls, cells: int, samples: int) -> "Population":
        return cls(
            unwrapped=np.full((cells, samples), np.nan),
            state=np.zeros((cells, samples), np.int8),
            alpha=np.full((cells, samples), np.nan),
            c=np.full((cells, samples), np.nan),
            recorded=np.zeros(cells, np.int64),
            count=np.zeros((cells, 2)),
            total=np.zeros((cells, 2)),
            histogram=np.zeros((cells, 2, DURATION_BINS)),
        )

    def arrays(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, rows: Any) -> "Population":
        return Population(**{name: values[rows] for name, values in self.arrays().items()})

    def put(self, rows: Any, part: "Population") -> None:
        for name, values in self.arrays().items():
            values[rows] = getattr(part, name)

    def complete(self) -> "Population":
        """The cells that were recorded to the end."""
        whole = self.recorded == self.state.shape[1]
        return self if whole.all() else self.take(whole)


@dataclass(frozen=True)
class Recording:
    """Everything that a cell's track depends on, besides its number."""

    trial: Trial
    params: Params
    times: Array
    stream: Stream
    shared_field: bool

    def field_of(self, cell: int) -> int:
        return 0 if self.shared_field else cell

    def digest(self) -> str:
        text = repr((self.trial, self.params, self.stream, self.shared_field))
        return hashlib.sha256(text.encode() + self.times.tobytes()).hexdigest()


class Parts:
    """Finished cells in a folder of .npz files, from which an interrupted job goes on."""

    def __init__(self, folder: Path, digest: str) -> None:
        self.folder, self.digest = folder, digest

    def restore(self, population: Population) -> set[int]:
        """Fill in the saved cells, and return their numbers."""
        found: set[int] = set()
        for path in self.folder.glob("cells-*.npz"):
            try:
                with path.open("rb") as file, np.load(file) as saved:
                    if saved["format"] == PARTS_FORMAT and saved["digest"] == self.digest:
                        part = Population(**{name: saved[name] for name in population.arrays()})
                        population.put(saved["cells"], part)
                        found.update(saved["cells"].tolist())
            except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile):
                continue  # Its cells run again, to the same numbers.
        return found

    def save(self, population: Population, cells: list[int]) -> None:
        if not cells:
            return
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise write_error(self.folder, error) from None
        arrays = population.take(cells).arrays()
        with replacing(self.folder / f"cells-{min(cells)}.npz") as temporary:
            np.savez(temporary, format=PARTS_FORMAT, digest=self.digest, cells=cells, **arrays)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def record_population(
    recording: Recording, cells: int, pool: Pool, parts: Parts, progress: Callable[[int], None]
) -> Population:
    population = Population.empty(cells, len(recording.times))
    missing = sorted(set(range(cells)) - parts.restore(population))
    seconds = recording.trial.seconds(recording.params, recording.times[-1])
    size = max(1, int(min(_BATCH_SECONDS / seconds, _BATCH_CELLS, len(missing) / pool.workers)))
    batches = [missing[start : start + size] for start in range(0, len(missing), size)]
    done, unsaved, saved_at = cells - len(missing), list[int](), time.monotonic()
    try:
        for number, part in pool.map(partial(_record_batch, recording), batches):
            population.put(batches[number], part)
            unsaved += batches[number]
            done += len(batches[number])
            if time.monotonic() - saved_at >= SAVE_SECONDS:
                parts.save(population, unsaved)
                unsaved, saved_at = [], time.monotonic()
            progress(done)
    finally:
        if done < cells:
            parts.save(population, unsaved)
    return population


def _record_batch(recording: Recording, cells: list[int]) -> Population:
    batch = Population.empty(len(cells), len(recording.times))
    for row, cell in enumerate(cells):
        track = record(
            recording.trial,
            recording.params,
            recording.times,
            recording.stream,
            cell,
            field=recording.field_of(cell),
        )
        taken = batch.recorded[row] = len(track.samples)
        batch.unwrapped[row, :taken] = track.samples["x"]
        for name in ("state", "alpha", "c"):
            getattr(batch, name)[row, :taken] = track.samples[name]
        batch.count[row], batch.total[row], batch.histogram[row] = track.count, track.total, track.histogram
    return batch
