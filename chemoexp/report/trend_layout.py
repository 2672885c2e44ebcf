"""Which swept key goes where in a figure of trends."""

from collections.abc import Sequence
from dataclasses import dataclass

from chemoexp.report.runs import Run, is_number


@dataclass(frozen=True)
class Layout:
    """Jobs that differ only in their seed are points of one series."""

    x: str
    series: list[str]
    panels: list[str]

    @classmethod
    def of(cls, runs: Sequence[Run], keys: list[str]) -> "Layout":
        values = {key: {run.value(key) for run in runs} for key in keys if key != "seed"}
        if not values:
            return cls("seed", [], [])
        numeric = numeric_keys(runs, keys)
        x = max(values, key=lambda key: (key in numeric, key != "strategy", len(values[key])))
        rest = sorted(set(values) - {x}, key=lambda k: (k not in ("strategy", "load"), -len(values[k]), k))
        return cls(x, rest[:1] or [x] * (x == "strategy"), rest[1:])


def numeric_keys(runs: Sequence[Run], keys: list[str]) -> list[str]:
    """Those that take several numbers, the one with the most first. A seed is only a name."""
    values = {key: {run.value(key) for run in runs} for key in keys if key != "seed"}
    found = [key for key, own in values.items() if len(own) > 1 and all(map(is_number, own))]
    return sorted(found, key=lambda key: -len(values[key]))
