"""Shares of the best fitness on a grid, with a region outlined."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from numpy.typing import ArrayLike

from chemoexp.base.arrays import Array
from chemoexp.base.text import short_number

SHARE_WORDS = "share of the best fitness (%)"
_MOST_NUMBERED = 12
_MOST_TICKS = 10


def rounded(value: float, digits: int = 3) -> str:
    return short_number(float(f"{value:.{digits}g}"))


def draw_tiles(
    axes: Axes, x: Sequence[float], y: Sequence[float], colours: Array, texts: list[list[str]], **look: object
) -> QuadMesh:
    """A tile for each y (rows) and x (columns), all of one size."""
    edges = [np.arange(len(values) + 1) - 0.5 for values in (x, y)]
    mesh = axes.pcolormesh(*edges, colours, **look)  # type: ignore[arg-type]
    for set_ticks, values in ((axes.set_xticks, x), (axes.set_yticks, y)):
        places = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
        set_ticks(places, [rounded(values[k]) for k in places])
    if max(colours.shape) <= _MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(colours):
            red, green, blue, alpha = mesh.to_rgba(np.array([value]))[0]
            is_dark = alpha and 0.3 * red + 0.6 * green + 0.1 * blue < 0.5
            look = {"ha": "center", "va": "center", "fontsize": 8, "color": "white" if is_dark else "black"}
            axes.text(column, row, texts[row][column], **look)  # type: ignore[arg-type]
    return mesh


def draw_shares(axes: Axes, x: Sequence[float], y: Sequence[float], shares: Array, span: float) -> QuadMesh:
    """The colours cover `span` percent below the highest share."""
    percent = 100 * shares
    texts = [[f"{value:.0f}" if value == value else "" for value in row] for row in percent]
    top = float(np.nanmax(percent))
    return draw_tiles(axes, x, y, percent, texts, cmap="Blues", vmin=top - span, vmax=top)


def outline(axes: Axes, inside: ArrayLike, label: str | None, colour: str = "#D55E00") -> None:
    padded = np.pad(np.asarray(inside, dtype=int), 1)
    upright = [[(j - 0.5, i - 1.5), (j - 0.5, i - 0.5)] for i, j in np.argwhere(np.diff(padded, axis=1))]
    level = [[(j - 1.5, i - 0.5), (j - 0.5, i - 0.5)] for i, j in np.argwhere(np.diff(padded, axis=0))]
    lines = LineCollection(upright + level, colors=colour, linewidths=2.5, capstyle="round", label=label)
    axes.add_collection(lines).set(clip_on=False, zorder=3)
