"""Finding the paper's jobs, some of which may have failed or been changed by overrides."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chemoexp.report.blocks import Note
from chemoexp.report.report import Report
from chemoexp.report.runs import Run, job_list, swept_keys, unfinished

STRATEGIES = ("adaptive", "inverted", "speculator")
_PLACE = ("strategy", "env.T", "env.L")


def first_of_each(runs: Sequence[Run]) -> dict[tuple[Any, ...], Run]:
    """The first finished job for each strategy, T and L."""
    found: dict[tuple[Any, ...], Run] = {}
    for run in runs:
        if run.finished:
            found.setdefault(tuple(map(run.config.get, _PLACE)), run)
    return found


def by_strategy(runs: Sequence[Run]) -> dict[str, Run]:
    found: dict[str, Run] = {}
    for (strategy, *_), run in first_of_each(runs).items():
        found.setdefault(strategy, run)
    return found


def doubts(report: Report, steps: str) -> list[Note]:
    """What a section leaves out."""
    runs = report.step(steps)
    notes = unfinished(runs)
    extra = [
        run
        for members in report.steps.values()
        for run in members
        if run in runs and run.finished and run not in first_of_each(members).values()
    ]
    if extra := list(dict.fromkeys(extra)):
        keys = ", ".join(key for key in swept_keys(runs) if key not in _PLACE and "params" not in key)
        notes.append(
            Note(f"This section uses only the first value of {keys}, and not jobs {job_list(extra)}.")
        )
    return notes


def arrays(run: Run, file: str, *names: str) -> list[Any]:
    with np.load(run.folder.path / file) as stored:
        return [stored[name] for name in names]


def described(run: Run) -> str:
    """Such as "adaptive: α₀ = 10, A = −20, B = 20, τ = 5"."""
    from chemoexp.plots.style import SYMBOLS

    shown = {name: value for name, value in run.params.items() if name != "beta" or _beta_matters(run)}
    values = ", ".join(f"{SYMBOLS[name]} = {value:g}" for name, value in shown.items())
    return f"{run.config['strategy']}: {values}".replace("= -", "= −")


def _beta_matters(run: Run) -> bool:
    return not any(step.startswith("fig1") for step in run.steps)
