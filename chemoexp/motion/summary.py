"""All statistics of a recording, with the reasons to doubt them."""

import math
from dataclasses import dataclass, field

from chemoexp.base.arrays import Array
from chemoexp.model.response import linear
from chemoexp.motion import positions
from chemoexp.motion.durations import durations, histogram
from chemoexp.motion.estimates import Columns, Statistic, mean_of
from chemoexp.motion.population import Population, Recording
from chemoexp.motion.uphill import climb, climb_lag, slopes

MOST_CUT_OFF = 0.25
FORGETTING = 3
"""How many of a cell's own time scales it takes to forget, to 5%."""


@dataclass
class Summary:
    tables: dict[str, Columns]
    estimates: dict[str, Statistic]
    warnings: list[str] = field(default_factory=list)

    def metrics(self) -> dict[str, float]:
        """Those that the cells could give."""
        found: dict[str, float] = {}
        for name, (value, se) in self.estimates.items():
            found |= {name: value, f"{name}_se": se}
        return {name: value for name, value in found.items() if math.isfinite(value)}


def summarize(recording: Recording, population: Population, bins: int) -> Summary:
    cells, times, scales = population.complete(), recording.times, recording.trial.field.scales
    interval = (times[-1] - times[0]) / (len(times) - 1)
    x, lasting = positions.wrap(cells.unwrapped, scales.length), durations(cells, times)
    # Averages over time leave out the last sample, which in whole periods repeats the phase of the first.
    summary = Summary(
        tables={
            "msd": positions.msd(cells.unwrapped, interval),
            "drift": positions.displacement(cells.unwrapped, times),
            "durations": histogram(cells),
            "density": positions.density(x[:, :-1], scales.length, bins),
        },
        estimates={
            "drift": positions.drift(cells.unwrapped, times),
            "diffusion": positions.diffusion(cells.unwrapped, interval),
            "run_duration": lasting.run,
            "tumble_duration": lasting.tumble,
            "tumbling": lasting.tumbling,
            "concentration": mean_of(cells.c[:, :-1].mean(axis=1)),
        },
    )
    if censored := len(population.state) - len(cells.state):
        summary.warnings.append(
            f"{censored} of {len(population.state)} cells used up their event budget. Their tracks end "
            "early, and the statistics leave them out, which favours cells that tumble little. "
            "Raise fitness.event_budget."
        )
    if lasting.cut_off > MOST_CUT_OFF:
        summary.warnings.append(
            f"Runs and tumbles that the recording cut off fill {lasting.cut_off:.0%} of it, so durations.csv "
            "lacks the long ones. Raise task.duration."
        )
    settled = FORGETTING * _memory(recording, summary)
    if "diffusion" in summary.metrics() and settled > positions.diffusion_lag(len(times)) * interval:
        summary.warnings.append(
            "The recording is too short for these cells to forget their direction, so `diffusion` is not yet "
            "their diffusion constant. Raise task.duration."
        )
    drift, spread = summary.estimates["drift"], summary.estimates["diffusion"].value
    # What a steady drift adds to half the MSD's slope, between one lag and two.
    added = 1.5 * drift.value**2 * positions.diffusion_lag(len(times)) * interval
    if abs(drift.value) > 4 * drift.se and added > 0.1 * spread:
        summary.warnings.append(
            f"The cells drift, which makes up about {added:.3g} of `diffusion`. Without it, that is "
            f"{spread - added:.3g}."
        )
    if scales.period:
        summary.tables["phase"] = positions.by_phase(x[:, :-1], times[:-1], interval, scales.period)
    _add_climb(summary, recording, x, cells.unwrapped, interval)
    return summary


def _memory(recording: Recording, summary: Summary) -> float:
    """Roughly the longest time for which a cell's past bears on its velocity."""
    params, reversal = linear(recording.params), recording.trial.cell.reversal
    run = summary.estimates["run_duration"].value
    if math.isnan(run) or not reversal:
        return math.inf
    # With few reversals, a direction outlasts many runs and tumbles.
    heading = max(run, 1 / params.beta) / min(1.0, 2 * reversal)
    return max(heading, params.tau if params.A or params.B else 0.0)


def _add_climb(summary: Summary, recording: Recording, x: Array, unwrapped: Array, interval: float) -> None:
    trial = recording.trial
    found = slopes(trial.field)
    if found is None or not len(x):
        return
    lag = climb_lag(found, trial.cell.speed, interval, len(recording.times))
    if not lag:
        summary.warnings.append(
            "The samples are too sparse to measure drift up the gradient. It needs at least 5 of them, and "
            f"task.interval={found.margin / (2 * trial.cell.speed):.3g} or less."
        )
        return
    summary.estimates["drift_up"] = climb(found, x, unwrapped, trial.field.length, lag, interval)
    if FORGETTING * _memory(recording, summary) > lag * interval:
        summary.warnings.append(
            f"drift_up is measured {lag * interval:.3g} after a cell is seen on a slope, which is too soon "
            "for these cells to forget how they came there, so it is not their drift on an endless slope. "
            "Make the slopes longer (env.length), and task.duration with them."
        )
