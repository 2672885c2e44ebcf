"""Takes up an interrupted job or sweep from its folder."""

import copy
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from chemoexp.errors import ConfigError
from chemoexp.jobs.config import Config, Setup, build, decisive, flatten, run_settings
from chemoexp.jobs.create import stored, write_config
from chemoexp.jobs.plan import Entry, Plan, check
from chemoexp.registry import Registry
from chemoexp.storage import checkpoint
from chemoexp.storage.folders import FINISHED, JobFolder, SweepFolder

CAP = "optimizer.max_generations"
MAY_CHANGE = f"Only parallel, tracking, plots and a larger {CAP} may differ on a resume."


def top_folder(folder: JobFolder | SweepFolder) -> Path:
    """The folder that the command made: a job's sweep, if it has one."""
    if isinstance(folder, JobFolder) and (sweep := folder.record().get("sweep")):
        for parent in folder.path.parents:
            if (parent / "sweep.json").is_file() and SweepFolder(parent).record().get("id") == sweep:
                return parent
    return folder.path


def return_home(folder: JobFolder | SweepFolder) -> None:
    """Go to the working folder of the first command, where its plugins, data and store are.

    If that was moved or copied together with the results, it is the new place that counts.
    """
    top = top_folder(folder)
    origin = _jobs(folder)[0].record().get("command", {})
    path = Path(origin.get("path", ""))
    if path.is_absolute():
        home = Path(origin["cwd"]) if path.resolve() == top else None
    else:
        depth = len(path.parts)
        home = Path(*top.parts[:-depth]) if depth and top.parts[-depth:] == path.parts else None
    if home and home.is_dir():
        os.chdir(home)


def reopen(
    folder: JobFolder | SweepFolder, change: Callable[[Config, list[str]], Config], registry: Registry
) -> Plan:
    """The plan for what is left. `change` applies the command line, given the overrides first typed."""
    jobs, todo, faults = _jobs(folder), [], []
    for job in jobs:
        try:
            record = job.record()
            typed = record.get("command", {}).get("overrides", [])
            config = change(copy.deepcopy(record["config"]), typed)
            if _is_done(job, record, config, registry):
                continue
            setup = build(config, registry)
            todo.append(_entry(job, record, setup, registry))
        except ConfigError as error:
            faults.append(str(error))
    if faults:
        raise ConfigError("\n".join(dict.fromkeys(faults)))
    for entry in todo:
        entry.folder.update(config=stored(entry.config))
        write_config(entry.folder, entry.config)
    sweep = folder if isinstance(folder, SweepFolder) else None
    return Plan(folder.path, sweep, jobs, todo, *run_settings(todo[0].config if todo else config, registry))


def _jobs(folder: JobFolder | SweepFolder) -> list[JobFolder]:
    return folder.jobs() if isinstance(folder, SweepFolder) else [folder]


def _is_done(job: JobFolder, record: dict[str, Any], config: Config, registry: Registry) -> bool:
    """Whether the job has finished, with nothing to gain from a higher cap. Refuses other changes."""
    before, after = (flatten(decisive(each, record["uses"])) for each in (record["config"], config))
    if before != after:
        after = flatten(decisive(build(config, registry).config, record["uses"]))
    for key, value in before.items():
        if after.get(key) != value and not (key == CAP and after[key] > value):
            raise ConfigError(
                f"{key}={after.get(key)} would change the numbers: the run has {key}={value}. {MAY_CHANGE}"
            )
    if record["status"] != FINISHED or not (job.path / "result.json").exists():
        return False
    capped = any(not replicate["converged"] for replicate in job.result().get("replicates", []))
    return not (capped and after.get(CAP) != before.get(CAP))


def _entry(job: JobFolder, record: dict[str, Any], setup: Setup, registry: Registry) -> Entry:
    entry = check(setup, registry)
    entry.folder = job
    for name, checksum in record["files"].items():
        if entry.record["files"].get(name) != checksum:
            raise ConfigError(f"{name} has changed since the run began. Restore it, or start a new run.")
    for group, then in record["plugins"].items():
        now = entry.record["plugins"][group]
        # chemoexp's own plugins keep their numbers from release to release.
        if then["sha256"] != now["sha256"] and not then["origin"].startswith("chemoexp "):
            copy_kept = f" (a copy is in {job.path / 'plugins'})" if (job.path / "plugins").is_dir() else ""
            raise ConfigError(
                f"{group}={then['name']} ({then['origin']}) has changed since the run began, which could "
                f"change the numbers. Restore it{copy_kept}, or start a new run."
            )
    then, now = record["versions"], entry.record["versions"]
    if changed := [
        name for name in ("chemoexp", "numpy", "numba", "platform") if then.get(name) != now[name]
    ]:
        entry.warnings.append(
            f"The run began with another {' and '.join(changed)}, so its digits may differ from those of an "
            "uninterrupted run."
        )
    checkpoint.load(job.path, record["id"])
    return entry
