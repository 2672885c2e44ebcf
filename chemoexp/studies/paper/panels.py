"""What the paper's figures have in common."""

from typing import Any

from matplotlib.axes import Axes

from chemoexp.plots.style import literal, strategy_series


def name_panel(axes: Axes, number: int, title: str) -> None:
    axes.set_title(rf"$\bf{{{chr(ord('a') + number % 26)}}}$   {literal(title)}", loc="left")


def line(strategy: str) -> dict[str, Any]:
    return strategy_series(strategy) | {"marker": "", "label": literal(strategy)}
