"""`load=FOLDER`: a finished job's strategy and parameters, as overrides for a new one."""

import json
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.types import Override

from chemoexp.base.errors import ConfigError
from chemoexp.cli.compose import Composer
from chemoexp.cli.overrides import key_of, parse
from chemoexp.files.config import flatten
from chemoexp.files.folders import FINISHED, JobFolder, SweepFolder, open_folder
from chemoexp.model.strategy import Strategy


def with_loaded(composer: Composer, typed: Sequence[Override]) -> list[Override]:
    """The typed overrides, after those that `load` stands for. What is typed wins."""
    taken = {key_of(override) for override in typed}
    for override in typed:
        if isinstance(value := override.value(), dict):
            taken |= set(flatten({key_of(override): value}))
    return [*(each for each in _loaded(composer, typed) if key_of(each) not in taken), *typed]


def _loaded(composer: Composer, overrides: Sequence[Override]) -> list[Override]:
    typed = {key_of(override): override.value() for override in overrides}
    path = typed["load"] if "load" in typed else composer.skeleton(overrides).get("load")
    if path is None or typed.get("task") == "report":
        return []
    job = _finished_job(Path(str(path)))
    strategy, result = job.record()["config"]["strategy"], job.result()
    if not isinstance(result.get("params"), dict):
        raise ConfigError(f"load={path}: that is a task={result['task']} job, which has no parameters.")
    texts = ["optimizer.start=given"]
    if typed.get("strategy", strategy["name"]) == strategy["name"]:
        own = {key: value for key, value in strategy.items() if key not in ("name", *Strategy.model_fields)}
        texts += [f"strategy={strategy['name']}", *(f"strategy.{k}={json.dumps(v)}" for k, v in own.items())]
        values = result.get("values") or result["params"]
        # A strategy may read a parameter that is neither free nor tied to another, as blind does τ.
        if "tau" not in values and strategy["params"].get("tau") == result["params"]["tau"]:
            values = values | {"tau": result["params"]["tau"]}
    else:
        # All five, so that the other strategy refuses a response that breaks its constraint.
        values = result["params"]
    return parse([*texts, *(f"strategy.params.{name}={value!r}" for name, value in values.items())])


def _finished_job(path: Path) -> JobFolder:
    folder = open_folder(path, "load")
    if isinstance(folder, SweepFolder):
        jobs = folder.jobs()
        if len(jobs) != 1:
            raise ConfigError(
                f"load={path}: that is a sweep of {len(jobs)} jobs. Give one of them, such as {jobs[0].path}."
            )
        folder = jobs[0]
    if (status := folder.record()["status"]) != FINISHED:
        raise ConfigError(f"load={path}: that job is {status}. Finish it with resume={path}.")
    return folder
