"""Turns an environment into the plain arrays that the kernels read.

The ring is cut into equal pieces, and within an epoch the field on a piece is a cubic in the position u
(from 0 to 1) along it. The cubic's coefficients are linear in that epoch's weights.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chemoexp import limits
from chemoexp.base.arrays import Array
from chemoexp.base.errors import ConfigError
from chemoexp.model.environment import Environment, Epochs, Scales
from chemoexp.model.rescaled import in_its_units

PAPER_MEAN = 0.132
"""Mean concentration of the paper's field, against which other units of concentration are scaled."""

# Gauss-Lobatto points. They include both ends, so neighbouring pieces meet.
_NODES = np.array([0.0, 0.5 - 0.5 / math.sqrt(5), 0.5 + 0.5 / math.sqrt(5), 1.0])
_LINEAR = np.array([[0.0, 0, 0, 0], [1, -1, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
_BLOCK_VALUES = 2**16
_BLOCK_EPOCHS = 2048
_CACHED_VALUES = 2**23


def _cubic_through(nodes: ArrayLike) -> Array:
    """Row k: the coefficients of the cubic that is 1 at node k and 0 at the others."""
    return np.ascontiguousarray(np.linalg.inv(np.vander(np.asarray(nodes), 4, increasing=True)).T, float)


class Block(NamedTuple):
    """Consecutive epochs of one realisation."""

    weights: Array
    ends: Array


class Field:
    """An environment, tabulated with `resolution` pieces per smallest length scale.

    Piece j's coefficients are Σ_k weights[j × stride + offset + k] × table[j, k]. With a stride, the
    basis is local: all pieces share table[0], and the index wraps around.
    """

    def __init__(self, env: Environment, resolution: int = 6) -> None:
        self.env = env = in_its_units(env)
        self.scales = _checked_scales(env)
        self.length = self.scales.length
        # An even number, so that the middle of the ring is an edge too.
        self.pieces = 2 * math.ceil(resolution * self.length / self.scales.feature / 2 - 1e-9)
        self._limit(self.pieces, limits.PIECES, "pieces")
        self._formula_blocks: dict[int, Array] = {}
        self.table = env.scale * self._tabulate()
        self._cycle = self._one_cycle() if self.scales.period or self.scales.static else None
        self.mean = env.scale * self.scales.mean if self.scales.mean else self.cycle_mean()
        self.unit = env.scale * self.scales.unit if self.scales.unit else self.mean / PAPER_MEAN

    @property
    def piece_length(self) -> float:
        return self.length / self.pieces

    def blocks(self, rng: np.random.Generator) -> Iterator[Block]:
        """One realisation from t = 0 on. It goes on for ever, or its last epoch does."""
        if self._cycle is None:
            return self._read(rng)
        return iter([self._cycle]) if self.scales.static else self._repeat(self._cycle)

    def values(self, weights: Array, x: ArrayLike) -> Array:
        """c for each row of weights (rows) and each position (columns), as the kernels see it."""
        position = np.asarray(x, dtype=float) % self.length / self.piece_length
        piece = np.minimum(position.astype(int), self.pieces - 1)
        powers = np.vander(position - piece, 4, increasing=True)
        if self.stride:
            columns = (piece[:, None] * self.stride + self.offset + np.arange(4)) % self.columns
            raw = np.einsum("exk,xk->ex", weights[:, columns], powers @ self.table[0].T)
        else:
            raw = weights @ np.einsum("xkn,xn->kx", self.table[piece], powers)
        return np.asarray(np.maximum(raw, 0.0))

    def sample(self, rng: np.random.Generator, x: ArrayLike, times: ArrayLike) -> Array:
        """One realisation at increasing times (rows) and at positions (columns)."""
        times = np.asarray(times, dtype=float)
        parts, done = [], 0
        for block in self.blocks(rng):
            upto = int(np.searchsorted(times, block.ends[-1]))
            if upto > done:
                epochs = np.searchsorted(block.ends, times[done:upto], side="right")
                parts.append(self.values(block.weights[epochs], x))
                done = upto
            if done == len(times):
                break
        return np.concatenate(parts)

    def _tabulate(self) -> Array:
        x = (np.arange(self.pieces)[:, None] + _NODES) * self.piece_length
        if self.env.defines("concentration"):
            self._x = x[:, :3].ravel()
            self.stride, self.offset, self.columns = 3, 0, self._x.size
            return _cubic_through(_NODES)[None]
        if self.env.defines("basis"):
            self.stride, self.offset = 0, 0
            self.columns = self._matrix(self.env.basis(x[0]), "basis", rows=4).shape[1]
            self._limit(self.pieces * self.columns, limits.TABLE_ENTRIES, "pieces × basis functions")
            basis = self._matrix(self.env.basis(x.ravel()), "basis", rows=x.size).reshape(*x.shape, -1)
            return np.ascontiguousarray(basis.transpose(0, 2, 1) @ _cubic_through(_NODES))
        first: ArrayLike | Epochs = next(iter(self.env.weights(np.random.default_rng(0))), [])
        grid = self._matrix(first.weights if isinstance(first, Epochs) else first, "weights")
        self.stride, self.offset = 1, -1
        self.pieces = self.columns = grid.shape[1]
        self._limit(self.pieces, limits.PIECES, "grid points")
        return (_LINEAR if self.env.grid_interpolation == "linear" else _cubic_through([-1, 0, 1, 2]))[None]

    def _read(self, rng: np.random.Generator) -> Iterator[Block]:
        source = self._formula() if self.env.defines("concentration") else self.env.weights(rng)
        # Even epochs are counted, not summed, so that their ends do not depend on the size of the blocks.
        origin, count, epoch = 0.0, 0, self.scales.epoch_length
        weights = None
        for item in source:
            weights = self._matrix(item.weights if isinstance(item, Epochs) else item, "weights")
            if weights.shape[1] != self.columns:
                raise self._fault(f"weights() gave {weights.shape[1]} columns, not {self.columns}")
            if isinstance(item, Epochs):
                durations = np.asarray(item.durations, dtype=float)
                if durations.shape != weights.shape[:1] or not (durations > 0).all():
                    raise self._fault("Epochs needs one positive duration for each row of weights")
                ends = np.cumsum(np.r_[origin + (count and count * epoch), durations])[1:]
                origin, count = ends[-1], 0
            else:
                ends = origin + epoch * np.arange(count + 1.0, count + len(weights) + 1)
                count += len(weights)
            yield Block(weights, ends)
        if weights is None:
            raise self._fault("weights() yielded nothing")
        yield Block(weights[-1:], np.array([math.inf]))

    def _formula(self) -> Iterator[Array]:
        """`concentration` in the middle of each epoch. All cells see the same, so blocks are kept."""
        rows, epoch = max(1, min(_BLOCK_EPOCHS, _BLOCK_VALUES // self.columns)), self.scales.epoch_length
        for index in itertools.count():
            block = self._formula_blocks.get(index)
            if block is None:
                t = np.zeros(1) if self.scales.static else (index * rows + np.arange(rows) + 0.5) * epoch
                block = self.formula(self._x, t)
                if (index + 1) * block.size <= _CACHED_VALUES:
                    self._formula_blocks[index] = block
            yield block

    def formula(self, x: Array, t: Array) -> Array:
        """The environment's own `concentration`, with times as rows."""
        values = np.asarray(self.env.concentration(x[None, :], t[:, None]))
        try:
            values = np.broadcast_to(values, (len(t), len(x)))
        except ValueError:
            raise self._fault(f"concentration() gave shape {values.shape}, not {(len(t), len(x))}") from None
        return self._matrix(values, "concentration")

    def _one_cycle(self) -> Block:
        period = self.scales.period or math.inf
        blocks, size = [], 0
        for block in self._read(np.random.default_rng(0)):
            if self.scales.static:
                return Block(block.weights[:1].copy(), np.array([math.inf]))
            keep = int(np.searchsorted(block.ends, period * (1 - 1e-12))) + 1
            blocks.append(Block(block.weights[:keep].copy(), block.ends[:keep]))
            size += blocks[-1].weights.size
            self._limit(size, 4 * _CACHED_VALUES, "values in one period")
            if keep <= len(block.ends):
                break
        self._formula_blocks.clear()
        weights, ends = (np.concatenate(part) for part in zip(*blocks, strict=True))
        ends[-1] = period
        return Block(weights, ends)

    @staticmethod
    def _repeat(cycle: Block) -> Iterator[Block]:
        copies = max(1, min(_BLOCK_EPOCHS // len(cycle.ends), _BLOCK_VALUES // cycle.weights.size))
        weights = np.tile(cycle.weights, (copies, 1)) if copies > 1 else cycle.weights
        for first in itertools.count(0, copies):
            starts = (first + np.arange(copies)) * cycle.ends[-1]
            yield Block(weights, (starts[:, None] + cycle.ends).ravel())

    def cycle_mean(self) -> float:
        if self._cycle is None:
            raise self._fault("scales() must give mean, unless it gives period or static=True")
        x = (np.arange(8 * self.pieces) + 0.5) * self.piece_length / 8
        chunks = min(len(self._cycle.ends), 1 + len(self._cycle.ends) * len(x) // 2**20)
        means = [self.values(rows, x).mean(axis=1) for rows in np.array_split(self._cycle.weights, chunks)]
        durations = None if self.scales.static else np.diff(self._cycle.ends, prepend=0.0)
        mean = float(np.average(np.concatenate(means), weights=durations))
        if mean <= 0:
            raise self._fault("the concentration is zero everywhere")
        return mean

    def _matrix(self, values: ArrayLike, method: str, rows: int | None = None) -> Array:
        matrix = np.require(np.atleast_2d(values), float, ["C", "W"])
        if matrix.ndim != 2 or not matrix.size or rows not in (None, len(matrix)):
            raise self._fault(f"{method}() gave shape {matrix.shape}, not ({rows or 'epochs'}, K)")
        if not np.isfinite(matrix).all():
            raise self._fault(f"{method}() gave a value that is not finite")
        return matrix

    def _limit(self, size: int, limit: int, what: str) -> None:
        if size > limit:
            raise self._fault(f"it needs {size:,} {what}, and the limit is {limit:,}. Make it coarser")

    def _fault(self, problem: str) -> ConfigError:
        return ConfigError(f"env={self.env.name}: {problem}.")


def _checked_scales(env: Environment) -> Scales:
    if not env.defines("scales") or env.defines("concentration") == env.defines("weights"):
        raise ConfigError(f"env={env.name} must define scales(), and either concentration() or weights().")
    try:
        return env.scales()
    except ConfigError:
        raise
    except ValueError as error:
        raise ConfigError(f"env={env.name}: {error}.") from None
