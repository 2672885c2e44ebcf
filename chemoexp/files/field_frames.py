"""From the values in a file to whole frames on an even ring."""

import math
from dataclasses import dataclass

import numpy as np

from chemoexp import limits
from chemoexp.base.arrays import Array
from chemoexp.files.field_grid import Grid
from chemoexp.files.tables.source import Source

_EVEN = 0.02
"""Positions within this share of a spacing from an even grid are taken to be rounded from it."""
_FINEST = 16
"""The most points of the even grid per position of an uneven one."""


@dataclass(frozen=True, eq=False)
class Frames:
    """Column k is at k × length/K. In the file's units."""

    values: Array
    durations: Array
    length: float
    notes: list[str]
    cliff: list[str]
    """The warning, if the two ends differ."""


def make_frames(source: Source, grid: Grid, length: float | None) -> Frames:
    notes: list[str] = []
    times, x, values = _without_empty(source, grid, notes)
    if negative := int((values < 0).sum()):
        notes.append(f"{negative:,} of {values.size:,} values are negative, and count as 0.")
        values = np.maximum(values, 0.0)
    if not np.nanmax(values):
        raise source.error("the concentration is zero everywhere.")
    x = x - x[0]
    length = _ring_length(source, x, values, length)
    values = _filled(source, x, values, length, notes)
    cliff = [source.note(note) for note in _compare_ends(values)]
    if length == x[-1]:
        x, values = x[:-1], np.column_stack([(values[:, 0] + values[:, -1]) / 2, values[:, 1:-1]])
    # The last frame has no next one to end it, so it lasts as long as most do.
    gaps = np.diff(times)
    durations = np.r_[gaps, np.median(gaps)] if gaps.size else np.ones(1)
    if durations.max() > 10 * durations[-1]:
        k = int(durations.argmax())
        notes.append(f"the frame at time {times[k]:g} holds for {durations[k]:g}, over ten times the usual.")
    values = _evened(x, values, length, notes)
    return Frames(values, durations, length, [*grid.notes, *map(source.note, notes)], cliff)


def _without_empty(source: Source, grid: Grid, notes: list[str]) -> tuple[Array, Array, Array]:
    given = ~np.isnan(grid.values)
    rows, columns = given.any(axis=1), given.any(axis=0)
    if columns.sum() < 3:
        raise source.error(f"it has values at {columns.sum()} positions, and a field needs at least 3.")
    if not (rows.all() and columns.all()):
        notes.append(f"left out {(~rows).sum():,} times and {(~columns).sum():,} positions with no value.")
    return grid.times[rows], grid.positions[columns], grid.values[rows][:, columns]


def _ring_length(source: Source, x: Array, values: Array, length: float | None) -> float:
    """The span plus one spacing, unless the last position repeats the first and so closes the ring."""
    span, gaps = float(x[-1]), np.diff(x)
    if length is not None:
        if length < span * (1 - 1e-9):
            raise source.error(f"its positions span {span:g}, which is more than env.length={length:g}.")
        return length if length > span * (1 + 1e-9) else span
    differences = np.abs(values[:, 0] - values[:, -1])
    # Two ends with no attractant are alike by chance.
    if not (differences > 1e-9 * np.nanmax(values)).any() and (values[:, 0] > 0).any():
        return span
    usual = float(np.median(gaps))
    return span + (float(gaps.mean()) if np.ptp(gaps) < 4 * _EVEN * usual else usual)


def _filled(source: Source, x: Array, values: Array, length: float, notes: list[str]) -> Array:
    missing = np.isnan(values)
    if missing.mean() > 0.5:
        raise source.error(f"{missing.mean():.0%} of its values are missing, and the limit is half.")
    if missing.any():
        count = f"{missing.sum():,} of {values.size:,}"
        notes.append(f"{count} values are missing, and are interpolated within their frames.")
    filled = values.copy()
    for row in np.flatnonzero(missing.any(axis=1)):
        given = ~missing[row]
        filled[row, ~given] = np.interp(x[~given], x[given], values[row, given], period=length)
    return filled


def _compare_ends(values: Array) -> list[str]:
    """The jump between the ends, against the changes between the positions next to them."""
    jump, left, right = (np.abs(values[:, k] - values[:, k - 1]).mean() for k in (0, 1, -1))
    if jump <= 1.5 * max(left, right) + 0.05 * values.mean():
        return []
    return [
        f"its two ends differ, by {jump:.3g} on average where the mean is {values.mean():.3g}. The world "
        "is a ring, so cells meet a cliff there. env.reflect=true adds the field's mirror image instead."
    ]


def _evened(x: Array, values: Array, length: float, notes: list[str]) -> Array:
    if np.abs(x / length * len(x) - np.arange(len(x))).max() <= _EVEN:
        return values
    gaps = np.diff(x, append=length)
    most = max(len(x), min(_FINEST * len(x), limits.PIECES // 2, 2 * limits.DATA_VALUES // len(values)))
    # A grid of the smallest gap is exact if the others are its multiples, as when columns are missing.
    multiples = gaps / gaps.min()
    exact = np.abs(multiples - multiples.round()).max() < 1e-6
    wanted = round(length / gaps.min()) if exact else math.ceil(4 * length / gaps.min())
    even = np.arange(min(wanted, most)) * length / min(wanted, most)
    lost = " That loses some detail between the closest ones." if even[1] > 1.001 * gaps.min() else ""
    notes.append(f"its {len(x):,} positions are uneven, and are interpolated onto {len(even):,}.{lost}")
    left = np.searchsorted(x, even, side="right") - 1
    share = (even - x[left]) / gaps[left]
    return np.asarray(values[:, left] * (1 - share) + values[:, (left + 1) % len(x)] * share)
