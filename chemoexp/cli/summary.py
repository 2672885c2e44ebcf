"""What is printed when a command ends."""

import os
import shlex
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from chemoexp.base.errors import ConfigError
from chemoexp.base.text import first_few, with_error
from chemoexp.cli.terminal import console
from chemoexp.files.folders import FAILED, FINISHED, JobFolder
from chemoexp.jobs.config import TASKS
from chemoexp.jobs.plan import Plan
from chemoexp.jobs.runner import Ending
from chemoexp.model.response import PARAMETERS
from chemoexp.tracking.settings import TrackingSettings, redacted, scheme

_MOST_NAMED = 4

Outcome = tuple[str, dict[str, Any], dict[str, Any]]
"""A job's short name, its record, and its result if it has finished."""


def summarize(plan: Plan, ending: Ending, start: Path) -> int:
    """Print the results and what to do next, and return the exit status. Paths are relative to `start`."""
    out, errors = console(), console(stderr=True)
    folder = _shown(plan.path, start)
    if ending.signal:
        errors.print(how_to_go_on(folder))
        return 128 + ending.signal

    jobs = [_read(job, plan) for job in plan.jobs]
    if plan.sweep or jobs[0][2].get("params"):
        table = _sweep_table(jobs) if len(jobs) > 1 else _job_table(jobs[0])
        if not any(result.get("fitness") for _, _, result in jobs):
            next(column for column in table.columns if column.header == "fitness").header = ""
        out.width = max(out.width, 0 if out.is_terminal else 200)
        out.print(table, soft_wrap=False)
    if len(jobs) == 1 and jobs[0][2]:
        for line in TASKS[jobs[0][2]["task"]].describe(jobs[0][2]):
            out.print(line)
        if facts := jobs[0][2].get("facts"):
            out.print(f"The field: {', '.join(f'{name} = {value:.4g}' for name, value in facts.items())}")
    for warning in _warnings(jobs):
        errors.print(f"Warning: {warning}", style="yellow")
    for name, record, _ in jobs:
        if record["status"] == FAILED and record["error"] not in ending.errors:
            which = f"job {name} ({record['name']})" if len(jobs) > 1 else record["name"]
            errors.print(f"FAILED: {which}: {record['error']}", style="red")
    for error in ending.errors:
        errors.print(f"Error: {error}", style="red")

    out.print(f"Output: {folder}")
    if plan.sweep and (plan.path / "report.html").exists():
        out.print(f"Report: {folder / 'report.html'}")
    if plan.tracking.enabled and ending.logged:
        out.print(f"Compare runs: {_viewer(plan.tracking)}")
    if ending.errors or any(record["status"] != FINISHED for _, record, _ in jobs):
        errors.print(f"To try what is unfinished again:\n  {_resume_command(folder)}")
        return 1
    return 0


def how_to_go_on(folder: Path) -> str:
    return f"Stopped. Finished work is kept. To go on:\n  {_resume_command(folder)}"


def _resume_command(folder: Path) -> str:
    return f"chemoexp {shlex.quote(f'resume={folder}')}"


def _viewer(tracking: TrackingSettings) -> str:
    uri = redacted(tracking.chosen_uri())
    if uri is None:
        return "chemoexp ui"
    return f"chemoexp ui --uri {shlex.quote(uri)}" if scheme(uri) == "sqlite" else uri


def _read(job: JobFolder, plan: Plan) -> Outcome:
    name = os.path.relpath(job.path, plan.path)
    try:
        record = job.record()
        return name, record, job.result() if record["status"] == FINISHED else {}
    except ConfigError as error:
        return name, {"name": name, "status": FAILED, "error": str(error)}, {}


def _shown(path: Path, start: Path) -> Path:
    path = Path(os.path.abspath(path))
    return path.relative_to(start) if path.is_relative_to(start) else path


def _table(*first: str) -> Table:
    table = Table(*first, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in ("fitness", *PARAMETERS):
        table.add_column(name, justify="right", no_wrap=True)
    return table


def _numbers(result: dict[str, Any]) -> list[str]:
    fitness, params = result.get("fitness"), result.get("params")
    return [
        with_error(fitness["relative"], fitness["se"]) if fitness else "",
        *(f"{float(f'{params[name]:.3g}'):g}" if params else "" for name in PARAMETERS),
    ]


def _job_table(job: Outcome) -> Table:
    _, record, result = job
    table, replicates = _table(""), result.get("replicates", [])
    if replicates:
        table.add_column("generations", justify="right")
    for number, replicate in enumerate(replicates):
        generations = f"{replicate['generations']}{'' if replicate['converged'] else ' (cap)'}"
        table.add_row(f"replicate {number}", *_numbers(replicate), generations)
    if len(replicates) != 1:
        name = "best, fresh cells" if replicates else record["name"]
        table.add_row(Text(name), *_numbers(result), style="bold")
    return table


def _sweep_table(jobs: list[Outcome]) -> Table:
    table = _table("job", "")
    names = [record["name"] for _, record, _ in jobs]
    # Where the names do not tell the jobs apart, the swept overrides do.
    key = "name" if len(set(names)) == len(names) else "label"
    for name, record, result in jobs:
        numbers = _numbers(result) if result else [record["status"].upper()]
        table.add_row(Text(name), Text(record.get(key) or record["name"]), *numbers)
    return table


def _warnings(jobs: list[Outcome]) -> list[str]:
    """Each warning once, with the jobs that it concerns."""
    concerned: dict[str, list[str]] = {}
    for name, _, result in jobs:
        for warning in result.get("warnings", []):
            concerned.setdefault(warning, []).append(name)
    lines = []
    for warning, names in concerned.items():
        which = f"job{'s' * (len(names) > 1)} {first_few(names, _MOST_NAMED)}: "
        lines.append(warning if len(names) == len(jobs) else which + warning)
    return lines
