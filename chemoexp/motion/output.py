"""The files of task=simulate and task=response. docs/reference/tasks.md describes them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.files.writing import replacing, write_csv
from chemoexp.motion.estimates import Columns
from chemoexp.motion.population import Population, Recording
from chemoexp.motion.positions import AXES, wrap
from chemoexp.motion.summary import Summary
from chemoexp.simulation.field import Field

RING_FORMAT, SPACE_FORMAT = 1, 2
"""Of tracks.npz and field.npz."""
_POINTS = {1: (400, 2000), 2: (96, 256), 3: (24, 48)}
"""The fewest and the most along each axis, by the number of axes."""
_MOST_VALUES = 4_000_000
_MOST_MAPS = 11


class Grid(NamedTuple):
    """One realisation of the field: c[time, x], or with as many of y and z as it varies along."""

    time: Array
    x: Array
    c: Array


@dataclass(frozen=True)
class Motion:
    """All that task=simulate finds."""

    recording: Recording
    cells: Population
    summary: Summary
    grids: list[Grid]
    """The fields of the first cells."""

    def tracks(self) -> dict[str, Any]:
        """The arrays of tracks.npz."""
        return self._box() | {
            "time": self.recording.times,
            "x": wrap(self.cells.unwrapped, self.recording.sides),
            **{name: getattr(self.cells, name) for name in ("unwrapped", "state", "alpha", "c", "recorded")},
        }

    def field(self) -> dict[str, Any]:
        """The arrays of field.npz."""
        grid = self.grids[0]
        return (
            self._box()
            | grid._asdict()
            | dict(zip(AXES, grid_axes(self.recording.trial.field), strict=False))
        )

    def write(self, folder: Path) -> None:
        _write_arrays(folder / "tracks.npz", **self.tracks())
        _write_arrays(folder / "field.npz", **self.field())
        for name, table in self.summary.tables.items():
            write_table(folder / f"{name}.csv", table)

    def _box(self) -> dict[str, Any]:
        trial = self.recording.trial
        if trial.dimensions == 1:
            return {"format": RING_FORMAT, "length": trial.field.length}
        return {"format": SPACE_FORMAT, "length": trial.field.length, "sides": self.recording.sides}


def grid_axes(field: Field, points: int | None = None) -> list[Array]:
    """The grid's positions along each axis that the field varies along."""
    fewest, most = (points, points) if points else _POINTS[field.axes]
    counts = [min(max(fewest, math.ceil(8 * side / field.scales.feature)), most) for side in field.sides]
    return [
        np.arange(count, dtype=float) * (side / count)
        for count, side in zip(counts, field.sides, strict=True)
    ]


def field_grid(recording: Recording, cell: int) -> Grid:
    """The field that a cell ran in, at the recorded times, or at some of them if that would be too large."""
    field, times = recording.trial.field, recording.times
    axes = grid_axes(field)
    if recording.trial.dimensions == 1:
        times = times[:: math.ceil(len(times) * len(axes[0]) / _MOST_VALUES)]
    else:
        # The last is among them, since the picture shows it.
        chosen = np.linspace(len(times) - 1, 0, 1 if field.scales.static else _MOST_MAPS)
        times = times[np.unique(chosen.round().astype(int))]
    rng = recording.stream.field(recording.field_of(cell))
    return Grid(times, axes[0], on_grid(field, rng, axes, times))


def on_grid(field: Field, rng: np.random.Generator, axes: list[Array], times: Array) -> Array:
    """One realisation, by time and then by each axis."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    return field.sample(rng, points, times).reshape(len(times), *map(len, axes))


def write_table(path: Path, table: Columns) -> None:
    write_csv(path, list(table), zip(*(column.tolist() for column in table.values()), strict=True))


def _write_arrays(path: Path, **arrays: Any) -> None:
    with replacing(path) as temporary:
        np.savez(temporary, **arrays)
