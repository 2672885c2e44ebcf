"""One result over two numeric keys."""

import statistics
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from chemoexp.report.blocks import Block, Table, rounded
from chemoexp.report.quantities import Quantity, setting
from chemoexp.report.report import Report
from chemoexp.report.runs import Run, as_text
from chemoexp.report.trend_layout import numeric_keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_MOST_PANELS = 9
_MOST_TICKS = 8

Tiles = dict[tuple[float, float], list[float]]


def heat_map(
    report: Report, file: str, preface: str, runs: list[Run], keys: list[str], quantity: Quantity
) -> Iterator[Block]:
    if len(numeric := numeric_keys(runs, keys)) < 2:
        return
    x, y = (setting(key, runs) for key in numeric[:2])
    others = [key for key in keys if key not in (x.name, y.name, "seed")]
    panels: dict[str, Tiles] = {}
    for run in runs:
        if (value := quantity.of(run)[0]) is not None:
            tiles = panels.setdefault(run.label(others or ["strategy"]), {})
            tiles.setdefault((run.value(x.name), run.value(y.name)), []).append(value)
    shown = dict(list(panels.items())[:_MOST_PANELS])
    xs, ys = (sorted({run.value(key.name) for run in runs}) for key in (x, y))
    caption = f"{preface}A map of {quantity.words} over {x.words} and {y.words}, with a tile for each pair."
    if len(shown) > 1:
        caption += " All panels share one scale of colour."
    if "seed" in keys:
        caption += " A tile is the mean over seeds."
    if any(len(tiles) < len(xs) * len(ys) for tiles in shown.values()):
        caption += " An empty tile has no result."
    if len(shown) < len(panels):
        caption += f" Only {len(shown)} of the {len(panels)} choices of {', '.join(others)} are drawn."
    columns = min(len(shown), 3) or 1
    lines = -(-len(shown) // columns)

    def draw(drawn: "Figure") -> None:
        from chemoexp.plots.style import literal

        means = [statistics.fmean(each) for tiles in shown.values() for each in tiles.values()]
        for index, (title, tiles) in enumerate(shown.items()):
            axes = drawn.add_subplot(lines, columns, index + 1, title=literal(title))
            image = _draw_tiles(axes, tiles, xs, ys, (min(means), max(means)), 12 // columns)
            axes.set_xlabel(literal(x.axis(runs)) if index + columns >= len(shown) else "")
            axes.set_ylabel(literal(y.axis(runs)) if index % columns == 0 else "")
        drawn.colorbar(image, ax=drawn.axes, label=literal(quantity.axis(runs)))

    rows = [(run.job, *map(run.value, keys), *quantity.of(run)) for run in runs]
    size = (8.0 if columns > 1 else 5.6, 0.9 + 2.3 * lines)
    yield report.figure(file, caption, Table(("job", *keys, quantity.name, "se"), rows), draw, size)


def _draw_tiles(
    axes: "Axes", tiles: Tiles, xs: list[float], ys: list[float], span: tuple[float, float], room: int
) -> "AxesImage":
    """Tiles are of one size, however the values are spaced. `room` is how many numbers fit side by side."""
    grid = np.array([[statistics.fmean(tiles.get((x, y), [np.nan])) for x in xs] for y in ys])
    image = axes.imshow(grid, origin="lower", aspect="auto", cmap="viridis", vmin=span[0], vmax=span[1])
    for axis, values, most in ((axes.xaxis, xs, room + 1), (axes.yaxis, ys, _MOST_TICKS)):
        every = -(-len(values) // most)
        axis.set_ticks(range(0, len(values), every), [as_text(value) for value in values[::every]])
    if len(xs) <= room + 1 and len(ys) <= _MOST_TICKS:
        for row, column in product(range(len(ys)), range(len(xs))):
            value = float(grid[row, column])
            colour = "black" if value > 0.4 * span[0] + 0.6 * span[1] else "white"
            axes.text(column, row, rounded(value), ha="center", va="center", size=7, color=colour)
    return image
