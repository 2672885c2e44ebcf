"""Evaluate and optimize from Python, with no Hydra, MLflow or files."""

import warnings
from typing import Any, ClassVar, TypeVar, cast

from chemoexp.base.errors import ChemoexpWarning as ChemoexpWarning
from chemoexp.base.errors import ConfigError, suggest
from chemoexp.base.pool import Pool, Workers
from chemoexp.base.seeds import Seed, Stream
from chemoexp.base.settings import Option, Settings
from chemoexp.discovery.registry import Registry
from chemoexp.model.cell import Cell
from chemoexp.model.environment import Environment
from chemoexp.model.optimizer import Optimizer
from chemoexp.model.response import Params
from chemoexp.model.strategy import Strategy
from chemoexp.search.evolution import Evolution, Optimum, Replicates
from chemoexp.search.quotas import quota_doubts
from chemoexp.simulation.engine.options import ENGINES, Engine
from chemoexp.simulation.field_checks import diagnose
from chemoexp.simulation.fitness import FINAL_CELLS, Cells, Fitness, FitnessSettings
from chemoexp.simulation.scorer import Scorer
from chemoexp.simulation.trial import Trial
from chemoexp.simulation.unit_checks import unit_doubts

Kind = TypeVar("Kind", bound=Option)


class _Arguments(Settings):
    group: ClassVar[str] = ""

    cells: Cells
    seed: Seed
    n_jobs: Workers | None
    replicates: Replicates = 1


def make_env(name: str = "stochastic", /, **settings: Any) -> Environment:
    """The environment that `env=NAME` would choose, plugins included."""
    return _make(Environment, name, settings)


def make_strategy(name: str, /, **settings: Any) -> Strategy:
    """A strategy, with any of `params`, `fixed` and `bounds`."""
    return _make(Strategy, name, settings)


def make_optimizer(name: str, /, **settings: Any) -> Optimizer:
    return _make(Optimizer, name, settings)


def make_engine(name: str, /, **settings: Any) -> Engine:
    if name not in ENGINES:
        raise ConfigError(f"engine={name} is not an option. {suggest(name, ENGINES)}")
    return ENGINES[name](**settings)


def evaluate(
    response: Params | Strategy | str,
    env: Environment | str = "stochastic",
    *,
    cells: int = FINAL_CELLS,
    seed: int = 0,
    cell: Cell | None = None,
    engine: Engine | str = "event",
    fitness: FitnessSettings | None = None,
    n_jobs: int | None = None,
) -> Fitness:
    """The relative fitness of a response. It equals that of `task=evaluate` with the same settings."""
    given = _Arguments(cells=cells, seed=seed, n_jobs=n_jobs)
    chosen = response if isinstance(response, Params) else _chosen(Strategy, response)
    params = chosen if isinstance(chosen, Params) else chosen.given()
    trial = _trial(env, cell, engine, fitness)
    trial.require_finishable(params)
    if isinstance(chosen, Strategy):
        _warn(unit_doubts(trial.field, chosen))
    _warn(trial.doubts(params))
    with Pool(given.n_jobs) as pool:
        result = Scorer(pool).fitness(trial, params, Stream(given.seed), given.cells)
    _warn(result.warnings())
    return result


def optimize(
    strategy: Strategy | str,
    env: Environment | str = "stochastic",
    optimizer: Optimizer | str = "metropolis",
    *,
    replicates: int = 3,
    cells: int = FINAL_CELLS,
    seed: int = 0,
    cell: Cell | None = None,
    engine: Engine | str = "event",
    fitness: FitnessSettings | None = None,
    n_jobs: int | None = None,
) -> Optimum:
    """Evolve a response. It equals that of `task=optimize` with the same settings."""
    given = _Arguments(cells=cells, seed=seed, n_jobs=n_jobs, replicates=replicates)
    trial, strategy = _trial(env, cell, engine, fitness), _chosen(Strategy, strategy)
    optimizer = _chosen(Optimizer, optimizer)
    evolution = Evolution(trial, strategy, optimizer, given.replicates, given.seed, given.cells)
    evolution.check()
    with Pool(given.n_jobs) as pool:
        optimum = evolution.run(Scorer(pool))
    _warn(optimum.warnings)
    return optimum


def _make(kind: type[Kind], name: str, settings: dict[str, Any]) -> Kind:
    return cast(Kind, Registry().find(kind.group, name).option(**settings))


def _chosen(kind: type[Kind], option: Kind | str) -> Kind:
    chosen = _make(kind, option, {}) if isinstance(option, str) else option
    _require(kind.group, chosen, kind)
    return chosen


def _require(argument: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise ConfigError(f"{argument} must be an instance of {kind.__name__}, not {value!r}.")


def _trial(
    env: Environment | str, cell: Cell | None, engine: Engine | str, fitness: FitnessSettings | None
) -> Trial:
    engine = make_engine(engine) if isinstance(engine, str) else engine
    cell, fitness = cell or Cell(), fitness or FitnessSettings()
    _require("engine", engine, Engine)
    _require("cell", cell, Cell)
    _require("fitness", fitness, FitnessSettings)
    trial = Trial(_chosen(Environment, env), cell, engine, fitness)
    trial.require_fitness()
    _warn([*trial.env.warnings(), *diagnose(trial.field), *quota_doubts(trial)], depth=4)
    return trial


def _warn(messages: list[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, ChemoexpWarning, stacklevel=depth)
