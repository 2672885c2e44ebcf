"""Fig 3, and the claims that rest on it."""

import math
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from matplotlib.figure import Figure

from chemoexp.base.text import short_number
from chemoexp.model.response import PARAMETERS
from chemoexp.plots.style import literal, strategy_series
from chemoexp.report.blocks import Block, Table, Verdict
from chemoexp.report.compare import RULE, Estimate, difference
from chemoexp.report.quantities import FITNESS, setting
from chemoexp.report.report import Report
from chemoexp.report.runs import Run, as_text
from chemoexp.studies.paper.claims import Check, Claim
from chemoexp.studies.paper.jobs import STRATEGIES, first_of_each
from chemoexp.studies.paper.panels import name_panel

TS, LS = (1e2, 1e3, 1e4), (20.0, 50.0, 100.0)
NEARLY = 0.05
"""The paper gives no number for "nearly identical"."""

Place = tuple[str, float, float]


def claims(runs: list[Run]) -> list[Claim]:
    optima = first_of_each(runs)

    def lead(first: Place, second: Place) -> Estimate | None:
        return difference(optima[first], optima[second]) if first in optima and second in optima else None

    def beats(first: str, second: str) -> list[Check]:
        return [Check.positive(where(T, L), lead((first, T, L), (second, T, L))) for T, L in product(TS, LS)]

    rises = [
        Check.positive(
            f"{s}, L = {L:g}, T from {short_number(a)} to {short_number(b)}", lead((s, b, L), (s, a, L))
        )
        for s, L, (a, b) in product(STRATEGIES, LS, pairwise(TS))
    ]
    falls = [
        Check.positive(f"{s}, T = {short_number(T)}, L from {b:g} to {a:g}", lead((s, T, a), (s, T, b)))
        for s, T, (a, b) in product(STRATEGIES, TS, pairwise(LS))
    ]
    return [
        Claim("Fitness rises with T.", f"Each step up in T must gain fitness. {RULE}", rises),
        Claim("Fitness falls with L.", f"Each step down in L must gain fitness. {RULE}", falls),
        Claim(
            "Adaptive is at least as fit as speculator.",
            f"Adaptive less speculator must be positive everywhere. {RULE}",
            beats("adaptive", "speculator"),
        ),
        Claim(
            "Speculator is fitter than inverted.",
            f"Speculator less inverted must be positive everywhere. {RULE}",
            beats("speculator", "inverted"),
        ),
        Claim(
            "Adaptive and speculator nearly tie at T = 1e4, L = 20.",
            f"The difference, give or take two standard errors, must be under {NEARLY:.0%} of the adaptive "
            "fitness. The claim fails if all of that interval is beyond it. The paper names no threshold.",
            [_tie(optima.get(("adaptive", 1e4, 20)), optima.get(("speculator", 1e4, 20)))],
        ),
    ]


def _tie(adaptive: Run | None, speculator: Run | None) -> Check:
    what = "adaptive less speculator"
    if not (adaptive and speculator and adaptive.fitness and (gap := difference(adaptive, speculator))):
        return Check(what, "", Verdict.MISSING)
    found = (
        f"Adaptive {adaptive.fitness:.3f}, speculator {speculator.fitness:.3f}: a difference of {gap:+.3f}."
    )
    return Check(what, found, gap.within(-NEARLY * adaptive.fitness, NEARLY * adaptive.fitness))


def where(T: float, L: float) -> str:
    return f"T = {short_number(T)}, L = {short_number(L)}"


def search_used(runs: list[Run]) -> Iterator[str]:
    for run in [run for run in runs if run.replicates][:1]:
        config, count = run.config, len(run.replicates)
        yield (
            f"Each optimum is from {'one search' if count == 1 else f'the best of {count} searches'} with "
            f"optimizer={config['optimizer']} (start: {config['optimizer.start']}; "
            f"{config['fitness.cells']} cells per candidate; quota "
            f"{as_text(config['fitness.search_quota'] or config['fitness.quota'])}), and was then scored on "
            f"{config['task.cells']} fresh cells at quota {config['fitness.quota']:g}, with "
            f"engine={config['engine']}. The paper uses a Metropolis search and fixed time steps, and "
            "reports means over the last 600 generations."
        )


def fig3(report: Report, runs: list[Run]) -> Iterator[Block]:
    optima = {
        at: run for at, run in first_of_each(runs).items() if None not in at and run.fitness is not None
    }
    header = ("strategy", "T", "L", "fitness", "se", "search_sd", *PARAMETERS, "total_se")
    rows = [
        (*at, run.fitness, run.se, run.search_sd, *map(run.params.get, PARAMETERS), run.total_se)
        for at, run in optima.items()
    ]
    caption = (
        "Fig 3. The fitness of each strategy's optimum, relative to a blind cell's, against the field's "
        "correlation time T and length L. Bars, where they show, are one standard error, from "
        "the cells and the search."
    )
    yield from search_used(runs)
    yield report.figure("fig3", caption, Table(header, rows), lambda drawn: _draw(drawn, optima), (7.2, 3.0))
    names = list(dict.fromkeys(at[0] for at in optima))
    yield Table(
        ("T", "L", *names),
        [
            (
                short_number(T),
                short_number(L),
                *(optima[s, T, L].shown() if (s, T, L) in optima else "NONE" for s in names),
            )
            for T, L in sorted({at[1:] for at in optima})
        ],
        "The same numbers, with the same errors.",
    )


def _draw(drawn: Figure, optima: dict[Place, Run]) -> None:
    names, runs = list(dict.fromkeys(at[0] for at in optima)), list(optima.values())
    Ts, Ls = (sorted({float(at[index]) for at in optima}) for index in (1, 2))
    panels = drawn.subplots(1, len(Ls), sharex=True, sharey=True, squeeze=False)[0]
    for number, (axes, L) in enumerate(zip(panels, Ls, strict=True)):
        for index, name in enumerate(names):
            fitness, error = np.array([_point(optima.get((name, T, L))) for T in Ts]).T
            axes.errorbar(Ts, fitness, error, label=literal(name), **strategy_series(name, index))
        axes.set(xscale="log", xlabel=setting("env.T", runs).axis(runs))
        name_panel(axes, number, f"wavelength L = {L:g}")
        axes.grid(axis="y", color="0.92", linewidth=0.6)
        axes.margins(x=0.1)
        blind = axes.axhline(1, color="0.5", linewidth=0.8, linestyle=":")
    panels[0].set_ylabel(FITNESS.words)
    handles, labels = panels[0].get_legend_handles_labels()
    drawn.legend(
        [*handles, blind], [*labels, "blind cell"], loc="outside upper center", ncols=5, handlelength=3
    )


def _point(run: Run | None) -> tuple[float, float]:
    if run is None or run.fitness is None:
        return math.nan, math.nan
    return run.fitness, run.total_se or 0.0
