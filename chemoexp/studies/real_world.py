"""Does the speculator survive in three dimensions, and with noise?"""

from functools import partial
from typing import TYPE_CHECKING

from chemoexp.base.text import short_number
from chemoexp.report.blocks import Note, Section, Table, Verdict
from chemoexp.report.compare import RULE, Estimate, lead
from chemoexp.report.report import Report
from chemoexp.studies._tables import Grid, axis, axis_of, grid_of, numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORLDS = {"ring": "on the ring", "space": "in plain 3-D", "noisy": "in 3-D with veering and noise"}
"""By the preset's step."""

Leads = dict[tuple[str, float, float], Estimate]


def answer(report: Report) -> str:
    found = leads(_grid(report)[0])
    sentences = []
    for world in dict.fromkeys(place[0] for place in found):
        own = {place[1:]: share for place, share in found.items() if place[0] == world}
        verdicts = {
            f"T = {short_number(T)}, L = {short_number(L)}": share.within(0) for (T, L), share in own.items()
        }
        wins = [where for where, verdict in verdicts.items() if verdict == Verdict.YES]
        ties = [where for where, verdict in verdicts.items() if verdict not in (Verdict.YES, Verdict.NO)]
        ends = (f"{pick(own.values(), key=lambda share: share.value):+.1%}" for pick in (min, max))
        sentences.append(
            f"{world[0].upper()}{world[1:]}, the speculator wins "
            + (f"at {' and '.join(wins)}" if wins else "nowhere")
            + f", and it is {Verdict.CLOSE} at {' and '.join(ties)}" * bool(ties)
            + f": its lead over the adaptive response is {' to '.join(dict.fromkeys(ends))}."
        )
    return " ".join(sentences)


def sections(report: Report) -> list[Section]:
    grid, notes = _grid(report)
    picture = report.figure(
        "real_world",
        "The speculator's lead over the adaptive response: above zero it wins. Each is evolved anew at each "
        "point. Error bars are one standard error, over cells and searches.",
        numbers(grid, "world", "T", "L", "strategy"),
        partial(_draw, grid),
        (7.2, 3.4),
    )
    return [Section("The speculator against the adaptive response", [*notes, picture, standings(grid), RULE])]


def _grid(report: Report) -> tuple[Grid, list[Note]]:
    grid: Grid = {}
    notes = []
    for step, world in WORLDS.items():
        own, left_out = grid_of(report.step(step), "env.T", "env.L", "strategy")
        grid |= {(world, *place): run for place, run in own.items()}
        notes += left_out
    return grid, notes


def leads(grid: Grid) -> Leads:
    """The speculator's, as a share of the adaptive fitness, wherever both have one."""
    places = dict.fromkeys(place[:3] for place in grid)
    shares = {at: lead(grid.get((*at, "speculator")), grid.get((*at, "adaptive"))) for at in places}
    return {at: share for at, share in shares.items() if share}


def standings(grid: Grid) -> Table:
    rows = [
        (
            world,
            short_number(T),
            short_number(L),
            *(grid[world, T, L, strategy].shown() for strategy in ("adaptive", "speculator")),
            f"{share:+.1%}",
            share.within(0).worded("speculator", "adaptive"),
        )
        for (world, T, L), share in leads(grid).items()
    ]
    return Table(("world", "T", "L", "adaptive", "speculator", "speculator's lead", "winner"), rows)


def _draw(grid: Grid, drawn: "Figure") -> None:
    from chemoexp.plots.style import COLOURS, series

    found, Ts, Ls = leads(grid), axis(grid, 1), axis(grid, 2)
    panels = drawn.subplots(1, len(Ls), sharex=True, sharey=True, squeeze=False)[0]
    for L, axes in zip(Ls, panels, strict=True):
        for index, world in enumerate(WORLDS.values()):
            shares = {T: found[world, T, L] for T in Ts if (world, T, L) in found}
            values, errors = ([100 * getattr(s, part) for s in shares.values()] for part in ("value", "se"))
            # The first three colours are the strategies'.
            look = series(index) | {"color": COLOURS[(6, 4, 3)[index]]}
            axes.errorbar(list(shares), values, errors, label=world, **look)
        axes.axhline(0, color="0.7", linewidth=0.7, zorder=0)
        axes.set(xscale="log", xlabel=axis_of("env.T", grid), title=f"wavelength L = {short_number(L)}")
        axes.set_xticks(Ts, map(short_number, Ts))
        axes.minorticks_off()
    panels[0].set_ylabel("speculator's lead over adaptive (%)")
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, handlelength=3)
