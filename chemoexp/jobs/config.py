"""From a composed config, which is a plain dict, to validated objects and back."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from chemoexp.engine.options import ENGINES
from chemoexp.errors import ChemoexpError, ConfigError, describe, suggest
from chemoexp.fitness import FitnessSettings
from chemoexp.model import Cell
from chemoexp.parallel import PARALLELS, Parallel
from chemoexp.registry import KINDS, Registry, blame
from chemoexp.search.evolution import Replicates
from chemoexp.seeds import Seed
from chemoexp.settings import Option, Settings
from chemoexp.task import Job
from chemoexp.tasks import all_tasks
from chemoexp.tracking.settings import TrackingSettings

Config = dict[str, Any]

GROUPS = ("task", "env", "strategy", "optimizer", "engine", "parallel")
SECTIONS: dict[str, type[Settings]] = {"cell": Cell, "fitness": FitnessSettings, "tracking": TrackingSettings}


class TopLevel(Settings):
    replicates: Replicates = 3
    """Independent searches in `task=optimize`."""
    seed: Seed = 0
    """Every random number derives from it."""
    load: str | None = None
    """A finished job's folder, whose strategy and parameters this job uses."""
    resume: str | None = None
    """The folder of an interrupted job or sweep."""
    plots: bool = True
    """Draw the pictures."""


@dataclass(frozen=True)
class Setup:
    """A job, and how to run it."""

    job: Job
    parallel: Parallel
    tracking: TrackingSettings
    plots: bool
    config: Config
    """With every value as validated, so that 1e4 and 10000 are one."""


def options(group: str, registry: Registry) -> Mapping[str, type[Option]]:
    if group in KINDS:
        return {name: found[0].option for name, found in registry.plugins[group].items()}
    return all_tasks() if group == "task" else ENGINES if group == "engine" else PARALLELS


def find_option(group: str, name: str, registry: Registry) -> type[Option]:
    if group in KINDS:
        return registry.find(group, name).option
    known = options(group, registry)
    if name not in known:
        raise ConfigError(f"{group}={name} is not an option. {suggest(name, known)}")
    return known[name]


def base_config() -> Config:
    """The defaults of everything outside the groups."""
    return {name: section.defaults() for name, section in SECTIONS.items()} | TopLevel.defaults()


def build(config: Config, registry: Registry) -> Setup:
    """Validate a config. The ConfigError lists every fault."""
    parts: dict[str, Any] = {}
    faults = []
    for name in (*GROUPS, *SECTIONS, ""):
        try:
            with blaming(name):
                parts[name] = _build_part(name, config, registry)
        except ConfigError as error:
            faults.append(str(error))
    if faults:
        raise ConfigError("\n".join(faults))
    top = parts.pop("").model_dump(exclude={"resume"})
    validated = {
        name: ({"name": part.name} if name in GROUPS else {}) | part.model_dump(mode="json")
        for name, part in parts.items()
    }
    job = Job(**{field.name: (parts | top)[field.name] for field in fields(Job)})
    return Setup(job, parts["parallel"], parts["tracking"], top["plots"], validated | top)


def _build_part(name: str, config: Config, registry: Registry) -> Any:
    if not name:
        return TopLevel(**{key: value for key, value in config.items() if key not in (*GROUPS, *SECTIONS)})
    values = config.get(name)
    if name in SECTIONS:
        if not isinstance(values, dict):
            example = next(iter(SECTIONS[name].model_fields))
            raise ConfigError(f"{name} holds settings. Set one of them, such as {name}.{example}=…")
        return SECTIONS[name](**values)
    if not isinstance(values, dict) or "name" not in values:
        raise ConfigError(f"{name} needs an option. {suggest('', options(name, registry))}")
    option = find_option(name, str(values["name"]), registry)
    return option(**{key: value for key, value in values.items() if key != "name"})


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Turn an error in a plugin's code into a message that says where it arose."""
    try:
        yield
    except ChemoexpError:
        raise
    except Exception as error:
        raise ConfigError(f"{what}: {locate(error)}") from error


def locate(error: BaseException) -> str:
    """An error in one line, with the last place on its way that is not in an installed library."""
    if isinstance(error, ChemoexpError):
        return str(error)
    if in_a_plugin := blame(error):
        return in_a_plugin
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    return describe(error) + (f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else "")


def flatten(config: Config, prefix: str = "") -> Config:
    """Dotted keys, as on the command line: a group's option stands under the group's own name."""
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix[:-1] if key == "name" and prefix[:-1] in GROUPS else f"{prefix}{key}"] = value
    return flat


def decisive(config: Config, uses: Sequence[str]) -> Config:
    """The part of a config that decides a job's numbers."""
    return {key: config[key] for key in ("task", *uses)}


def run_settings(config: Config, registry: Registry) -> tuple[Parallel, TrackingSettings, bool]:
    """The parts of a config that say how to run, which need none of the job's plugins."""
    parallel, tracking, top = (_build_part(name, config, registry) for name in ("parallel", "tracking", ""))
    return parallel, tracking, top.plots
