"""Measures the figures in docs/performance.md. Exits with 1 if one misses its target.

Ratios come from CPU time, with the two sides taking turns so that a busy machine slows both. The parts
main, workers, start and sweep use wall time, and need an idle machine.
"""

import argparse
import importlib.util
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import chemoexp
from chemoexp import Params, make_env
from chemoexp.base.pool import worker_count
from chemoexp.base.seeds import Stream
from chemoexp.discovery.registry import Registry
from chemoexp.simulation.engine.options import Event, Step
from chemoexp.simulation.trial import Trial

HERE = Path(__file__).resolve().parent
T, L = 1e4, 20.0
# The paper's responses, each with its target and a quota at which fixed steps take under 0.1 s.
PUBLISHED = {
    "adaptive": (Params(0.0084, 54, -1526, 1526, 0.02), 2000, 0.02),
    "inverted": (Params(0.0016, 0.048, 3.7, 0, 5.8), 100, 10.0),
    "speculator": (Params(0.0089, 0.056, 74, -67, 33), 20, 50.0),
}
SPECULATOR = PUBLISHED["speculator"][0]


class Row(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


class Given(NamedTuple):
    quick: bool
    baseline: Path | None
    folder: Path

    @property
    def rounds(self) -> int:
        return 2 if self.quick else 40


def at_most(what: str, value: float, limit: float, unit: str, note: str = "") -> Row:
    return Row(what, f"{value:.3g}{unit} {note}", f"≤ {limit:g}{unit}", value <= limit)


def at_least(what: str, value: float, limit: float, note: str) -> Row:
    return Row(what, f"{value:.4g}× {note}", f"≥ {limit:g}×", value >= limit)


def in_turns(rounds: int, *sides: Callable[[int], float]) -> tuple[Any, Any]:
    """Each side's mean CPU seconds per call, and the mean of what it returns. A first call compiles."""
    seconds, amounts = np.zeros((2, rounds + 1, len(sides)))
    for index in range(rounds + 1):
        for number, side in enumerate(sides):
            start = time.process_time()
            amounts[index, number] = side(index)
            seconds[index, number] = time.process_time() - start
    return seconds[1:].mean(axis=0), amounts[1:].mean(axis=0)


def divisions(trial: Trial, params: Params, cells: int, column: str = "time") -> Callable[[int], float]:
    """A side that follows some cells, each in a new field, and returns the total of a column."""
    return lambda turn: sum(trial.run([params], Stream(turn), index)[column][0] for index in range(cells))


def load(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.dont_write_bytecode = True
    spec.loader.exec_module(module)
    return module


def speed(given: Given) -> Iterator[Row]:
    """The fixed steps get a short quota, and are scaled up to the same simulated time."""
    env, baseline = make_env(T=T, L=L), load(given.baseline) if given.baseline else None

    def frozen(params: Params, quota: float, turn: int) -> float:
        assert baseline
        arguments = *params.as_dict().values(), T, L, 0.109, quota, np.random.default_rng(turn)
        return float(baseline.division_time(*arguments))

    for name, (params, target, quota) in PUBLISHED.items():
        cells = 1 if name == "adaptive" else 10
        stepped = divisions(Trial(env, engine=Step()).with_fitness(quota=quota), params, 1)
        other = partial(frozen, params, quota) if baseline else stepped
        seconds, times = in_turns(given.rounds, divisions(Trial(env), params, cells), other)
        ours, theirs = seconds / times * times[0] / cells
        note = f"({ours * 1e3:.3g} ms against {theirs:.3g} s per division)"
        if baseline:
            yield at_least(f"{name} against the baseline", theirs / ours, target, note)
        else:
            yield Row(f"{name} against engine=step", f"{theirs / ours:.4g}× {note}", "", True)


def bias(given: Given) -> Iterator[Row]:
    from chemoexp.verification import division
    from chemoexp.verification.findings import Effort

    for case in division.FULL:
        value, se = division.step_bias(case._replace(cells=5) if given.quick else case, Effort(0, False))
        met = abs(value) < 0.005 and se < 0.0015
        yield Row(
            f"bias against refined step, {case.name}", f"{value:+.2%} ± {se:.2%}", "< 0.5% ± 0.15%", met
        )


def modes(given: Given) -> Iterator[Row]:
    trials = (Trial(make_env(T=T, L=length)).with_fitness(quota=10) for length in (L, L / 10))
    seconds, segments = in_turns(given.rounds, *(divisions(one, SPECULATOR, 1, "segments") for one in trials))
    few, many = seconds / segments * 1e9
    yield at_most(
        "10× the modes, time per segment", many / few, 10, "×", f"({many:.0f} against {few:.0f} ns)"
    )


def plugin(given: Given) -> Iterator[Row]:
    drop_in: Any = Registry(HERE).find("env", "numpy_field").option()
    for name, (params, _, _) in PUBLISHED.items():
        trials, cells = (Trial(drop_in), Trial(make_env(T=T, L=L))), 1 if name == "adaptive" else 5
        seconds, _ = in_turns(given.rounds, *(divisions(trial, params, cells) for trial in trials))
        yield at_most(f"the field as a numpy plugin, {name}", seconds[0] / seconds[1], 1.5, "×")


def switches(given: Given) -> Iterator[Row]:
    """Against a copy of the kernel from which reversal and the costs are cut. Speed is only a constant."""
    from chemoexp.simulation.engine import event

    source = Path(event.__file__).read_text("utf-8")
    for old, new in {
        " - world.run_cost": "",
        " - world.tumble_cost": "",
        "world.reversal": "0.5",
        "@kernel": "@rare",
    }.items():
        assert old in source, old
        source = source.replace(old, new)
    (given.folder / "plain.py").write_text(source, "utf-8")
    plain: Callable[..., None] = load(given.folder / "plain.py").advance_cell

    class Plain(Event):
        def kernel(self) -> Callable[..., None]:
            return plain

    for name, (params, _, _) in PUBLISHED.items():
        trials = (Trial(make_env(T=T, L=L), engine=engine) for engine in (Event(), Plain()))
        cells = 1 if name == "adaptive" else 5
        seconds, _ = in_turns(given.rounds, *(divisions(trial, params, cells) for trial in trials))
        yield at_most(f"switches off against none, {name}", seconds[0] / seconds[1], 1.05, "×")


def wall_seconds(given: Given, *arguments: str) -> float:
    """Of a new Python process, whose runs go to a store of their own."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], cwd=given.folder, env=variables, capture_output=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{(done.stdout + done.stderr).decode()}")
    return time.perf_counter() - start


def probe(given: Given, *arguments: str) -> dict[str, float]:
    file = given.folder / "probe.json"
    wall = wall_seconds(given, str(HERE / "probe.py"), str(file), *arguments)
    return {"wall": wall, **json.loads(file.read_text())}


def scaling(given: Given) -> Iterator[Row]:
    cells, env = 2 if given.quick else 20, make_env(T=T, L=L)
    sizes = [(cells, 50), (10 * cells, 50), (cells, 500)]

    def evaluate(cells: int, quota: float, seed: int) -> float:
        fitness = chemoexp.FitnessSettings(quota=quota)
        return chemoexp.evaluate(SPECULATOR, env, cells=cells, seed=seed, fitness=fitness, n_jobs=1).relative

    seconds, _ = in_turns(max(1, given.rounds // 8), *(partial(evaluate, *size) for size in sizes))
    job = "task=evaluate", f"env.T={T}", f"env.L={L}", "plots=false", "tracking.enabled=false"
    peaks = [probe(given, *job, f"task.cells={n}", f"fitness.quota={quota}")["peak"] for n, quota in sizes]
    yield at_most("peak memory of a process that only simulates", max(peaks), 400, " MB")
    for index, what in ((1, "cells"), (2, "quota")):
        yield at_most(f"10× the {what}, time", seconds[index] / seconds[0], 11, "×")
        yield at_most(
            f"10× the {what}, memory", peaks[index] / peaks[0], 1.05, "×", f"({peaks[index]:.0f} MB)"
        )


def start(given: Given) -> Iterator[Row]:
    for what, arguments, limit in (
        ("--help", ["--help"], 1),
        ("a one-cell evaluate with tracking, warm", ["task=evaluate", "task.cells=1"], 5),
    ):
        runs = [wall_seconds(given, "-m", "chemoexp", *arguments) for _ in range(2 if given.quick else 4)]
        yield at_most(what, float(np.median(runs[1:])), limit, " s")


def sweep(given: Given) -> Iterator[Row]:
    jobs = 6 if given.quick else 200
    costs = probe(given, "-m", "task=evaluate", "task.cells=1", "plots=false", f"seed=range({jobs})")
    yield at_most(f"a sweep of {jobs} one-cell jobs, per job", costs["wall"] / jobs, 0.5, " s")
    growth, note = costs["peak"] / costs["halfway_peak"], f"({costs['peak']:.0f} MB)"
    yield at_most("its memory, at the end against halfway", growth, 1.1, "×", note)


def workers(given: Given) -> Iterator[Row]:
    optimizer = chemoexp.make_optimizer("metropolis", start="given", max_generations=2 if given.quick else 20)
    env, seconds = make_env(T=T), {1: 0.0, 2: 0.0}
    chemoexp.evaluate(SPECULATOR, env, cells=1)
    for n_jobs in (1, 2, 2, 1):
        begun = time.perf_counter()
        chemoexp.optimize("speculator", env, optimizer, cells=2 if given.quick else 50, n_jobs=n_jobs)
        seconds[n_jobs] += (time.perf_counter() - begun) / 2
    note = f"({seconds[2]:.1f} against {seconds[1]:.1f} s)"
    yield at_least("two workers against one", seconds[1] / seconds[2], 1.8, note)


def main_command(given: Given) -> Iterator[Row]:
    short = ["optimizer.start=given", "optimizer.max_generations=2", "replicates=1"] if given.quick else []
    chemoexp.evaluate(SPECULATOR, cells=1)
    costs = probe(given, "-m", "strategy=speculator", "env.T=1e4", "parallel.n_jobs=2", *short)
    yield at_most("the main command, on two cores", costs["wall"], 300, " s")
    yield at_most("its CPU time outside cells and fields", 100 * (1 - costs["cells"] / costs["cpu"]), 10, "%")
    yield Row("its peak memory: two workers, MLflow and plots", f"{costs['peak']:.0f} MB", "", True)


PARTS: dict[str, Callable[[Given], Iterator[Row]]] = {
    **{
        part.__name__: part for part in (speed, bias, modes, plugin, switches, scaling, start, sweep, workers)
    },
    "main": main_command,
}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--baseline", type=Path, help="a file with division_time(); else engine=step is timed"
    )
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--quick", action="store_true", help="only show that it runs: no target is judged")
    options = parser.parse_args(arguments)
    if options.baseline and not (options.baseline.is_file() and options.baseline.suffix == ".py"):
        parser.error(f"--baseline {options.baseline} is not a Python file")
    warnings.simplefilter("ignore", chemoexp.ChemoexpWarning)
    print(f"{platform.platform()}, {worker_count(None)} cores, Python {platform.python_version()}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            for row in PARTS[name](Given(options.quick, options.baseline, Path(folder))):
                short = not (row.met or options.quick)
                print(f"{row.what:<50}{row.measured:<50}{row.target}{'  MISSED' * short}", flush=True)
                missed |= short
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
