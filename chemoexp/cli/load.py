"""`load=FOLDER`: a finished job's strategy and parameters, as overrides for a new one."""

import json
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.types import Override

from chemoexp.cli.compose import Composer
from chemoexp.cli.overrides import key_of, parse
from chemoexp.errors import ConfigError
from chemoexp.storage.folders import FINISHED, JobFolder, SweepFolder, open_folder
from chemoexp.strategy import Strategy


def loaded_overrides(composer: Composer, overrides: Sequence[Override]) -> list[Override]:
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
