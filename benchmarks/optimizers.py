"""Compares the optimizers at T = 1e3, L = 50. docs/optimizers.md holds the figures.

python benchmarks/optimizers.py seeds    how often one CMA-ES search ends within 2% of the best known fitness
python benchmarks/optimizers.py cells    the cells that each optimizer and start needs to get there
"""

import argparse
import itertools
import warnings
from typing import Literal

import numpy as np

import chemoexp as cx
from chemoexp.model.response import Response

# From CMA-ES on an independent prototype of the engine, each with a standard error of about 0.01.
BEST_KNOWN = {"inverted": 2.595, "speculator": 3.023, "adaptive": 3.453}
NEAR = 0.98


class Watched(cx.Optimizer):
    """Runs another optimizer, and ends as soon as its best point is near the optimum on fresh cells."""

    inner: str
    target: float

    def search(self, space: cx.Space, start: cx.Array, rng: np.random.Generator) -> cx.Search:
        search = cx.make_optimizer(self.inner, start=self.start).search(space, start, rng)
        proposal, generation, due = next(search), 0, 0.0
        while True:
            fitness = yield proposal
            generation += 1
            if generation >= due:
                due = 1.25 * generation + 1
                if self._is_near(space.params(proposal.best)):
                    return
            proposal = search.send(fitness)

    def _is_near(self, params: Response) -> bool:
        """A few cells rule out most points cheaply."""
        if cx.evaluate(params, cells=10, seed=1000).relative < 0.95 * self.target:
            return False
        return cx.evaluate(params, cells=200, seed=1001).relative >= self.target


def seeds(strategy: str, count: int) -> None:
    near = 0
    for seed in range(count):
        fitness = cx.optimize(strategy, optimizer="cmaes", replicates=1, seed=seed).fitness.relative
        share = fitness / BEST_KNOWN[strategy]
        near += share >= NEAR
        print(f"{strategy}, seed {seed}: {share:.1%}; {near} of {seed + 1} are within 2%", flush=True)


def cells(strategy: str, name: str, start: Literal["screened", "paper"], count: int) -> None:
    inner, fitness = cx.make_optimizer(name), cx.FitnessSettings(search_quota="auto")
    # The window is never full, so only the target or the cap ends the search.
    watched = Watched(
        inner=name,
        start=start,
        thrift=inner.thrift,
        target=NEAR * BEST_KNOWN[strategy],
        max_generations=inner.max_generations,
        window=inner.max_generations + 1,
    )
    needed = []
    for seed in range(count):
        optimum = cx.optimize(strategy, optimizer=watched, replicates=1, seed=seed, cells=1, fitness=fitness)
        (end,) = optimum.replicates
        needed.append(f"{'' if end.converged else 'over '}{end.screen_cells + end.search_cells}")
    print(f"{strategy} {name} start={start}: {', '.join(needed)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measure", choices=["seeds", "cells"])
    parser.add_argument("--strategies", nargs="+", choices=list(BEST_KNOWN), default=list(BEST_KNOWN))
    parser.add_argument("--optimizers", nargs="+", default=["cmaes", "differential_evolution", "metropolis"])
    parser.add_argument("--starts", nargs="+", default=["screened", "paper"])
    parser.add_argument("--seeds", type=int, help="10 for seeds and 3 for cells")
    given = parser.parse_args()
    warnings.simplefilter("ignore", cx.ChemoexpWarning)
    for strategy in given.strategies:
        if given.measure == "seeds":
            seeds(strategy, given.seeds or 10)
        else:
            for start, name in itertools.product(given.starts, given.optimizers):
                cells(strategy, name, start, given.seeds or 3)


if __name__ == "__main__":
    main()
