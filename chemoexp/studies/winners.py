"""Which strategy wins where? The paper guesses that a larger T and a smaller L favour the speculator."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

from chemoexp.base.text import short_number
from chemoexp.report.blocks import Section, Table, Verdict
from chemoexp.report.compare import RULE, Estimate, difference, ranked
from chemoexp.report.report import Report
from chemoexp.report.runs import Run
from chemoexp.studies._tables import Grid, axis, grid_of, numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FREE = "free"
SEARCH_NOISE = 0.02
"""How far a lone search may end below its optimum, as a share of fitness. See docs/optimizers.md."""


def sections(report: Report) -> list[Section]:
    grid, notes = grid_of(report.step("map"), "env.T", "env.L", "strategy")
    rule = f"{RULE} Here a lead must also exceed {SEARCH_NOISE:.0%}, which a search can fall short by."
    picture = report.figure(
        "winners",
        "Left: the best constrained strategy and its lead over the second; a pale, hatched tile is too close "
        "to call. Right: the speculator's lead over the adaptive response, with one standard error.",
        numbers(grid, "T", "L", "strategy"),
        partial(_draw, grid),
        (8.4, 3.6),
    )
    return [
        Section("The map", [*notes, picture, standings(grid), rule]),
        Section("The paper's guess", [guess(grid)]),
    ]


def _contest(grid: Grid, T: float, L: float) -> tuple[Run, Estimate, bool] | None:
    """The best constrained strategy, its lead as a share of the second's fitness, and whether that counts."""
    order = ranked([run for place, run in grid.items() if place[:2] == (T, L) and place[2] != FREE])
    lead = _lead(order[0][0], order[1][0]) if len(order) > 1 else None
    return (order[0][0], lead, lead.within(SEARCH_NOISE) == Verdict.YES) if lead else None


def _lead(first: Run | None, second: Run | None) -> Estimate | None:
    if not (first and second and second.fitness and (lead := difference(first, second))):
        return None
    return Estimate(lead.value / second.fitness, lead.se / second.fitness, lead.cells)


def _speculators_lead(grid: Grid, T: float, L: float) -> Estimate | None:
    return _lead(grid.get((T, L, "speculator")), grid.get((T, L, "adaptive")))


def standings(grid: Grid) -> Table:
    rows = []
    for T, L in product(axis(grid, 0), axis(grid, 1)):
        if contest := _contest(grid, T, L):
            winner, lead, counts = contest
            name = f"{winner.config['strategy']}{'' if counts else f' ({Verdict.CLOSE})'}"
            free = grid.get((T, L, FREE))
            gain = _lead(free, winner)
            evolved = (free.result["response"].get("kind"), f"{gain:+.1%}") if free and gain else ("", "")
            rows.append((short_number(T), short_number(L), name, winner.shown(), f"{lead:.1%}", *evolved))
    return Table(("T", "L", "winner", "fitness", "lead", "free evolves", "free against the winner"), rows)


def guess(grid: Grid) -> Table:
    """The change in the speculator's lead from one end of each row and column of the map to the other."""
    Ts, Ls = axis(grid, 0), axis(grid, 1)
    lines = [(f"larger T, at L = {short_number(L)}", (Ts[0], L), (Ts[-1], L)) for L in Ls]
    lines += [(f"smaller L, at T = {short_number(T)}", (T, Ls[-1]), (T, Ls[0])) for T in Ts]
    rows = []
    for name, start, end in lines:
        before, after = _speculators_lead(grid, *start), _speculators_lead(grid, *end)
        if before and after and start != end:
            change = Estimate(
                after.value - before.value, before.se + after.se, min(before.cells, after.cells)
            )
            verdict = change.within(2 * SEARCH_NOISE)
            if verdict == Verdict.NO and change.within(-2 * SEARCH_NOISE) != Verdict.NO:
                verdict = Verdict.CLOSE
            answer = {Verdict.YES: "yes", Verdict.NO: "no"}.get(verdict, str(verdict))
            rows.append((name, f"{before:+.1%}", f"{after:+.1%}", answer))
    header = ("towards", "speculator's lead at the start", "at the end", "favours the speculator")
    return Table(header, rows, "The speculator against the adaptive response, from edge to edge of the map")


def _draw(grid: Grid, drawn: "Figure") -> None:
    from chemoexp.plots.style import COLOURS, series

    left, right = drawn.subplots(1, 2, width_ratios=(5, 4))
    _draw_map(grid, left)
    for index, T in enumerate(axis(grid, 0)):
        leads = {L: lead for L in axis(grid, 1) if (lead := _speculators_lead(grid, T, L))}
        values, errors = ([100 * getattr(lead, part) for lead in leads.values()] for part in ("value", "se"))
        # The first three colours are the strategies'.
        look = series(index) | {"color": COLOURS[3 + index % 4]}
        right.errorbar(list(leads), values, errors, label=f"T = {short_number(T)}", **look)
    right.axhline(0, color="0.7", linewidth=0.7, zorder=0)
    right.set(xscale="log", xlabel="shortest wavelength L", ylabel="speculator's lead over adaptive (%)")
    right.set_xticks(axis(grid, 1), map(short_number, axis(grid, 1)))
    right.minorticks_off()
    drawn.legend(loc="outside right center")


def _draw_map(grid: Grid, axes: "Axes") -> None:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Rectangle

    from chemoexp.plots.style import literal, strategy_series

    Ts, Ls = axis(grid, 0), axis(grid, 1)
    for (row, T), (column, L) in product(enumerate(Ts), enumerate(Ls)):
        if contest := _contest(grid, T, L):
            winner, lead, counts = contest
            name = winner.config["strategy"]
            shade = 0.35 + min(lead.value, 0.4) if counts else 0.15
            look: dict[str, Any] = {"facecolor": to_rgba(strategy_series(name)["color"], shade)}
            corner = (column - 0.5, row - 0.5)
            axes.add_patch(Rectangle(corner, 1, 1, edgecolor="white", hatch="" if counts else "//", **look))
            axes.text(column, row, f"{literal(name)}\n+{lead.value:.1%}", ha="center", va="center", size=8)
    axes.set_xticks(range(len(Ls)), map(short_number, Ls))
    axes.set_yticks(range(len(Ts)), map(short_number, Ts))
    axes.set(xlim=(-0.5, len(Ls) - 0.5), ylim=(-0.5, len(Ts) - 0.5))
    axes.set(xlabel="shortest wavelength L", ylabel="correlation time T")
