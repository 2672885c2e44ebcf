from functools import partial
from typing import Annotated, Any

from pydantic import Field

from chemoexp import limits
from chemoexp.base.arrays import Array
from chemoexp.base.errors import ConfigError
from chemoexp.base.seeds import Stream
from chemoexp.base.settings import NonNegative, Positive
from chemoexp.model.response import linear
from chemoexp.motion.output import field_grid, write_table, write_tracks
from chemoexp.motion.population import Parts, Recording, record_population
from chemoexp.motion.schedule import check_spacing, even_times, last_change, spacing
from chemoexp.motion.summary import FORGETTING, summarize
from chemoexp.simulation.fitness import FINAL_CELLS, Cells
from chemoexp.simulation.unit_checks import unit_doubts
from chemoexp.tasks.task import Context, Job, Task

_CELLS_DRAWN = 4
_LABELS = {
    "drift": "drift",
    "drift_up": "drift up the gradient",
    "diffusion": "diffusion constant",
    "run_duration": "mean run",
    "tumble_duration": "mean tumble",
    "tumbling": "share of time tumbling",
    "concentration": "mean c at the cells",
}


class Simulate(Task):
    """Tracks of many cells, and their statistics."""

    cells: Cells = FINAL_CELLS
    """Cells to record. They never divide or starve."""
    duration: Positive | None = None
    """Time recorded. By default 4 periods of a periodic field, and otherwise 5 T."""
    burn_in: NonNegative | None = None
    """Time before the recording starts. By default one period, or T."""
    samples: Annotated[int, Field(ge=2)] | None = None
    """Samples per cell, from the start of the recording to its end. By default 1001."""
    interval: Positive | None = None
    """Time between samples, in place of their number."""
    shared_field: bool = False
    """All cells run in one realisation of a random field, instead of each in its own."""
    bins: Annotated[int, Field(ge=1, le=100_000)] = 100
    """Bins of the density along the ring."""

    def check(self) -> None:
        check_spacing(self.samples, self.interval)

    def prepare(self, job: Job) -> list[str]:
        params, times = job.strategy.given(), self._times(job)
        job.trial.require_finishable(params, times[-1])
        units = unit_doubts(job.trial.field, job.strategy)
        return [*job.trial.doubts(params), *units, *self._doubts(job, times)]

    def seconds(self, job: Job) -> float:
        times = self._times(job)
        return self.cells * (job.trial.seconds(job.strategy.given(), times[-1]) + 1e-6 * len(times) + 3e-4)

    def run(self, job: Job, context: Context) -> dict[str, Any]:
        params, times = job.strategy.given(), self._times(job)
        recording = Recording(job.trial, params, times, Stream(job.seed), self.shared_field)
        parts = Parts(context.folder / "unfinished", recording.digest())
        cells = record_population(
            recording,
            self.cells,
            context.pool,
            parts,
            lambda done: context.progress("cells", done, self.cells),
        )
        drawn = min(self.cells, _CELLS_DRAWN) if context.plots else 1
        grids = context.pool.gather(partial(field_grid, recording), range(drawn))
        write_tracks(context.folder, recording, cells, grids[0])
        summary = summarize(recording, cells, self.bins)
        context.warn(*summary.warnings)
        for name, table in summary.tables.items():
            write_table(context.folder / f"{name}.csv", table)
        if context.plots:
            from chemoexp.plots.tracks import draw_statistics, draw_tracks

            draw_tracks(context.folder / "tracks.png", recording, cells, grids, self.title(job))
            draw_statistics(context.folder / "statistics.png", recording, summary, self.title(job))
        parts.remove()
        return {
            "params": params.as_dict(),
            "values": job.strategy.values(),
            "metrics": summary.metrics(),
            "recording": {
                "cells": self.cells,
                "censored": int((cells.recorded < len(times)).sum()),
                "burn_in": float(times[0]),
                "duration": float(times[-1] - times[0]),
                "samples": len(times),
                "shared_field": self.shared_field,
            },
        }

    @staticmethod
    def describe(result: dict[str, Any]) -> list[str]:
        metrics, lines = result["metrics"], []
        for name, label in _LABELS.items():
            if name in metrics:
                error = f" ± {metrics[f'{name}_se']:.2g}" if f"{name}_se" in metrics else ""
                lines.append(f"{label}: {metrics[name]:.4g}{error}")
        return lines

    def _times(self, job: Job) -> Array:
        scales, end = job.trial.field.scales, last_change(job.trial.field)
        if end:
            # A script is watched from its start, and for a while after its last change.
            burn_in, duration = 0.0, 1.25 * end
        elif scales.period:
            burn_in, duration = scales.period, 4 * scales.period
        else:
            burn_in, duration = scales.time, 5 * scales.time
        samples, interval = spacing(self.duration or duration, self.samples, self.interval)
        if self.cells * samples > limits.SAMPLES:
            raise ConfigError(
                f"task.cells={self.cells} with {samples:,} samples each is over the limit of "
                f"{limits.SAMPLES:,} in all. Lower task.cells or task.samples, or raise task.interval."
            )
        return even_times(burn_in if self.burn_in is None else self.burn_in, samples, interval)

    def _doubts(self, job: Job, times: Array) -> list[str]:
        params, scales, found = linear(job.strategy.given()), job.trial.field.scales, []
        settling = FORGETTING * max(
            1 / (params.alpha0 + params.beta), params.tau * bool(params.A or params.B)
        )
        if self.burn_in is None and 0 < times[0] < settling:
            found.append(
                f"The default burn-in, {times[0]:g}, is short for these cells, so the statistics show "
                f"how they were released. Set task.burn_in to {settling:.3g} or more."
            )
        step = job.engine.time_step(params, scales, job.cell)
        steps = (times[1] - times[0]) / step if step else 0.0
        if step and steps < 10 and abs(steps - round(steps)) > 1e-6 * steps:
            found.append(
                f"engine=step: samples are taken at the nearest step, and Δt = {step:.3g} is coarse for "
                "their spacing. Make task.interval a multiple of it, or raise engine.refine."
            )
        periods = (times[-1] - times[0]) / scales.period if scales.period else 0.0
        if periods < 20 and abs(periods - round(periods)) > 0.01:
            found.append(
                f"The recording covers {periods:.3g} periods of the field, so averages over time favour some "
                f"phases. Make task.duration a multiple of {scales.period:g}."
            )
        return found
