"""Kills one sweep again and again, resumes it each time, and compares it with an untouched one.

    python benchmarks/kills.py [--kills 20] [--window 1] [--seed 0] [key=value ...]

Each SIGKILL comes after a random amount of CPU time, up to `--window` seconds from when that attempt first
saves new work. Every fourth falls in the start-up instead.
The exit status is 0 only if all kills landed and the files and MLflow runs are the same.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil  # type: ignore[import-untyped]

SWEEP = [
    "strategy=inverted,speculator",
    "optimizer=metropolis,cmaes,differential_evolution",
    "env.T=100",
    "optimizer.start=given",
    "optimizer.max_generations=12",
    "replicates=2",
    "task.cells=50",
    "plots=false",
]
WARM_UP = ["task=evaluate", "task.cells=1", "tracking.enabled=false"]
START_UP_SECONDS = 3.0
FOLDER = "outputs/sweep"


def launch(home: Path, arguments: list[str]) -> "subprocess.Popen[bytes]":
    variables = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    with (home / "log.txt").open("ab") as log:
        command = [sys.executable, "-m", "chemoexp", *arguments]
        return subprocess.Popen(command, cwd=home, env=variables, stdout=log, stderr=log)


def go_on(home: Path, overrides: list[str]) -> "subprocess.Popen[bytes]":
    """Resume, or start afresh if the sweep was killed before it had made its folders."""
    if (home / FOLDER / "sweep.json").exists():
        return launch(home, [f"resume={FOLDER}"])
    return launch(home, ["-m", *overrides, f"hydra.sweep.dir={FOLDER}"])


def finish(home: Path, process: "subprocess.Popen[bytes]") -> None:
    if process.wait():
        raise SystemExit((home / "log.txt").read_text(encoding="utf-8"))


def saved(home: Path) -> dict[Path, bytes]:
    found = {}
    for path in (home / FOLDER).glob("*/checkpoint.json"):
        with suppress(FileNotFoundError):
            found[path] = path.read_bytes()
    return found


def await_new_work(home: Path, process: "subprocess.Popen[bytes]") -> None:
    before = saved(home)
    while process.poll() is None and saved(home) == before:
        time.sleep(0.05)


def kill_after(process: "subprocess.Popen[bytes]", cpu_seconds: float) -> bool:
    """False if it ended before its time."""
    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(process.pid)
        due = sum(watched.cpu_times()[:2]) + cpu_seconds
        while process.poll() is None:
            if sum(watched.cpu_times()[:2]) >= due:
                process.kill()
                return process.wait() != 0
            time.sleep(0.01)
    return False


def files(home: Path) -> dict[str, Any]:
    """Every job's result and tables, less what tells one run from another."""
    found: dict[str, Any] = {}
    for path in (home / FOLDER).glob("*/result.json"):
        result = json.loads(path.read_text(encoding="utf-8"))
        found[f"{path.parent.name}/result.json"] = result | {"seconds": None, "mlflow_run_id": None}
        found |= {f"{path.parent.name}/{csv.name}": csv.read_bytes() for csv in path.parent.glob("*.csv")}
    return found


def runs(home: Path) -> list[Any]:
    """Every MLflow run of a job or replicate: its name, its status and each step of each metric."""
    store = home / "outputs" / "mlflow.db"
    if not store.exists():
        return []
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    client, found = MlflowClient(f"sqlite:///{store}"), []
    experiment = client.get_experiment_by_name("chemoexp")
    for run in client.search_runs([experiment.experiment_id] if experiment else []):
        histories = (client.get_metric_history(run.info.run_id, key) for key in run.data.metrics)
        steps = sorted((p.key, p.step, p.value) for history in histories for p in history)
        found.append((run.info.run_name, run.info.status, steps))
    return sorted(found)


def state(home: Path) -> str:
    records = sorted((home / FOLDER).glob("*/job.json"))
    counts = Counter(json.loads(path.read_text(encoding="utf-8"))["status"] for path in records)
    size = sum(path.stat().st_size for path in (home / FOLDER).glob("*/checkpoint.json"))
    return ", ".join([*(f"{count} {status}" for status, count in counts.items()), f"{size} bytes saved"])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--window", type=float, default=1.0, help="CPU seconds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("overrides", nargs="*", default=SWEEP, help="another sweep")
    given = parser.parse_args(arguments)
    rng, landed = random.Random(given.seed), 0
    with tempfile.TemporaryDirectory() as scratch:
        untouched, killed = Path(scratch, "untouched"), Path(scratch, "killed")
        untouched.mkdir()
        killed.mkdir()
        # Compile first, or every attempt would die in the compiler.
        finish(Path(scratch), launch(Path(scratch), WARM_UP))
        reference = go_on(untouched, given.overrides)
        while landed < given.kills:
            process, early = go_on(killed, given.overrides), landed % 4 == 1
            moment = rng.uniform(0, START_UP_SECONDS if early else given.window)
            if not early:
                await_new_work(killed, process)
            if not kill_after(process, moment):
                finish(killed, process)
                break
            landed += 1
            print(f"kill {landed}{' in the start-up' if early else ''}: {state(killed)}", flush=True)
        finish(killed, go_on(killed, given.overrides))
        finish(untouched, reference)
        expected, logged = files(untouched), runs(untouched)
        same_files, same_runs = bool(expected) and files(killed) == expected, runs(killed) == logged
    print(f"{landed} of {given.kills} kills landed before the sweep ended.")
    print(f"{len(expected)} files: {'the same' if same_files else 'DIFFERENT'}.")
    print(f"{len(logged)} MLflow runs: {'the same' if same_runs else 'DIFFERENT'}.")
    return 0 if landed == given.kills and same_files and same_runs else 1


if __name__ == "__main__":
    sys.exit(main())
