"""A cell that is held still: what it senses, and how it responds."""

from dataclasses import replace

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.base.errors import ConfigError
from chemoexp.base.pool import raise_if_stopped
from chemoexp.base.seeds import Stream
from chemoexp.fitting.model import Stimulus, tumbling
from chemoexp.model.response import RANGES, Params
from chemoexp.motion.estimates import Columns
from chemoexp.simulation.field import Field
from chemoexp.simulation.trial import Trial

MOST_EPOCHS = 2_000_000


def require_few_epochs(epochs: float) -> None:
    if epochs > MOST_EPOCHS:
        raise ConfigError(
            f"task.duration spans over the limit of {MOST_EPOCHS:,} updates of the field. Lower it."
        )


def stimulus_at(field: Field, rng: np.random.Generator, position: float, duration: float) -> Stimulus:
    """Every epoch of one realisation at one position."""
    starts, levels, epochs = [np.zeros(1)], [], 0
    for weights, ends in field.blocks(rng):
        raise_if_stopped()
        needed = int(np.searchsorted(ends, duration, side="right")) + 1
        levels.append(field.values(weights[:needed], [position])[:, 0])
        starts.append(ends[:needed])
        epochs += len(starts[-1])
        require_few_epochs(epochs)
        if ends[-1] > duration:
            break
    return Stimulus.held(np.concatenate(starts)[:-1], np.concatenate(levels))


def tumble_rate(params: Params, times: Array, stimulus: Stimulus) -> Array:
    """α, from the transition probability over an endless interval, which is α/(α + β) for any β.

    A β as large as any α keeps that away from 1, where it would lose digits.
    """
    largest = params.alpha0 + (abs(params.A) + abs(params.B)) * stimulus.levels.max()
    beta = float(np.clip(largest, *RANGES["beta"]))
    share = tumbling(replace(params, beta=beta), times, stimulus, "transition", 1e30)
    return beta * share / (1 - share)


def time_course(
    trial: Trial, params: Params, stream: Stream, position: float, interval: float, times: Array
) -> Columns:
    """In the field of the stream's first cell."""
    stimulus = stimulus_at(trial.field, stream.field(0), position, times[-1])
    return {
        "time": times,
        "concentration": stimulus.at(times),
        "alpha": tumble_rate(params, times, stimulus),
        "occupancy": tumbling(params, times, stimulus, "occupancy"),
        "transition": tumbling(params, times, stimulus, "transition", interval),
    }
