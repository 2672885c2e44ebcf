"""How the searches went."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.base.text import with_error
from chemoexp.files.folders import met_cap
from chemoexp.model.response import PARAMETERS
from chemoexp.report.blocks import Block, Note, Table
from chemoexp.report.report import Report
from chemoexp.report.runs import Run, job_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 60
_POINTS = 40
_LEAST_BLOCK = 5
_MOST_UNSCALED = 4


class Climb(NamedTuple):
    run: Run
    replicate: int
    generation: Array
    fitness: Array


def convergence(report: Report) -> Iterator[Block]:
    runs = [run for run in report.runs if run.replicates]
    if not runs:
        return
    searches = [replicate for run in runs for replicate in run.replicates]
    lengths = [search["generations"] for search in searches]
    span = " to ".join(map(str, sorted({min(lengths), max(lengths)})))
    optimizers = ", ".join(dict.fromkeys(str(run.value("optimizer")) for run in runs))
    yield (
        f"{sum(search['converged'] for search in searches)} of {len(searches)} searches converged. "
        f"They took {span} generations, with optimizer={optimizers}."
    )
    if capped := [run for run in runs if met_cap(run.result)]:
        yield Note(f"Stopped at optimizer.max_generations, perhaps short of the optimum: {_jobs(capped)}.")
    yield _figure(report, runs)
    yield Table(
        ("job", "name", "replicate", "generations", "converged", "fitness", *PARAMETERS),
        [row for run in runs for row in _rows(run)],
        "Every replicate",
        folded=len(runs) > 1,
    )


def _jobs(runs: list[Run]) -> str:
    return f"job{'s' * (len(runs) > 1)} {job_list(runs)}"


def _rows(run: Run) -> Iterator[list[object]]:
    for number, each in enumerate(run.replicates):
        fitness = with_error(each["fitness"]["relative"], each["fitness"]["se"])
        ending = [each["generations"], "yes" if each["converged"] else "no", fitness]
        yield [run.job, run.name, number, *ending, *(each["params"][name] for name in PARAMETERS)]


def _figure(report: Report, runs: list[Run]) -> Block:
    climbs = [climb for run in runs[:_MOST_DRAWN] for climb in _climbs(run)]
    rows = [
        (climb.run.job, climb.replicate, *point)
        for climb in climbs
        for point in zip(climb.generation.tolist(), climb.fitness.tolist(), strict=True)
    ]
    caption = (
        "The noisy fitness that each search saw, averaged over blocks of generations. "
        "A dot ends a search that converged, and a cross one that met its cap."
    )
    if len(runs) > _MOST_DRAWN:
        caption += f" Only the first {_MOST_DRAWN} of {len(runs)} jobs are shown."
    if scaled := len(runs) > _MOST_UNSCALED:
        caption += " Each is a share of its job's final fitness. A short search quota keeps that under 1."
    numbers = Table(("job", "replicate", "generation", "fitness"), rows)
    return report.figure("convergence", caption, numbers, lambda drawn: _draw(drawn, climbs, scaled), (8, 3))


def _climbs(run: Run) -> Iterator[Climb]:
    replicate, *columns = run.columns("trace.csv", "replicate", "generation", "fitness")
    for number in range(len(run.replicates)):
        if count := int((own := replicate == number).sum()):
            blocks = (
                np.array_split(column[own], min(-(-count // _LEAST_BLOCK), _POINTS)) for column in columns
            )
            yield Climb(run, number, *(np.array([block.mean() for block in each]) for each in blocks))


def _draw(drawn: "Figure", climbs: list[Climb], scaled: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    from chemoexp.plots.style import literal, strategy_series

    names = list(dict.fromkeys(str(climb.run.value("strategy")) for climb in climbs))
    panels = drawn.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for climb in climbs:
        index = names.index(name := str(climb.run.value("strategy")))
        panels[index].plot(
            climb.generation,
            climb.fitness / ((scaled and climb.run.fitness) or 1),
            color=strategy_series(name, index)["color"],
            linewidth=0.8,
            alpha=0.5 if scaled else 1,
            marker="o" if climb.run.replicates[climb.replicate]["converged"] else "x",
            markevery=[-1],
        )
    for name, axes in zip(names, panels, strict=True):
        axes.set(title=literal(name), xlabel="generation")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    panels[0].set_ylabel("share of final fitness" if scaled else "relative fitness")
