"""Does a cost of running change which strategy wins?"""

from functools import partial
from typing import TYPE_CHECKING

from chemoexp.report.blocks import Section
from chemoexp.report.quantities import FITNESS
from chemoexp.report.report import Report
from chemoexp.studies._tables import Grid, axis, axis_of, error, grid_of, numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sections(report: Report) -> list[Section]:
    grid, notes = grid_of(report.step("costs"), "strategy", "cell.run_cost")
    picture = report.figure(
        "costs",
        "Optimal fitness against the cost of running, relative to a blind cell that pays nothing. Each "
        "strategy is evolved anew at each cost. Error bars are one "
        "standard error, over cells and searches.",
        numbers(grid, "strategy", "run_cost"),
        partial(_draw, grid),
        (6.2, 3.4),
    )
    return [Section("Fitness against the cost of running", [*notes, picture])]


def _draw(grid: Grid, drawn: "Figure") -> None:
    from chemoexp.plots.style import literal, strategy_series

    axes = drawn.subplots()
    for index, strategy in enumerate(axis(grid, 0)):
        costs = [cost for cost in axis(grid, 1) if (strategy, cost) in grid]
        runs = [grid[strategy, cost] for cost in costs]
        fitness, look = [run.fitness or 0.0 for run in runs], strategy_series(strategy, index)
        axes.errorbar(costs, fitness, list(map(error, runs)), label=literal(strategy), **look)
    axes.axhline(1, color="0.7", linewidth=0.7, zorder=0, label="blind cell with no cost")
    axes.set(xlabel=axis_of("cell.run_cost", grid), ylabel=FITNESS.words)
    drawn.legend(loc="outside right center")
