"""The files of task=simulate and task=response. docs/tasks.md describes them."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.files.writing import replacing, write_csv
from chemoexp.motion.estimates import Columns
from chemoexp.motion.population import Population, Recording
from chemoexp.motion.positions import wrap

TRACKS_FORMAT = FIELD_FORMAT = 1
_MOST_VALUES = 4_000_000


class Grid(NamedTuple):
    """One realisation of the field, with times as rows."""

    time: Array
    x: Array
    c: Array


def field_grid(recording: Recording, cell: int) -> Grid:
    """The field that a cell ran in, at the recorded times, or at every nth if that would be too large."""
    field = recording.trial.field
    points = min(max(400, math.ceil(8 * field.length / field.scales.feature)), 2000)
    x = np.arange(points, dtype=float) * (field.length / points)
    times = recording.times[:: math.ceil(len(recording.times) * points / _MOST_VALUES)]
    return Grid(times, x, field.sample(recording.stream.field(recording.field_of(cell)), x, times))


def write_tracks(folder: Path, recording: Recording, cells: Population, grid: Grid) -> None:
    length = recording.trial.field.length
    _write_arrays(
        folder / "tracks.npz",
        format=TRACKS_FORMAT,
        length=length,
        time=recording.times,
        x=wrap(cells.unwrapped, length),
        unwrapped=cells.unwrapped,
        state=cells.state,
        alpha=cells.alpha,
        c=cells.c,
        recorded=cells.recorded,
    )
    _write_arrays(folder / "field.npz", format=FIELD_FORMAT, length=length, **grid._asdict())


def write_table(path: Path, table: Columns) -> None:
    write_csv(path, list(table), zip(*(column.tolist() for column in table.values()), strict=True))


def _write_arrays(path: Path, **arrays: Any) -> None:
    with replacing(path) as temporary:
        np.savez(temporary, **arrays)
