"""Statistics of positions. Cells are rows, evenly spaced times are columns, and then come any axes."""

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.motion.estimates import Columns, Statistic, mean_and_error, mean_of

AXES = "xyz"
_LAGS = 40
_MOST_PHASES = 500


def along_x(unwrapped: Array) -> Array:
    return np.atleast_3d(unwrapped)[:, :, 0]


def wrap(unwrapped: Array, length: float | Array) -> Array:
    x = unwrapped % length
    x[x == length] = 0.0  # -1e-17 modulo the length is the length.
    return x


def squared_displacement(unwrapped: Array, lag: int) -> Array:
    """Each cell's mean over all pairs of samples that are `lag` apart."""
    steps = np.atleast_3d(unwrapped[:, lag:] - unwrapped[:, :-lag])
    return np.asarray(np.einsum("cta,cta->c", steps, steps) / steps.shape[1])


def msd(unwrapped: Array, interval: float) -> Columns:
    lags = np.unique(np.geomspace(1, unwrapped.shape[1] - 1, _LAGS).round().astype(int))
    mean, se = mean_and_error(np.column_stack([squared_displacement(unwrapped, lag) for lag in lags]))
    return {"lag": lags * interval, "msd": mean, "se": se}


def displacement(unwrapped: Array, times: Array) -> Columns:
    mean, se = mean_and_error(unwrapped - unwrapped[:, :1])
    return {"time": times, "displacement": mean, "se": se}


def drift(unwrapped: Array, times: Array) -> Statistic:
    return mean_of((unwrapped[:, -1] - unwrapped[:, 0]) / (times[-1] - times[0]))


def density(x: Array, length: float, bins: int) -> Columns:
    """Probability per unit length."""
    width = length / bins
    # Sums, not a row per cell, so that many bins cost no memory.
    first, second, cells = np.zeros(bins), np.zeros(bins), len(x)
    for track in x:
        own = np.bincount(np.minimum((track / width).astype(int), bins - 1), minlength=bins)
        first += own
        second += own**2.0
    unknown, scale = np.full(bins, np.nan), x.shape[1] * width
    mean = first / cells if cells else unknown
    variance = np.maximum(second - first * mean, 0.0) / (cells - 1) / cells if cells > 1 else unknown
    return {"x": (np.arange(bins) + 0.5) * width, "density": mean / scale, "se": np.sqrt(variance) / scale}


def by_phase(x: Array, times: Array, interval: float, period: float) -> Columns:
    """The plain mean and spread of position, as in the paper's Fig 5: the ring is cut open at 0."""
    bins = min(max(round(period / interval), 1), _MOST_PHASES)
    turns = times / period * bins
    nearest = np.floor(turns + 0.5)
    rows = []
    for index in np.unique(nearest % bins):
        chosen = nearest % bins == index
        phase = (index + (turns - nearest)[chosen].mean()) * period / bins
        here = x[:, chosen]
        mean, se = mean_of(here.mean(axis=1))
        rows.append((round(phase / period, 12) % 1 * period, mean, here.std() if len(x) else np.nan, se))
    return dict(zip(("phase", "mean", "sd", "se"), np.array(sorted(rows)).T, strict=True))
