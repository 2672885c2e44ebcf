from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from chemoexp.base.dimensions import Time
from chemoexp.base.errors import describe
from chemoexp.base.pool import Pool
from chemoexp.base.settings import made, units_of
from chemoexp.discovery.registry import Registry
from chemoexp.fitting.data import DataSettings, read_time_course
from chemoexp.fitting.model import Observable
from chemoexp.fitting.problem import Problem
from chemoexp.model.pathway import Pathway
from chemoexp.model.rescaled import default_values
from chemoexp.model.response import PARAMETERS
from chemoexp.model.strategy import Strategy
from chemoexp.tasks.task import Context, Job, Task

if TYPE_CHECKING:
    from chemoexp.fitting.analysis import Analysis

_SHARED = ("alpha0", "beta", "tau")
"""Parameters that mean the same in every strategy, so that what is known of them holds for all."""


class Fit(Task, DataSettings):
    """Fit the strategy to a measured time course of tumbling, and rank all strategies."""

    uses = ("strategy", "seed")

    observable: Observable = "occupancy"
    """occupancy: the share of cells that are tumbling. transition: the chance that a running cell is
    tumbling one interval later."""
    interval: Time = 1.0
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

    def what_was_read(self) -> str:
        return f"task.data={self.data}: {self.problem.recording.summary()}"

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
            if name in strategy.fixed and value == default_values(strategy)[name]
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

    def compute(self, job: Job, pool: Pool, warn: Callable[..., None]) -> "Analysis":
        """The fit itself, which writes no file."""
        from chemoexp.fitting.analysis import analyse

        rivals = _rivals(job.strategy, warn)
        options: dict[str, Any] = {"starts": self.starts, "confidence": self.confidence, "seed": job.seed}
        analysis = analyse(self.problem, job.strategy, rivals, pool, **options)
        warn(*analysis.warnings())
        return analysis

    def run(self, job: Job, context: Context) -> dict[str, Any]:
        from chemoexp.fitting.output import as_result, write_tables

        context.progress("fit", 0, 1)
        analysis = self.compute(job, context.pool, context.warn)
        context.progress("fit", 1, 1)
        write_tables(context.folder, analysis)
        if context.plots:
            from chemoexp.plots.fit import draw_fit
            from chemoexp.plots.style import figure

            with figure(context.folder / "fit.png", pdf=True) as drawn:
                draw_fit(drawn, analysis, self.title(job))
        return as_result(analysis, self.confidence)

    @staticmethod
    def describe(result: dict[str, Any]) -> list[str]:
        from chemoexp.fitting.output import as_lines

        return as_lines(result)


def _rivals(chosen: Strategy, warn: Callable[..., None]) -> list[Strategy]:
    """The other strategies on offer, with the user's fixed values and bounds where they carry over.

    Pathways stay out: their constants are those of one organism and attractant, and each must be compiled.
    """
    registry, rivals = Registry(), []
    for name in sorted(registry.plugins["strategy"].keys() - {chosen.name}):
        try:
            option = registry.find("strategy", name).option
            assert issubclass(option, Strategy)
            if issubclass(option, Pathway):
                continue
            shared = [each for each in _SHARED if each in option.free and each in chosen.free]
            fixed = [each for each in shared if each in chosen.fixed]
            params: dict[str, float | None] = {each: chosen.values()[each] for each in fixed}
            bounds = {each: chosen.bounds.get(each) for each in shared}
            rivals.append(
                made(option, {"params": params, "fixed": fixed, "bounds": bounds}, units_of(chosen))
            )
        except Exception as error:
            warn(f"{name} is left out of the ranking: {describe(error)}")
    return rivals
