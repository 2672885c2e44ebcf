"""A whole optimization: replicates side by side, the pick of the best, and its fitness on fresh cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from chemoexp import limits
from chemoexp.base.arrays import Array
from chemoexp.base.errors import ConfigError
from chemoexp.base.seeds import Purpose, Stream
from chemoexp.base.threads import side_by_side
from chemoexp.model.optimizer import Optimizer
from chemoexp.model.response import Response
from chemoexp.model.space import Space
from chemoexp.model.strategy import Strategy, Values
from chemoexp.search.loop import Judge, run_search
from chemoexp.search.quotas import screening_trial, search_quota_doubts, search_trial
from chemoexp.search.screen import screen
from chemoexp.simulation.fitness import Fitness
from chemoexp.simulation.scorer import Scorer
from chemoexp.simulation.trial import Trial

Replicates = Annotated[int, Field(ge=1, le=limits.REPLICATES)]

DISAGREEMENT = 0.05
"""Replicates whose fitness differs by more than this share, beyond their noise, found different optima."""
PLATEAU = 0.02


@dataclass(frozen=True)
class Replicate:
    params: Response
    values: Values
    """The strategy's free parameters."""
    fitness: Fitness
    generations: int
    converged: bool
    on_bounds: dict[str, float]
    """The parameters that ended on a bound of the search, each with that bound."""
    screen_cells: int
    search_cells: int

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {"params": self.params.as_dict(), "fitness": self.fitness.as_dict()}


@dataclass(frozen=True)
class Optimum:
    """The best replicate's response, with its fitness on cells that played no part in choosing it."""

    params: Response
    fitness: Fitness
    best: int
    replicates: list[Replicate] = field(repr=False)
    trace: Array = field(repr=False, compare=False)
    """A row per generation: replicate, generation, fitness, the five parameters, and cells so far."""
    warnings: list[str] = field(repr=False)


