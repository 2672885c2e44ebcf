"""All jobs in one table: in full for jobs.csv, and in short for people."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from chemoexp.files.folders import met_cap
from chemoexp.files.writing import write_csv
from chemoexp.model.response import PARAMETERS
from chemoexp.report.blocks import Table, rounded
from chemoexp.report.runs import Run, swept_keys


def write_jobs(path: Path, runs: Sequence[Run]) -> None:
    keys = list(dict.fromkeys(["task", "env", "strategy", *swept_keys(runs)]))
    metrics = list(dict.fromkeys(name for run in runs for name in run.metrics))
    rows = [_row(run, keys, metrics) for run in runs]
    write_csv(path, list(rows[0]) if rows else ["job"], (list(row.values()) for row in rows))


def _row(run: Run, keys: list[str], metrics: list[str]) -> dict[str, Any]:
    counts = run.result.get("fitness") or {}
    return {
        "job": run.job,
        "step": " ".join(run.steps),
        "name": run.name,
        "status": run.status,
        **{key: run.value(key) for key in keys},
        "fitness": run.fitness,
        "se": run.se,
        "search_sd": run.search_sd,
        **{name: counts.get(name) for name in ("cells", "censored", "starved")},
        **{name: run.params.get(name) for name in PARAMETERS},
        "converged": not met_cap(run.result) if run.replicates else None,
        **{f"metrics.{name}": run.metrics.get(name) for name in metrics},
        "seconds": run.result.get("seconds"),
        "warnings": " | ".join(run.warnings),
        "error": run.error,
    }


def short_table(runs: Sequence[Run]) -> Table:
    """Jobs go by their names, and by their swept overrides too where the names do not tell them apart."""
    alike = len({run.name for run in runs}) < len(runs)
    rows = [
        [
            run.job,
            run.name,
            *[run.record.get("label", "")] * alike,
            run.shown(),
            *(rounded(run.params.get(name)) for name in PARAMETERS),
        ]
        for run in runs
    ]
    return Table(["job", "name", *["swept"] * alike, "fitness", *PARAMETERS], rows)
