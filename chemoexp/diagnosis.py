"""Holds a field against what its environment declares, since a wrong declaration skews every result."""

import math

import numpy as np

from chemoexp.field import Field
from chemoexp.fitness import PAPER_QUOTA
from chemoexp.model import Array
from chemoexp.seeds import Purpose, Stream
from chemoexp.trial import Trial

SHAPE_TOLERANCE = 0.03
MEAN_TOLERANCE = 0.01
_REALISATIONS = 16
_MOST_VALUES = 2**18
"""Weights that are read per realisation, which keeps a check to a fraction of a second."""


def diagnose(field: Field) -> list[str]:
    """What is wrong with the declared scales, if anything."""
    found = [_shape_doubt(field), _period_doubt(field), None if field.env.no_fitness else _mean_doubt(field)]
    return [f"env={field.env.name}: {doubt}" for doubt in found if doubt]


def quota_doubts(trial: Trial) -> list[str]:
    if trial.fitness.quota >= PAPER_QUOTA / 5:
        return []
    return [
        f"fitness.quota={trial.fitness.quota:g} is short, which flatters cells that sit still (a blind cell "
        "scores 1.16 at quota 1). Compare only results that have the same quota."
    ]


def _shape_doubt(field: Field) -> str | None:
    """The cubic pieces against the environment's own formula or basis, between their nodes."""
    env, rng = field.env, Stream(0, Purpose.DIAGNOSE).generator()
    x = (np.arange(2000) + rng.random(2000)) * field.length / 2000
    block = next(field.blocks(rng))
    rows = np.unique(np.linspace(0, len(block.ends) - 1, 8).astype(int))
    if env.defines("concentration"):
        middles = np.zeros(1) if field.scales.static else block.ends[rows] - field.scales.epoch_length / 2
        exact = field.formula(x, middles)
    elif env.defines("basis"):
        exact = block.weights[rows] @ np.asarray(env.basis(x), dtype=float).reshape(len(x), -1).T
    else:
        return None
    error = _mismatch(field.values(block.weights[rows], x), env.scale * exact)
    if error <= SHAPE_TOLERANCE:
        return None
    return (
        f"the field has finer detail than Scales.feature={field.scales.feature:g} says, so the cells see it "
        f"with an error of {error:.0%}. Lower feature, or raise engine.resolution."
    )


def _period_doubt(field: Field) -> str | None:
    """A formula against itself: one declared period later, and across one epoch."""
    scales = field.scales
    if not field.env.defines("concentration"):
        return None
    x, t = (np.arange(500) + 0.5) * field.length / 500, scales.time * np.sqrt(np.arange(2, 18)) % scales.time
    now = field.formula(x, t)
    repeat = scales.period or (0.618 * scales.time if scales.static else None)
    if repeat and _mismatch(field.formula(x, t + repeat), now) > SHAPE_TOLERANCE:
        claim = f"period={scales.period:g}" if scales.period else "static=True"
        return f"concentration() does not repeat as Scales({claim}) says. The cells see it repeat."
    if not scales.static and _mismatch(field.formula(x, t + scales.epoch_length), now) > 0.5:
        return "concentration() changes by over half within one epoch. Give a shorter Scales.epoch."
    return None


def _mean_doubt(field: Field) -> str | None:
    if field.scales.mean is None:
        return None
    if field.scales.period or field.scales.static:
        mean, error = field.cycle_mean(), 0.0
    else:
        means = np.array([_realised_mean(field, number) for number in range(_REALISATIONS)])
        mean, error = means.mean(), means.std(ddof=1) / math.sqrt(len(means))
    if abs(mean - field.mean) <= MEAN_TOLERANCE * field.mean + 6 * error:
        return None
    return (
        f"its mean concentration is {mean:.4g}, but Scales.mean says {field.mean:.4g}. Relative fitness is "
        "divided by that, so it is off by the same factor."
    )


def _realised_mean(field: Field, number: int) -> float:
    """Over the time that a blind cell takes to divide, or as much of it as is quick to read."""
    span = PAPER_QUOTA * field.scales.time * field.unit / field.mean
    rng = Stream(0, Purpose.DIAGNOSE).field(number)
    x = (np.arange(64) + (number + 0.5) / _REALISATIONS) * field.length / 64
    total, start, values = 0.0, 0.0, 0
    for weights, ends in field.blocks(rng):
        end = min(ends[-1], span)
        count = min(len(ends), 128)
        times = start + (np.arange(count) + (number + 0.5) / _REALISATIONS) / count * (end - start)
        total += (end - start) * field.values(weights[np.searchsorted(ends, times)], x).mean()
        start, values = end, values + weights.size
        if end >= span or (values > _MOST_VALUES and end >= 10 * field.scales.time):
            break
    return total / start


def _mismatch(values: Array, exact: Array) -> float:
    """The mean absolute difference after the clip, as a share of the mean."""
    values, exact = np.maximum(values, 0.0), np.maximum(exact, 0.0)
    size = max(values.mean(), exact.mean())
    return float(np.abs(values - exact).mean() / size) if size else 0.0
