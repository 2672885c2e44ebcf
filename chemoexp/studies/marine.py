"""Among short-lived patches, which strategy wins, and does reversing help?"""

from functools import partial
from typing import TYPE_CHECKING

from chemoexp.base.text import short_number
from chemoexp.report.blocks import Section, Table
from chemoexp.report.compare import RULE, difference
from chemoexp.report.quantities import FITNESS
from chemoexp.report.report import Report
from chemoexp.studies._tables import Grid, axis, error, grid_of, numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOTORS = {0.5: "tumbles", 1.0: "reverses"}


def sections(report: Report) -> list[Section]:
    grid, notes = grid_of(report.step("patches"), "env.T", "strategy", "cell.reversal")
    picture = report.figure(
        "marine",
        "Optimal fitness among patches. Each strategy is evolved anew for each motor. Error bars are one "
        "standard error, over cells and searches.",
        numbers(grid, "T", "strategy", "reversal"),
        partial(_draw, grid),
    )
    return [Section("Fitness among patches", [*notes, picture, gains(grid), RULE])]


def gains(grid: Grid) -> Table:
    rows = []
    for (T, strategy, reversal), run in grid.items():
        tumbler = grid.get((T, strategy, 0.5))
        if reversal != 0.5 and tumbler and (gain := difference(run, tumbler)):
            verdict = gain.within(0).worded("helps", "harms")
            rows.append(
                (short_number(T), strategy, reversal, tumbler.shown(), run.shown(), f"{gain:+.3f}", verdict)
            )
    header = ("T", "strategy", "reversal", "tumbling", "reversing", "gain", "verdict")
    return Table(header, rows, "What reversing gains over tumbling")


def _draw(grid: Grid, drawn: "Figure") -> None:
    from chemoexp.plots.style import literal, strategy_series

    lifetimes, reversals = axis(grid, 0), axis(grid, 2)
    panels = drawn.subplots(1, len(lifetimes), squeeze=False)[0]
    for T, axes in zip(lifetimes, panels, strict=True):
        for index, strategy in enumerate(axis(grid, 1)):
            shown = [reversal for reversal in reversals if (T, strategy, reversal) in grid]
            runs = [grid[T, strategy, reversal] for reversal in shown]
            fitness, look = [run.fitness or 0.0 for run in runs], strategy_series(strategy, index)
            axes.errorbar(shown, fitness, list(map(error, runs)), label=literal(strategy), **look)
        axes.set_xticks(reversals, [f"{value:g} {_MOTORS.get(value, '')}" for value in reversals])
        axes.set(title=f"lifetime of a patch T = {short_number(T)}", xlabel="chance of reversing")
        axes.margins(x=0.25)
    panels[0].set_ylabel(FITNESS.words)
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
