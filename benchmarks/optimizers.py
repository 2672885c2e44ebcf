"""Compares the optimizers at T = 1e3, L = 50. docs/reference/optimizers.md holds the figures.

python benchmarks/optimizers.py seeds    how often one CMA-ES search ends within 2% of the best known fitness
python benchmarks/optimizers.py cells    the cells that each optimizer and start needs to get there
python benchmarks/optimizers.py errors   how far repeated searches end from the optimum, against their errors
"""

import argparse
import itertools
import warnings
from typing import Literal

import numpy as np

import chemoexp as cx
from chemoexp.model.response import Response, linear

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
        if cx.evaluate(linear(params), cells=10, seed=1000).relative < 0.95 * self.target:
            return False
        return cx.evaluate(linear(params), cells=200, seed=1001).relative >= self.target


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


def errors(strategy: str, name: str, count: int, T: float) -> None:
    env, fitness = cx.make_env(T=T), cx.FitnessSettings(search_quota="auto", cells=4)
    ends = [
        cx.optimize(strategy, env, name, replicates=1, seed=seed, cells=100, fitness=fitness)
        for seed in range(count)
    ]
    # All in the same fields. The best of them, picked in other fields, stands for the optimum.
    picked, scored = (
        np.array([cx.evaluate(end.params, env, cells=200, seed=seed).relative for end in ends])
        for seed in (count, count + 1)
    )
    best = (picked.mean() + scored.mean()) / 2 + scored[picked.argmax()] - scored.mean()
    short, claimed = best - (picked + scored) / 2, np.array([end.search_se for end in ends])
    off = np.array([(end.fitness.relative - best) / (end.total_se or np.nan) for end in ends])
    print(
        f"{strategy} {name} T={T:g}: shortfall {rms(short) / best:.2%}, claimed {rms(claimed) / best:.2%}; "
        f"{(abs(off) < 2).sum()} of {count} are within 2 total_se of {best:.3f}, {rms(off):.2f} on average",
        flush=True,
    )


def rms(values: cx.Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measure", choices=["seeds", "cells", "errors"])
    parser.add_argument("--strategies", nargs="+", choices=list(BEST_KNOWN), default=list(BEST_KNOWN))
    parser.add_argument("--optimizers", nargs="+", default=["cmaes", "differential_evolution", "metropolis"])
    parser.add_argument("--starts", nargs="+", default=["screened", "paper"])
    parser.add_argument("--seeds", type=int, help="3 for cells, and else 10")
    parser.add_argument("--T", type=float, default=1e3, help="for errors")
    given = parser.parse_args()
    warnings.simplefilter("ignore", cx.ChemoexpWarning)
    for strategy in given.strategies:
        if given.measure == "seeds":
            seeds(strategy, given.seeds or 10)
        elif given.measure == "errors":
            for name in given.optimizers:
                errors(strategy, name, given.seeds or 10, given.T)
        else:
            for start, name in itertools.product(given.starts, given.optimizers):
                cells(strategy, name, start, given.seeds or 3)


if __name__ == "__main__":
    main()
