"""Among short-lived patches, which strategy wins, and do reversals and flicks help?"""

from functools import partial
from typing import TYPE_CHECKING

from chemoexp.base.text import short_number
from chemoexp.report.blocks import Section, Table
from chemoexp.report.compare import RULE, lead
from chemoexp.report.quantities import FITNESS
from chemoexp.report.report import Report
from chemoexp.report.runs import Run
from chemoexp.studies._tables import Grid, axis, error, grid_of, numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TUMBLES = "tumbles"


def sections(report: Report) -> list[Section]:
    grid, notes = grid_of(report.step("patches*", "flicks*"), "env.T", "strategy", motor)
    picture = report.figure(
        "marine",
        "Optimal fitness among patches. Each strategy is evolved anew for each way of turning. Error bars "
        "are one standard error, over cells and searches.",
        numbers(grid, "T", "strategy", "motor"),
        partial(_draw, grid),
    )
    return [Section("Fitness among patches", [*notes, picture, gains(grid), RULE])]


def motor(run: Run) -> str:
    """How its cell turns."""
    if turns := run.config.get("cell.turns"):
        angles = ", ".join(f"{angle:g}°" for angle in turns)
        return "reverses and flicks" if list(turns) == [180, 90] else f"turns by {angles}"
    reversal = run.config["cell.reversal"]
    return {0.5: TUMBLES, 1.0: "reverses"}.get(reversal, f"reversal {reversal:g}")


def gains(grid: Grid) -> Table:
    rows = []
    for (T, strategy, turning), run in grid.items():
        tumbler = grid.get((T, strategy, TUMBLES))
        if turning != TUMBLES and tumbler and (gain := lead(run, tumbler)):
            verdict = gain.within(0).worded("helps", "harms")
            rows.append(
                (short_number(T), strategy, turning, run.shown(), tumbler.shown(), f"{gain:+.1%}", verdict)
            )
    header = ("T", "strategy", "the cell", "fitness", "if it tumbles", "gain", "verdict")
    return Table(header, rows, "What each way of turning gains over tumbling")


def _draw(grid: Grid, drawn: "Figure") -> None:
    from chemoexp.plots.style import axis_label, literal, strategy_series

    lifetimes, motors = axis(grid, 0), list(dict.fromkeys(place[2] for place in grid))
    panels = drawn.subplots(1, len(lifetimes), sharey=True, squeeze=False)[0]
    for T, axes in zip(lifetimes, panels, strict=True):
        for index, strategy in enumerate(axis(grid, 1)):
            runs = {x: run for x, name in enumerate(motors) if (run := grid.get((T, strategy, name)))}
            fitness, errors = [run.fitness or 0.0 for run in runs.values()], list(map(error, runs.values()))
            look = strategy_series(strategy, index) | {"linestyle": ""}
            axes.errorbar(list(runs), fitness, errors, label=literal(strategy), **look)
        axes.set_xticks(range(len(motors)), [axis_label(name, 11) for name in motors])
        axes.set(title=f"lifetime of a patch T = {short_number(T)}", xlabel="how the cell turns")
        axes.set_xlim(-0.5, len(motors) - 0.5)
    panels[0].set_ylim(bottom=0)
    panels[0].set_ylabel(FITNESS.words)
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