@dataclass
class Evolution:
    trial: Trial
    strategy: Strategy
    optimizer: Optimizer
    replicates: int
    seed: int
    cells: int
    """For the final estimates."""
    progress: Callable[[str, float, float, str], None] = lambda row, done, total, note: None
    trace: list[tuple[float, ...]] = field(default_factory=list)

    @cached_property
    def space(self) -> Space:
        return Space(self.strategy, self.trial.field.unit)

    def check(self) -> None:
        """Raise ConfigError if the search cannot start."""
        self.trial.require_fitness()
        for corner in (0.0, 1.0):
            self.trial.require_finishable(self.space.params(np.full(self.space.dimension, corner)))
        values = self.strategy.values()
        for name, (low, high) in self.space.bounds.items():
            if self.optimizer.start == "given" and not low <= values[name] <= high:
                raise ConfigError(
                    f"optimizer.start=given, but strategy.params.{name}={values[name]:g} is outside the "
                    f"bounds [{low:g},{high:g}]. Change it, or move strategy.bounds.{name}."
                )

    def run(self, scorer: Scorer) -> Optimum:
        def one(number: int) -> Replicate:
            try:
                return self._replicate(scorer, number)
            except Exception:
                scorer.cancel.set()
                raise

        replicates = side_by_side(one, range(self.replicates), max(4, scorer.pool.workers))
        best = int(np.argmax([replicate.fitness.relative for replicate in replicates]))
        params, fitness = replicates[best].params, replicates[best].fitness
        if self.replicates > 1:
            fitness = self._score(scorer, params, Purpose.REPORT, "best replicate")
        warnings = [*self.trial.doubts(params), *fitness.warnings(), *self._doubts(replicates, best)]
        warnings += search_quota_doubts(self.trial)
        if self.optimizer.start != "screened" and replicates[best].converged:
            warnings += self._plateau_doubts(scorer, fitness)
        return Optimum(params, fitness, best, replicates, np.array(sorted(self.trace)), warnings)

    def _replicate(self, scorer: Scorer, number: int) -> Replicate:
        row, optimizer, short = f"replicate {number}", self.optimizer, self.trial.fitness.search_quota
        start, screen_cells = self._start(scorer, number, row)
        trial = search_trial(self.trial)
        judge = Judge(scorer, trial, self.space, Stream(self.seed, Purpose.SEARCH, number), bool(short))
        recent: list[float] = []

        def report(generation: int, fitness: float, best: Array) -> None:
            params = self.space.params(best).as_dict().values()
            self.trace.append((number, generation, fitness, *params, judge.cells))
            recent[:] = [*recent[-9:], fitness]
            expected = min(optimizer.max_generations, max(optimizer.window, generation * 1.05))
            note = f"generation {generation}, fitness {sum(recent) / len(recent):.3f}"
            self.progress(row, generation, expected + 1, note)

        rng = Stream(self.seed, Purpose.OPTIMIZER, number).generator()
        point, generations, converged = run_search(optimizer, judge, start, rng, report)
        values, params = self.space.values(point), self.space.params(point)
        # A lone replicate is not picked from among others, so its first fresh cells can be reported.
        fitness = self._score(scorer, params, Purpose.SELECT if self.replicates > 1 else Purpose.REPORT, row)
        on_bounds = self.space.on_bounds(values)
        return Replicate(
            params, values, fitness, generations, converged, on_bounds, screen_cells, judge.cells
        )

    def _start(self, scorer: Scorer, number: int, row: str) -> tuple[Array, int]:
        """The starting point, and the cells that it took to find."""
        if self.optimizer.start == "given":
            return self.space.point(self.strategy.values()), 0
        if self.optimizer.start == "paper":
            rng = Stream(self.seed, Purpose.START, number).generator()
            return self.space.draw(self.strategy.paper_start(self.trial.field.scales), rng), 0
        return self._screen(scorer, number, row)

    def _screen(self, scorer: Scorer, number: int, row: str) -> tuple[Array, int]:
        rng = Stream(self.seed, Purpose.START, number).generator()
        stream = Stream(self.seed, Purpose.SCREEN, number)
        judge = Judge(scorer, screening_trial(self.trial), self.space, stream, True, self.optimizer.thrift)
        self.progress(row, 0, 1, "screening")
        return screen(judge, rng, lambda share: self.progress(row, share, 1, "screening")), judge.cells

    def _score(self, scorer: Scorer, params: Response, purpose: Purpose, row: str) -> Fitness:
        def progress(done: int) -> None:
            self.progress(row, done, self.cells, "scoring on fresh cells")

        fitness = scorer.fitness(self.trial, params, Stream(self.seed, purpose), self.cells, progress)
        progress(self.cells)
        return fitness

    def _plateau_doubts(self, scorer: Scorer, fitness: Fitness) -> list[str]:
        """A local climb is flat on a plateau too, so its end is held against a screen of the whole box."""
        if fitness.se is None:
            return []
        point, _ = self._screen(scorer, self.replicates, "check")
        rival = self._score(scorer, self.space.params(point), Purpose.REPORT, "check")
        if rival.relative - fitness.relative <= PLATEAU * rival.relative + 2 * fitness.se:
            return []
        return [
            f"The search went flat at {fitness.relative:.3f}, but that is a plateau or a local optimum: "
            f"a screen of the whole box finds {rival.relative:.3f}. Use optimizer.start=screened, or a "
            "longer optimizer.window."
        ]

    def _doubts(self, replicates: list[Replicate], best: int) -> list[str]:
        found = []
        if replicates[best].fitness.relative == 0:
            return ["The search found no response that covers its costs. Lower cell.run_cost or tumble_cost."]
        if capped := sum(not replicate.converged for replicate in replicates):
            found.append(
                f"{capped} of {len(replicates)} replicates had not converged at "
                f"optimizer.max_generations={self.optimizer.max_generations}. Resume with a higher one."
            )
        for name, bound in replicates[best].on_bounds.items():
            found.append(
                f"The optimum has {name} on or near its bound of {bound:.3g}; see strategy.bounds.{name}."
            )
        top, low = replicates[best].fitness, min((r.fitness for r in replicates), key=lambda f: f.relative)
        if top.se and top.relative - low.relative > DISAGREEMENT * top.relative + 4 * top.se:
            found.append(
                f"The replicates disagree (fitness {low.relative:.3f} to {top.relative:.3f}), so there may "
                "be a better optimum still. Use more replicates."
            )
        return found
