from typing import Any

from chemoexp.files.folders import trace_columns
from chemoexp.search.evolution import Evolution
from chemoexp.search.quotas import quota_doubts, search_trial
from chemoexp.simulation.fitness import FINAL_CELLS, Cells
from chemoexp.tasks.cells_csv import write_cells
from chemoexp.tasks.task import Context, Job, Task


class Optimize(Task):
    """Evolve the strategy's free parameters in the environment."""

    uses = (*Task.uses, "optimizer", "replicates")

    cells: Cells = FINAL_CELLS
    """Fresh cells for the final estimate of each replicate, and again for the best."""

    def prepare(self, job: Job) -> list[str]:
        evolution = self.evolution(job)
        evolution.check()
        return [*quota_doubts(job.trial), *evolution.doubts()]

    def seconds(self, job: Job) -> float:
        fitness, optimizer = job.fitness, job.optimizer
        search = 2 * fitness.cells * min(600, optimizer.max_generations)
        cells = search * search_trial(job.trial).fitness.quota / fitness.quota + self.cells
        space = self.evolution(job).space
        bounded = space.params(space.point(job.strategy.values()))
        return job.replicates * cells * job.trial.division_seconds(bounded)

    def ignores(self, job: Job, key: str) -> str | None:
        name = key.removeprefix("strategy.params.")
        if name in job.strategy.free and name not in job.strategy.fixed and job.optimizer.start != "given":
            return f"the search picks {name} itself. Add strategy.fixed=[{name}], or optimizer.start=given"
        return super().ignores(job, key)

    def run(self, job: Job, context: Context) -> dict[str, Any]:
        evolution = self.evolution(job)
        evolution.progress, evolution.trace = context.progress, context.trace
        context.trace_columns = trace_columns(job.strategy.given().as_dict())
        optimum = evolution.run(context.scorer)
        context.warn(*optimum.warnings)
        write_cells(context.folder, optimum.fitness)
        if context.plots:
            from chemoexp.plots.optimum import Pictures

            Pictures(optimum, job.strategy, self.title(job), job.trial.field.mean).save(context.folder)
        best = optimum.replicates[optimum.best]
        return {
            "params": optimum.params.as_dict(),
            "values": best.values,
            "fitness": optimum.fitness.as_dict()
            | {"search_se": optimum.search_se, "total_se": optimum.total_se},
            "response": job.strategy.facts(optimum.params),
            "converged": best.converged,
            "on_bounds": best.on_bounds,
            "best_replicate": optimum.best,
            "replicates": [replicate.as_dict() for replicate in optimum.replicates],
        }

    def title(self, job: Job) -> str:
        return f"{job.strategy.name} {job.env.label()}"

    def evolution(self, job: Job) -> Evolution:
        return Evolution(
            job.trial, job.strategy, job.optimizer, job.replicates, job.seed, self.cells, rules=job.rules
        )
