"""Fitness, parameters and other results against whatever was swept."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from chemoexp.model.response import PARAMETERS
from chemoexp.report.blocks import Block, Table
from chemoexp.report.report import Report
from chemoexp.report.runs import Run, swept_keys
from chemoexp.report.trend_layout import Layout, measure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12
MOST_COLUMNS = 4
_MOST_METRICS = 9


def trends(report: Report) -> Iterator[Block]:
    """Each task has figures of its own, and so has each step of a preset that is not part of another."""
    parts = []
    for step, runs in (report.steps or {"": report.runs}).items():
        if any(set(runs) < set(others) for others in report.steps.values()):
            continue
        tasks = dict.fromkeys(run.result["task"] for run in runs if run.finished)
        for task in tasks:
            name = " ".join(filter(None, [step, task * (len(tasks) > 1)]))
            parts.append((name, [run for run in runs if run.finished and run.result["task"] == task]))
    for name, runs in parts:
        if keys := swept_keys(runs):
            yield from _figures(report, name, runs, keys)


def _figures(report: Report, step: str, runs: list[Run], keys: list[str]) -> Iterator[Block]:
    # Parameters that were given are settings, and no results.
    found = runs[0].replicates or runs[0].result["task"] == "fit"
    metrics = dict.fromkeys(name for run in runs for name in run.metrics if not name.endswith("_se"))
    kinds = {
        "parameters": ("The best parameters", list(PARAMETERS) if found else []),
        "metrics": ("Results, with standard errors where they have any,", list(metrics)[:_MOST_METRICS]),
    }
    if report.experiment.get("study"):
        kinds.pop("metrics")
    elif runs[0].fitness is not None:
        kinds = {"fitness": ("Relative fitness, with its standard error,", ["fitness"])} | kinds
    for kind, (what, names) in kinds.items():
        if names:
            file = re.sub(r"\W", "_", f"{step} {kind}".strip())
            yield _figure(report, file, f"Step {step}. {what}" if step else what, runs, keys, names)


def _figure(
    report: Report, file: str, what: str, runs: list[Run], keys: list[str], names: list[str]
) -> Block:
    layout = Layout.of(runs, keys)
    rows = [(run.job, *map(run.value, keys), name, *measure(run, name)) for run in runs for name in names]
    panels = list(dict.fromkeys(run.label(layout.panels) for run in runs))
    shown = panels[: MOST_PANELS if len(names) == 1 else MOST_COLUMNS]
    caption = f"{what} against {layout.x}."
    if names[0] in PARAMETERS and any(len(run.replicates) > 1 for run in runs):
        caption += " Faint dots are the other replicates: where they scatter, the optimum is flat."
    if "seed" in keys and layout.x != "seed":
        caption += " Each seed is a point."
    if len(shown) < len(panels):
        caption += f" Only {len(shown)} of the {len(panels)} choices of {', '.join(layout.panels)} are drawn."
    cells = [(name, panel) for name in names for panel in shown]
    columns = len(shown) if len(names) > 1 and len(shown) > 1 else min(len(cells), 3)
    lines = -(-len(cells) // columns)

    def draw(drawn: "Figure") -> None:
        from chemoexp.report.trend_plots import draw_trends

        draw_trends(drawn, runs, layout, cells, columns)

    size = (8.0, 3.6 if lines == 1 else 0.8 + (2.2 if lines < 4 else 1.5) * lines)
    return report.figure(file, caption, Table(("job", *keys, "quantity", "value", "se"), rows), draw, size)
