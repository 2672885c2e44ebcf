"""The pictures of an optimization: its course, and the response that it evolved."""

from pathlib import Path

import numpy as np

from chemoexp.base.text import with_error
from chemoexp.files.writing import write_csv
from chemoexp.model.response import PARAMETERS, linear
from chemoexp.plots.style import SYMBOLS, figure, literal, series
from chemoexp.search.evolution import Optimum

_MOST_IN_LEGEND = 7


def draw_trace(path: Path, optimum: Optimum, title: str) -> None:
    trace = optimum.trace
    with figure(path, (9, 5)) as drawn:
        drawn.suptitle(
            literal(f"{title}: fitness {with_error(optimum.fitness.relative, optimum.fitness.se)}")
        )
        top, *others = drawn.subplots(2, 3, sharex=True).ravel()
        for number in range(len(optimum.replicates)):
            rows = trace[trace[:, 0] == number]
            look = series(number) | {"marker": "o" if len(rows) == 1 else ""}
            width = max(1, len(rows) // 20)
            smooth = [np.convolve(rows[:, k], np.ones(width) / width, "valid") for k in (1, 2)]
            top.plot(rows[:, 1], rows[:, 2], color=look["color"], alpha=0.15, linewidth=0.6)
            top.plot(*smooth, label=f"replicate {number}", **look)
            for column, axes in enumerate(others, start=3):
                axes.plot(rows[:, 1], rows[:, column], **look)
        top.set_ylabel("relative fitness")
        for column, (name, axes) in enumerate(zip(PARAMETERS, others, strict=True), start=3):
            values = trace[:, column]
            if values.min() > 0 and values.max() > 10 * values.min():
                axes.set_yscale("log")
            axes.set(ylabel=SYMBOLS[name], xlabel="generation" if column >= 5 else "")
        if len(optimum.replicates) <= _MOST_IN_LEGEND:
            drawn.legend(loc="outside lower center", ncols=len(optimum.replicates))


def draw_response(path: Path, optimum: Optimum, title: str, height: float) -> None:
    """R(t) of each replicate, and α after a step of the given height. The best one's numbers go beside it."""
    t = np.linspace(0, 8 * max(linear(replicate.params).tau for replicate in optimum.replicates), 400)
    before = np.r_[-0.08 * t[-1], t]
    with figure(path, (8, 3.4)) as drawn:
        drawn.suptitle(literal(f"{title}: the evolved response"))
        left, right = drawn.subplots(1, 2)
        for number, replicate in enumerate(optimum.replicates):
            best = number == optimum.best
            look = series(number) | {"marker": "", "linewidth": 2 if best else 1}
            left.plot(
                t, linear(replicate.params).kernel(t), label=f"replicate {number}{' (best)' * best}", **look
            )
            right.plot(before, linear(replicate.params).step_response(before, height), **look)
        left.axhline(0, color="0.8", linewidth=0.6, zorder=0)
        left.set(xlabel="time t", ylabel="response function R(t)")
        right.set(xlabel=f"time since c stepped from 0 to its mean, {height:.3g}", ylabel="tumble rate α")
        if len(optimum.replicates) <= _MOST_IN_LEGEND:
            left.legend()
    columns = (t, linear(optimum.params).kernel(t), linear(optimum.params).step_response(t, height))
    write_csv(
        path.with_name("evolved.csv"), ("time", "R", "alpha_after_step"), np.column_stack(columns).tolist()
    )
