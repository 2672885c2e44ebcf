"""Drift up the slopes of a static field.

Once cells have gathered at a peak, their mean velocity is zero everywhere: diffusion carries back what drift
brings. So cells are picked by where they are now, and their velocity is measured a while later, when they
have forgotten how they came there but cannot yet have reached a corner.
"""

import math
from typing import NamedTuple

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.motion.estimates import Statistic, ratio_of
from chemoexp.simulation.field import Field


class Slopes(NamedTuple):
    uphill: Array
    """For even bins of the ring: 1 or -1, or 0 within the margin of a corner and where the field is flat."""
    margin: float
    """A quarter of the longest slope. A corner is where the slope changes sign or vanishes."""


def slopes(field: Field) -> Slopes | None:
    """None unless the field is static and has a slope."""
    if not field.scales.static:
        return None
    points = max(2000, 4 * field.pieces)
    c = field.sample(np.random.default_rng(0), np.linspace(0, field.length, points + 1), [0.0])[0]
    rise = np.diff(c)
    sign = np.sign(rise) * (np.abs(rise) > 1e-12 * c.max())
    corners = np.flatnonzero(sign != np.roll(sign, 1))
    if not len(corners):
        return None
    edges = np.r_[corners[-1] - points, corners, corners[0] + points]
    middles = np.arange(points) + 0.5
    after = np.searchsorted(edges, middles)
    behind, ahead = middles - edges[after - 1], edges[after] - middles
    margin = float((behind + ahead)[sign != 0].max()) / 4
    return Slopes(sign * (np.minimum(behind, ahead) >= margin), margin * field.length / points)


def climb_lag(found: Slopes, speed: float, interval: float, samples: int) -> int:
    """The most samples of which twice as many take no cell across the margin. 0 if they are too sparse."""
    return min(math.floor(found.margin / (2 * speed * interval) + 1e-9), (samples - 1) // 4)


def climb(found: Slopes, x: Array, unwrapped: Array, length: float, lag: int, interval: float) -> Statistic:
    """The mean velocity uphill, from one lag to two lags after a cell is seen away from the corners."""
    points = len(found.uphill)
    uphill = found.uphill[np.minimum((x[:, : -2 * lag] * (points / length)).astype(int), points - 1)]
    moved = unwrapped[:, 2 * lag :] - unwrapped[:, lag:-lag]
    return ratio_of(np.einsum("ct,ct->c", uphill, moved), np.abs(uphill).sum(axis=1) * lag * interval)
