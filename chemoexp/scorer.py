"""Scores candidates in shared fields, on a pool, and never twice."""

import hashlib
import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chemoexp.engine.records import CENSORED, Records
from chemoexp.errors import Stopped
from chemoexp.fitness import OUTCOME, Fitness, pooled, scores
from chemoexp.ledger import Ledger
from chemoexp.model import Array, Params
from chemoexp.pool import Pool
from chemoexp.seeds import Stream
from chemoexp.trial import Trial


class Scored(NamedTuple):
    fitness: Array
    censored: Array
    """The share of each candidate's cells that were censored."""


class Scorer:
    def __init__(self, pool: Pool, ledger: Ledger | None = None) -> None:
        self.pool = pool
        self.ledger = ledger or Ledger()
        self.cancel = threading.Event()
        """Set to stop this scorer's users, and no one else on the pool."""

    def fitness(
        self,
        trial: Trial,
        params: Params,
        stream: Stream,
        cells: int,
        progress: Callable[[int], None] = lambda done: None,
    ) -> Fitness:
        """The fitness of one response, with each cell's outcome."""
        name, known = self._open([params], stream, cells)
        outcomes = self._outcomes(trial, [params], stream, cells, name, known, progress)
        return Fitness.of(outcomes[:, 0], trial.field.mean)

    def compare(
        self, trial: Trial, candidates: Sequence[Params], stream: Stream, cells: int, *, pool_cells: bool
    ) -> Scored:
        """The fitness of several responses in the same fields: pooled, or the mean over cells."""
        name, known = self._open(candidates, stream, cells)
        final = known.get("final")
        if final is None:
            outcomes = self._outcomes(trial, candidates, stream, cells, name, known, lambda done: None)
            mean = trial.field.mean
            fitness = pooled(outcomes, mean) if pool_cells else scores(outcomes, mean).mean(axis=0)
            final = [fitness.tolist(), (outcomes["fate"] == CENSORED).mean(axis=0).tolist()]
            self.ledger.settle(name, final)
        return Scored(np.array(final[0]), np.array(final[1]))

    def _open(self, candidates: Sequence[Params], stream: Stream, cells: int) -> tuple[str, dict[str, Any]]:
        if self.cancel.is_set():
            raise Stopped
        self.pool.check()
        # Rounded, so that a checkpoint also opens on a machine whose last digits differ.
        rounded = [f"{value:.6e}" for params in candidates for value in vars(params).values()]
        digest = hashlib.blake2b(f"{rounded} {cells}".encode(), digest_size=6)
        name = f"{stream.purpose.name.lower()}/{stream.replicate}/{stream.generation}"
        if stream.purpose.scores_optima:
            # A search that is resumed with a higher cap comes here with another optimum.
            name += f"/{digest.hexdigest()}"
        return name, self.ledger.open(name, digest.hexdigest())

    def _outcomes(
        self,
        trial: Trial,
        candidates: Sequence[Params],
        stream: Stream,
        cells: int,
        name: str,
        known: dict[str, Any],
        progress: Callable[[int], None],
    ) -> Records:
        """Outcomes by field (rows) and candidate (columns)."""
        outcomes, missing = np.zeros((cells, len(candidates)), OUTCOME), []
        for index in range(cells):
            if str(index) in known:
                outcomes[index] = [tuple(row) for row in known[str(index)]]
            else:
                missing.append(index)
        # With fewer fields than workers, the candidates are split too. That changes no number.
        size = math.ceil(len(candidates) / math.ceil(self.pool.workers / max(1, len(missing))))
        starts = range(0, len(candidates), size)
        units = [(index, start, start + size) for index in missing for start in starts]
        parts_left, done = dict.fromkeys(missing, len(starts)), cells - len(missing)
        for number, result in self.pool.map(partial(_run_unit, trial, candidates, stream), units):
            index, start, end = units[number]
            outcomes[index, start:end] = result
            parts_left[index] -= 1
            if not parts_left[index]:
                self.ledger.add(name, str(index), outcomes[index].tolist())
                done += 1
                progress(done)
        return outcomes


def _run_unit(
    trial: Trial, candidates: Sequence[Params], stream: Stream, unit: tuple[int, int, int]
) -> Records:
    index, start, end = unit
    return trial.run(candidates[start:end], stream, index)
