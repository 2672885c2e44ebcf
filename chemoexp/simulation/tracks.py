"""The track of one cell that never divides."""

import math
from dataclasses import dataclass

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.base.pool import raise_if_stopped
from chemoexp.base.seeds import Stream
from chemoexp.model.response import Response
from chemoexp.simulation.engine.layout import (
    ALIVE,
    BINS_PER_DECADE,
    DURATION_BINS,
    LOG,
    SAMPLE,
    SHORTEST_DURATION,
    Records,
)
from chemoexp.simulation.trial import Trial

TUMBLE, RUN = 0, 1
DURATION_EDGES = SHORTEST_DURATION * 10 ** (np.arange(DURATION_BINS + 1) / BINS_PER_DECADE)


@dataclass(frozen=True)
class Track:
    """Durations are indexed by TUMBLE and RUN. They count those that began and ended while recording."""

    samples: Records
    """A SAMPLE per time. Shorter than the times if the cell used up its event budget."""
    histogram: Array
    """Counts of durations between DURATION_EDGES."""
    count: Array
    total: Array
    first: tuple[Array, Array]
    """The first durations themselves, as many as were asked for."""


def record(
    trial: Trial,
    params: Response,
    times: Array,
    stream: Stream,
    index: int,
    *,
    field: int | None = None,
    keep: int = 0,
) -> Track:
    """Cell number `index` of a stream at increasing times, in field number `field`, or else its own."""
    from chemoexp.simulation.engine.observe import record_cell

    times = np.ascontiguousarray(times, dtype=float)
    world = trial.world.copy()
    world["quota"] = world["max_time"] = math.inf
    world["max_events"] = trial.max_events(max(times[-1], trial.blind_time))
    log, samples = np.zeros(1, LOG), np.zeros(len(times), SAMPLE)
    histogram, first = np.zeros((2, DURATION_BINS)), np.zeros((2, keep))

    blocks = trial.field.blocks(stream.field(index if field is None else field))
    block = next(blocks)
    cells = trial.release([params], stream, index, block)
    while log["taken"][0] < len(times) and cells["fate"][0] == ALIVE:
        raise_if_stopped()
        if cells["epoch"][0] == len(block.ends):
            block, cells["epoch"] = next(blocks), 0
        record_cell(cells, world, trial.field.table, *block, log, times, samples, histogram, first)

    samples["x"] *= trial.field.piece_length
    count = log["count"][0]
    kept = (first[TUMBLE, : count[TUMBLE]], first[RUN, : count[RUN]])
    return Track(samples[: log["taken"][0]], histogram, count, log["total"][0], kept)
