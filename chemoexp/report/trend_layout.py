"""Which swept key and which quantity goes where in a figure of trends."""

from collections.abc import Sequence
from dataclasses import dataclass

from chemoexp.report.runs import Run, is_number


@dataclass(frozen=True)
class Layout:
    """Which swept key goes where. Jobs that differ only in their seed are points of one series."""

    x: str
    series: list[str]
    panels: list[str]

    @classmethod
    def of(cls, runs: Sequence[Run], keys: list[str]) -> "Layout":
        values = {key: {run.value(key) for run in runs} for key in keys if key != "seed"}
        if not values:
            return cls("seed", [], [])
        numeric = {key for key, found in values.items() if all(map(is_number, found))}
        x = max(values, key=lambda key: (key in numeric, key != "strategy", len(values[key])))
        rest = sorted(set(values) - {x}, key=lambda k: (k not in ("strategy", "load"), -len(values[k]), k))
        return cls(x, rest[:1] or [x] * (x == "strategy"), rest[1:])


def measure(run: Run, name: str) -> tuple[float | None, float | None]:
    """A job's fitness, parameter or metric, and its standard error."""
    if name == "fitness":
        return run.fitness, run.se
    return run.metrics.get(name, run.params.get(name)), run.metrics.get(f"{name}_se")
