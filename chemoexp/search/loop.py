"""The loop that every optimizer runs in, and its stopping rule."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.base.errors import ChemoexpError, ConfigError
from chemoexp.base.seeds import Stream
from chemoexp.model.optimizer import Optimizer, Proposal
from chemoexp.model.response import Response
from chemoexp.model.space import Space
from chemoexp.simulation.scorer import Scored, Scorer
from chemoexp.simulation.trial import Trial

HOPELESS_GENERATIONS = 5


class Judge:
    """Scores points of the cube, each call in new fields. A point with no valid response scores -inf."""

    def __init__(
        self,
        scorer: Scorer,
        trial: Trial,
        space: Space,
        stream: Stream,
        pool_cells: bool,
        thrift: float = 0.0,
    ) -> None:
        self.scorer, self.trial, self.space, self.pool_cells = scorer, trial, space, pool_cells
        self._stream, self._rounds, self._thrift = stream, 0, thrift
        self.cells = 0
        """Simulated so far."""

    def __call__(self, points: Array, cells: int) -> Scored:
        responses = [self._response(point) for point in points]
        valid = np.array([response is not None for response in responses])
        fitness, censored = np.full(len(points), -math.inf), np.ones(len(points))
        stream = self._stream._replace(generation=self._rounds)
        self._rounds += 1
        if candidates := [response for response in responses if response is not None]:
            scored = self.scorer.compare(
                self.trial, candidates, stream, cells, pool_cells=self.pool_cells, thrift=(self._thrift,) * 2
            )
            fitness[valid], censored[valid] = scored
            self.cells += cells * len(candidates)
        return Scored(np.where(np.isfinite(fitness), fitness, -math.inf), censored)

    def _response(self, point: Array) -> Response | None:
        try:
            return self.space.params(point) if np.isfinite(point).all() else None
        except (ConfigError, ArithmeticError):
            return None


class SearchEnd(NamedTuple):
    point: Array
    generations: int
    converged: bool


def is_flat(fitness: list[float], window: int, tolerance: float) -> bool:
    """Whether the last window's second half is no better than its first, within the tolerance.

    Comparing the means of halves averages out the noise of single generations.
    """
    if len(fitness) < window:
        return False
    half = window // 2
    before, after = math.fsum(fitness[-window : half - window]) / half, math.fsum(fitness[-half:]) / half
    return before > 0 and after <= before * (1 + tolerance)


def run_search(
    optimizer: Optimizer,
    judge: Judge,
    start: Array,
    rng: np.random.Generator,
    report: Callable[[int, float, Array], None],
) -> SearchEnd:
    """Run an optimizer until fitness is flat. `report` gets each generation's number, fitness and best point.

    The result is the mean of the best points over the flat window, which is less noisy than the last one.
    """
    search = optimizer.search(judge.space, start.copy(), rng)
    history: list[float] = []
    bests: list[Array] = []
    hopeless, proposal = 0, next(search, None)
    if proposal is None:
        raise ChemoexpError(f"optimizer={optimizer.name}: search() yielded nothing.")
    while True:
        points, best = _checked(proposal, optimizer, judge.space.dimension)
        fitness, censored = judge(points, judge.trial.fitness.cells)
        hopeless = hopeless + 1 if ((censored == 1) | np.isinf(fitness)).all() else 0
        if hopeless == min(HOPELESS_GENERATIONS, optimizer.max_generations):
            raise ChemoexpError(
                f"The search stopped at generation {len(history) + 1}: every candidate was censored or not "
                "finite. Raise fitness.time_budget or fitness.event_budget, lower the cell's costs, or move "
                "strategy.bounds."
            )
        history.append(_representative(points, best, fitness))
        bests.append(best)
        report(len(history), history[-1], best)
        if is_flat(history, optimizer.window, optimizer.tolerance):
            return SearchEnd(np.mean(bests[-optimizer.window :], axis=0), len(history), True)
        if len(history) == optimizer.max_generations:
            # It may still be climbing, so only its last tenth stands for it.
            return SearchEnd(np.mean(bests[-math.ceil(len(bests) / 10) :], axis=0), len(history), False)
        try:
            proposal = search.send(fitness)
        except StopIteration:
            last = points[np.argmax(fitness)] if len(history) == 1 else best
            return SearchEnd(last, len(history), True)


def _representative(points: Array, best: Array, fitness: Array) -> float:
    """The fitness of the optimizer's best point if that was scored, and else the generation's median."""
    finite = np.isfinite(fitness)
    same = (points == best).all(axis=1) & finite
    if same.any():
        return float(fitness[same][0])
    return float(np.median(fitness[finite])) if finite.any() else 0.0


def _checked(proposal: Proposal, optimizer: Optimizer, dimension: int) -> tuple[Array, Array]:
    try:
        points, best = (np.array(part, dtype=float) for part in proposal)
        valid = points.ndim == 2 and points.size and points.shape[1:] == best.shape == (dimension,)
    except (TypeError, ValueError):
        valid = False
    if not valid or not np.isfinite(best).all():
        raise ChemoexpError(
            f"optimizer={optimizer.name}: search() must yield Proposal(candidates, best), with candidates of "
            f"shape (n, {dimension}) and a finite best of shape ({dimension},)."
        )
    return np.clip(points, 0.0, 1.0), np.clip(best, 0.0, 1.0)
