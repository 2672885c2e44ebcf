"""From a function's arguments to the job that the shell would run."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from chemoexp.api.options import chosen, make_engine, require
from chemoexp.api.responses import ResponseLike, as_strategy, in_units, known_units
from chemoexp.base.errors import ChemoexpWarning
from chemoexp.base.settings import converted, made, units_of
from chemoexp.base.units import LAB
from chemoexp.model.cell import Cell
from chemoexp.model.environment import Environment
from chemoexp.model.optimizer import Optimizer
from chemoexp.simulation.engine.options import Engine
from chemoexp.simulation.field_checks import diagnose
from chemoexp.simulation.fitness import FitnessSettings
from chemoexp.tasks.task import Job, Task

ENGINE = "auto"


def prepared(
    kind: type[Task],
    settings: dict[str, Any],
    response: ResponseLike,
    env: Environment | str = "stochastic",
    cell: Cell | None = None,
    engine: Engine | str = ENGINE,
    fitness: FitnessSettings | None = None,
    seed: int = 0,
    optimizer: Optimizer | str = "metropolis",
    replicates: int = 1,
) -> tuple[Job, list[str]]:
    """The job, checked, and the reasons to doubt it. If one part is in lab units, all are converted."""
    parts: dict[str, Any] = {
        "env": chosen(Environment, env),
        "cell": cell or Cell(),
        "engine": make_engine(engine) if isinstance(engine, str) else engine,
        "fitness": fitness or FitnessSettings(),
        "optimizer": chosen(Optimizer, optimizer),
    }
    for name, needed in (("engine", Engine), ("cell", Cell), ("fitness", FitnessSettings)):
        require(name, parts[name], needed)
    source = as_strategy(response)
    in_lab = LAB in (*map(units_of, parts.values()), known_units(source))
    task = made(kind, settings, LAB) if in_lab and "units" not in settings else kind(**settings)
    units = units_of(task)
    strategy, doubts = in_units(source, units)
    parts = {name: converted(part, units) for name, part in parts.items()}
    job = Job(task=task, strategy=strategy, replicates=replicates, seed=seed, **parts)
    doubts += [*task.prepare(job), *task.warnings()]
    for name in ("env", "strategy", "optimizer", "engine"):
        doubts += getattr(job, name).warnings() if name in task.uses else []
    doubts += diagnose(job.trial.field) if "env" in task.uses else []
    warn(doubts)
    return job, doubts


def warn(messages: Iterable[str]) -> None:
    """From the line of the user's that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, ChemoexpWarning, stacklevel=level)
