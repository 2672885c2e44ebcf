"""Draws results against swept keys, be they numbers or text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from chemoexp.plots.style import COLOURS, axis_label, series, short_labels, strategy_series
from chemoexp.report.quantities import Quantity, setting
from chemoexp.report.runs import Run, is_number
from chemoexp.report.trend_layout import Layout

_MOST_IN_LEGEND = 15
_MOST_TICKS = 6
_MOST_NAMED_TICKS = 30
_MOST_LETTERS = 18


def draw_trends(
    drawn: Figure, runs: list[Run], layout: Layout, cells: list[tuple[Quantity, str]], columns: int
) -> None:
    """`cells` holds a quantity and a panel's label for each pair of axes."""
    looks, handles = _looks(runs, layout), {}
    xs = _ordered([run.value(layout.x) for run in runs])
    first: dict[Quantity, Axes] = {}
    told_apart = layout.series != [layout.x]
    ticks = {run.value(layout.x): run.text(layout.x) for run in runs}
    for index, (name, panel) in enumerate(cells):
        axes = drawn.add_subplot(-(-len(cells) // columns), columns, index + 1, sharey=first.get(name))
        if first.setdefault(name, axes) is axes:
            _scale_y(axes, name, [value for run in runs for value in _all_values(run, name)])
        if first[name] is axes or index % columns == 0:
            axes.set_ylabel(axis_label(name.axis(runs), 26 if len(cells) > columns else 44))
        for number, (label, look) in enumerate(looks.items()):
            own = [
                run for run in runs if (run.label(layout.panels), run.label(layout.series)) == (panel, label)
            ]
            shift = 0.5 * ((number + 0.5) / len(looks) - 0.5) * told_apart
            if handle := _draw_series(axes, own, name, layout.x, xs, shift, look):
                handles[label] = handle
        label = axis_label(setting(layout.x, runs).axis(runs), 100 // columns) * (
            index + columns >= len(cells)
        )
        _mark_x(axes, layout.x, xs, [ticks[x] for x in xs], label)
        if name == cells[0][0]:
            axes.set_title(short_labels([panel])[0])
    if handles:
        labels = [label for label in looks if label in handles]
        labels = labels[:: -(-len(labels) // _MOST_IN_LEGEND)]
        title = f"some of {len(handles)}" if len(labels) < len(handles) else None
        texts = short_labels([label or _common(runs) for label in labels])
        drawn.legend([handles[label] for label in labels], texts, loc="outside right upper", title=title)


def _common(runs: list[Run]) -> str:
    """The name of a lone series."""
    return runs[0].label(["strategy"]) or runs[0].task


def _all_values(run: Run, name: Quantity) -> list[float]:
    """A parameter has one for each replicate."""
    if (value := name.of(run)[0]) is None:
        return []
    return [each["params"][name.name] for each in run.replicates if name.kind == "parameter"] or [value]


def _ordered(values: list[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(values))
    return sorted(distinct) if all(map(is_number, distinct)) else distinct


def _looks(runs: list[Run], layout: Layout) -> dict[str, dict[str, Any]]:
    if not layout.series:
        names = {str(run.value("strategy")) for run in runs}
        return {"": strategy_series(names.pop()) if len(names) == 1 else series(0) | {"color": COLOURS[-1]}}
    [key] = layout.series
    examples = {run.value(key): run for run in runs}
    members = [examples[value] for value in _ordered(list(examples))]
    looks = [strategy_series(str(run.value("strategy")), index) for index, run in enumerate(members)]
    if len(members) > len(COLOURS):
        looks = [series(0) | {"color": colormaps["viridis"](x)} for x in np.linspace(0, 0.9, len(members))]
    elif key not in ("strategy", "load") or len({look["color"] for look in looks}) < len(looks):
        looks = [series(index) for index in range(len(members))]
    return {run.label([key]): look for run, look in zip(members, looks, strict=True)}


def _draw_series(
    axes: Axes, runs: list[Run], name: Quantity, key: str, xs: list[Any], shift: float, look: dict[str, Any]
) -> Any:
    """Text has no order, so its points stand side by side. Numbers are joined, through their means."""
    numeric = all(map(is_number, xs)) and key != "seed"
    points = [
        (run.value(key) if numeric else xs.index(run.value(key)) + shift, *name.of(run)) for run in runs
    ]
    x, y, se = np.array(points, dtype=float).reshape(-1, 3).T
    if np.isnan(y).all():
        return None
    bars = axes.errorbar(
        x, y, se if np.isfinite(se).any() else None, color=look["color"], marker=look["marker"], linestyle=""
    )
    for place, run in zip(x, runs, strict=True):
        if len(others := _all_values(run, name)) > 1:
            axes.plot([place] * len(others), others, ".", color=look["color"], alpha=0.35)
    if not numeric:
        return bars[0]
    means = [y[x == each].mean() if each in x else np.nan for each in xs]
    return (*axes.plot(xs, means, color=look["color"], linestyle=look["linestyle"]), bars[0])


def _mark_x(axes: Axes, key: str, xs: list[Any], texts: list[str], title: str) -> None:
    axes.set_xlabel(title)
    if not all(map(is_number, xs)) or key == "seed":
        every = -(-len(xs) // _MOST_NAMED_TICKS)
        labels = short_labels(texts)[::every]
        slant: dict[str, Any] = (
            {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > _MOST_LETTERS else {}
        )
        axes.set_xticks(range(0, len(xs), every), labels, **slant)
        axes.set_xlim(-0.5, len(xs) - 0.5)
        axes.tick_params(labelbottom=bool(title) or not slant)
        return
    if xs[0] > 0 and xs[-1] >= 5 * xs[0] and np.median(xs) < 0.4 * (xs[0] + xs[-1]):
        axes.set_xscale("log")
    if len(xs) <= _MOST_TICKS:
        axes.set_xticks(xs, texts)
        axes.xaxis.set_minor_locator(NullLocator())


def _scale_y(axes: Axes, name: Quantity, values: Sequence[float]) -> None:
    sizes = [abs(value) for value in values if value]
    if name.kind != "parameter" or not sizes or max(sizes) < 20 * min(sizes):
        return
    if min(values) > 0:
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(min(sizes), max(sizes) / 1e4))))
        axes.yaxis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
        axes.yaxis.set_minor_locator(NullLocator())
