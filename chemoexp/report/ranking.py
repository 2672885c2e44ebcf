"""Which strategy is best, among jobs that differ in nothing else."""

import json
from collections.abc import Iterator, Sequence

from chemoexp.report.blocks import Block, Table, Verdict
from chemoexp.report.compare import RULE, ranked
from chemoexp.report.report import Report
from chemoexp.report.runs import Run, is_number, swept_keys

_MOST_RANKED = 6


def ranking(report: Report) -> Iterator[Block]:
    groups = [group for group in comparable(report.runs) if _is_a_contest(group)]
    if not groups:
        return
    leaders = [group[0] for group in groups]
    groups.sort(key=_place)
    rows = [(_conditions(group[0], leaders), *_order(group)) for group in groups]
    yield (
        "Only jobs that differ in nothing but their strategy or its parameters are ranked together. "
        f"> is a lead that counts, and ≈ one that is too close to call. {RULE}"
    )
    yield Table(("conditions", "ranking, with fitness", "lead of the first"), rows)


def comparable(runs: Sequence[Run]) -> list[list[Run]]:
    """Groups of jobs with the same task, field, cell, engine, measure of fitness, search and seed."""
    groups: dict[str, list[Run]] = {}
    for run in runs:
        if "strategy" in run.config:
            rest = {key: value for key, value in run.config.items() if not _is_contestant(key)}
            groups.setdefault(json.dumps([rest, run.record.get("files")], sort_keys=True), []).append(run)
    return list(groups.values())


def _is_contestant(key: str) -> bool:
    return key.partition(".")[0] in ("strategy", "load")


def _is_a_contest(group: list[Run]) -> bool:
    entrants = {(run.value("strategy"), run.value("load")) for run in group}
    return len(entrants) > 1 and any(run.fitness is not None for run in group)


def _place(group: list[Run]) -> list[tuple[str, float, str]]:
    """Rows are ordered by their settings, and numbers by size."""
    settings = {key: value for key, value in group[0].config.items() if not _is_contestant(key)}
    return [(key, value, "") if is_number(value) else (key, 0, str(value)) for key, value in settings.items()]


def _conditions(run: Run, others: list[Run]) -> str:
    """What sets a group apart from the other groups of its task."""
    peers = [other for other in others if other.value("task") == run.value("task")]
    keys = [key for key in swept_keys(peers) if not _is_contestant(key)]
    return run.label(["task"] * (len(peers) < len(others)) + keys) or "all"


def _order(group: list[Run]) -> tuple[str, str]:
    order, names, text = ranked(group), _names(group), ""
    for run, lead in order[:_MOST_RANKED]:
        sign = "" if lead is None else " > " if lead.within(0) == Verdict.YES else " ≈ "
        text += f"{names[run]} {run.fitness:.3f}{sign}"
    if len(order) > _MOST_RANKED:
        text += f"{len(order) - _MOST_RANKED} more"
    text += "".join(f"; {names[run]}: {run.status.upper()}" for run in group if not run.finished)
    return text, "" if order[0][1] is None else f"{order[0][1]}"


def _names(group: list[Run]) -> dict[Run, str]:
    strategies = [run.value("strategy") for run in group]
    return {
        run: name if strategies.count(name) == 1 else f"{name} ({run.value('load') or f'job {run.job}'})"
        for run, name in zip(group, strategies, strict=True)
    }
