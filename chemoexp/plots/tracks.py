"""The pictures of task=simulate: tracks on their field, and their statistics."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize

from chemoexp.base.arrays import Array
from chemoexp.motion.estimates import Columns
from chemoexp.motion.output import Grid
from chemoexp.motion.population import Population, Recording
from chemoexp.motion.positions import wrap
from chemoexp.motion.summary import Summary
from chemoexp.plots.style import COLOURS, figure, literal

_MOST_POINTS = 20_000
# It stops short of black, on which the tracks would be lost.
_SHADES = LinearSegmentedColormap.from_list("field", ["white", "0.35"])


def draw_tracks(path: Path, recording: Recording, cells: Population, grids: list[Grid], title: str) -> None:
    """The first cells, each on the field that it ran in: one panel if that is the same for all."""
    shared = all(np.array_equal(grid.c, grids[0].c) for grid in grids)
    panels, length, times = 1 if shared else len(grids), recording.trial.field.length, recording.times
    norm = Normalize(0, max(grid.c.max() for grid in grids) or 1)
    with figure(path, (9, 2.4 + 1.4 * panels)) as drawn:
        drawn.suptitle(literal(f"{title}: {len(grids)} of {len(cells.state)} cells"))
        column = drawn.subplots(panels, sharex=True, squeeze=False)[:, 0]
        for number, (axes, grid) in enumerate(zip(column, grids, strict=False)):
            dt, dx = (grid.time[1] - grid.time[0]) / 2, grid.x[1] / 2
            extent = (grid.time[0] - dt, grid.time[-1] + dt, -dx, length - dx)
            image = axes.imshow(grid.c.T, _SHADES, norm, aspect="auto", origin="lower", extent=extent)
            axes.set(ylabel="position x", xlim=(times[0], times[-1]), ylim=(0, length))
            if not shared:
                axes.set_title(f"cell {number}", loc="left")
        every = slice(None, None, -(-len(times) // _MOST_POINTS))
        for number in range(len(grids)):
            axes = column[0 if shared else number]
            _draw_track(axes, times[every], cells.unwrapped[number, every], length, COLOURS[number])
        column[-1].set_xlabel("time t")
        drawn.colorbar(image, ax=list(column), label="concentration c", aspect=15 + 8 * panels, pad=0.015)


def _draw_track(axes: Axes, times: Array, unwrapped: Array, length: float, colour: str) -> None:
    """Samples are joined unless the cell crossed the seam, or went so far that a line would mislead."""
    x = wrap(unwrapped, length)
    apart = (np.abs(np.diff(unwrapped)) > length / 4) | (np.diff(np.floor(unwrapped / length)) != 0)
    breaks = np.flatnonzero(apart) + 1
    look: dict[str, Any] = {"color": colour, "linewidth": 0.6, "marker": ".", "markersize": 1}
    axes.plot(np.insert(times, breaks, np.nan), np.insert(x, breaks, np.nan), **look)


def draw_statistics(path: Path, recording: Recording, summary: Summary, title: str) -> None:
    tables = summary.tables
    with figure(path, (9, 8 if "phase" in tables else 5.6)) as drawn:
        drawn.suptitle(literal(f"{title}: shaded, one standard error"))
        layout: Any = [["msd", "drift"], ["durations", "density"]] + [["phase"] * 2] * ("phase" in tables)
        panels = drawn.subplot_mosaic(layout)
        _draw_band(panels["msd"], tables["msd"], "lag", "msd")
        panels["msd"].set(xlabel="time lag", ylabel="mean squared displacement")
        if (tables["msd"]["msd"] > 0).all():
            panels["msd"].set(xscale="log", yscale="log")
        _draw_band(panels["drift"], tables["drift"], "time", "displacement")
        panels["drift"].axhline(0, color="0.6", linewidth=0.6)
        panels["drift"].set(xlabel="time t", ylabel="mean displacement")
        _draw_durations(panels["durations"], tables["durations"])
        _draw_density(panels["density"], tables["density"], recording.trial.field.length)
        if "phase" in tables:
            _draw_phase(panels["phase"], tables["phase"], recording.trial.field.length)


def _draw_band(axes: Axes, table: Columns, x: str, y: str, spread: str = "se") -> None:
    every = slice(None, None, -(-len(table[x]) // _MOST_POINTS))
    along, middle, width = table[x][every], table[y][every], table[spread][every]
    axes.plot(along, middle, color=COLOURS[1], marker="o" if len(along) < 10 else "")
    axes.fill_between(along, middle - width, middle + width, color=COLOURS[1], alpha=0.25, linewidth=0)


def _draw_durations(axes: Axes, table: Columns) -> None:
    axes.set(xlabel="duration", ylabel="share in each bin")
    for name, colour, line in (("runs", COLOURS[1], "-"), ("tumbles", COLOURS[0], "--")):
        if total := table[name].sum():
            edges = np.r_[table["from"], table["to"][-1]]
            axes.stairs(table[name] / total, edges, color=colour, linestyle=line, label=f"{total:,} {name}")
            axes.set_xscale("log")
            axes.legend()


def _draw_density(axes: Axes, table: Columns, length: float) -> None:
    _draw_band(axes, table, "x", "density")
    axes.axhline(1 / length, color="0.4", linewidth=0.8, linestyle=":", label="uniform")
    top = 1.25 * np.nanmax(np.r_[table["density"], 1 / length])
    axes.set(xlabel="position x", ylabel="density of cells", xlim=(0, length), ylim=(0, top))
    axes.legend()


def _draw_phase(axes: Axes, table: Columns, length: float) -> None:
    _draw_band(axes, table, "phase", "mean", spread="sd")
    axes.set(xlabel="phase θ: time within the period", ylabel="mean position", ylim=(0, length))
    axes.set_title("shaded here, one standard deviation", loc="left")
