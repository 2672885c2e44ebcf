from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from chemoexp.base.errors import describe
from chemoexp.base.settings import Positive
from chemoexp.discovery.registry import Registry
from chemoexp.fitting.data import DataSettings, read_time_course
from chemoexp.fitting.model import Observable
from chemoexp.fitting.problem import Problem
from chemoexp.model.response import PARAMETERS
from chemoexp.model.strategy import Strategy
from chemoexp.tasks.task import Context, Job, Task

_SHARED = ("alpha0", "beta", "tau")
"""Parameters that mean the same in every strategy, so that what is known of them holds for all."""


class Fit(Task, DataSettings):
    """Fit the strategy to a measured time course of tumbling, and rank all strategies."""

    uses = ("strategy", "seed")

    observable: Observable = "occupancy"
    """occupancy: the share of cells that are tumbling. transition: the chance that a running cell is
    tumbling one interval later."""
    interval: Positive = 1.0
    """That interval, in the file's unit of time."""
    starts: Annotated[int, Field(ge=1, le=1000)] = 8
    """Starting points of the search, per strategy."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """The level of the intervals."""

    @cached_property
    def problem(self) -> Problem:
        return Problem(read_time_course(self), self.observable, self.interval)

    def files(self) -> list[str]:
        return [self.data]

    def title(self, job: Job) -> str:
        return f"fit {job.strategy.name} {Path(self.data).name}"

    def prepare(self, job: Job) -> list[str]:
        recording, strategy = self.problem.recording, job.strategy
        found = list(recording.notes)
        in_seconds = recording.time_unit.lower() in ("", "s", "sec", "secs", "second", "seconds")
        if self.observable == "transition" and self.interval == 1 and not in_seconds:
            found.append(f"task.interval=1 means 1 {recording.time_unit} here, the file's unit of time.")
        found += [
            f"strategy.fixed holds {name} at {value:g}, its default for simulations. "
            f"strategy.params.{name} sets it, in the file's units."
            for name, value in strategy.values().items()
            if name in strategy.fixed and value == strategy.free[name].default
        ]
        found += [
            f"{name} keeps the bounds that {strategy.name} declares, whatever the file's units. "
            f"strategy.bounds.{name} moves them."
            for name in strategy.free
            if name not in (*PARAMETERS, *strategy.fixed) and not strategy.bounds.get(name)
        ]
        return found

    def seconds(self, job: Job) -> float:
        return (1 + self.starts / 8) * (0.5 + 5e-4 * self.problem.points)

    def run(self, job: Job, context: Context) -> dict[str, Any]:
        from chemoexp.fitting.analysis import analyse
        from chemoexp.fitting.output import as_result, write_tables

        rivals = _rivals(job.strategy, context)
        context.progress("fit", 0, 1, f"{len(rivals) + 1} strategies")
        analysis = analyse(
            self.problem,
            job.strategy,
            rivals,
            context.pool,
            starts=self.starts,
            confidence=self.confidence,
            seed=job.seed,
        )
        context.progress("fit", 1, 1)
        context.warn(*analysis.warnings())
        write_tables(context.folder, analysis)
        if context.plots:
            from chemoexp.plots.fit import draw_fit

            draw_fit(context.folder / "fit.png", analysis, self.title(job))
        return as_result(analysis, self.confidence)

    @staticmethod
    def describe(result: dict[str, Any]) -> list[str]:
        from chemoexp.fitting.output import as_lines

        return as_lines(result)


def _rivals(chosen: Strategy, context: Context) -> list[Strategy]:
    """Every other strategy on offer, with the user's fixed values and bounds where they carry over."""
    registry, rivals = Registry(), []
    for name in sorted(registry.plugins["strategy"].keys() - {chosen.name}):
        try:
            option = registry.find("strategy", name).option
            assert issubclass(option, Strategy)
            shared = [each for each in _SHARED if each in option.free and each in chosen.free]
            fixed = [each for each in shared if each in chosen.fixed]
            params: dict[str, float | None] = {each: chosen.values()[each] for each in fixed}
            rivals.append(
                option(params=params, fixed=fixed, bounds={k: chosen.bounds.get(k) for k in shared})
            )
        except Exception as error:
            context.warn(f"{name} is left out of the ranking: {describe(error)}")
    return rivals
