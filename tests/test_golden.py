"""Numbers that no rearrangement of the code may change: one small job for each engine and task.

They are those of commit 33c654f. The runs are short, so that a last digit cannot grow.
"""

import json
from pathlib import Path

import pytest
from helpers import UNTRACKED

from chemoexp.cli.main import main

GOLDEN = Path(__file__).with_name("golden.json")
DATA = Path(__file__).parents[1] / "examples/data/synthetic_step_response.csv"
SHORT = "env.T=100 fitness.quota=2 task.cells=4"
SEARCH = f"{SHORT} strategy=inverted fitness.cells=2 replicates=2 optimizer.max_generations=5"
TRACKS = "task=simulate task.cells=4 task.samples=41"
JOBS = {
    "evaluate-adaptive": f"task=evaluate strategy=adaptive {SHORT}",
    "evaluate-inverted": f"task=evaluate strategy=inverted {SHORT}",
    "evaluate-speculator": f"task=evaluate strategy=speculator {SHORT}",
    "evaluate-step-engine": f"task=evaluate engine=step {SHORT}",
    "evaluate-costs": f"task=evaluate cell.speed=2 cell.reversal=0.9 cell.run_cost=0.02 {SHORT}",
    "evaluate-patches": f"task=evaluate env=patches {SHORT}",
    "evaluate-gradient": f"task=evaluate env=gradient {SHORT}",
    "evaluate-gaussians": "task=evaluate env=gaussians env.period=200 fitness.quota=2 task.cells=4",
    "optimize-metropolis": f"{SEARCH} optimizer.start=given",
    "optimize-cmaes": f"{SEARCH} optimizer=cmaes optimizer.start=paper",
    "optimize-evolution": f"{SEARCH} optimizer=differential_evolution optimizer.start=given",
    "simulate": f"{TRACKS} env.T=100",
    "simulate-step-engine": f"{TRACKS} env.T=100 engine=step",
    "response": "task=response env=step",
    "fit": f"task=fit task.data={DATA} task.starts=1 strategy=inverted",
}


def numbers(name, folder):
    assert main([*JOBS[name].split(), f"hydra.run.dir={folder}", *UNTRACKED]) == 0
    result = json.loads((folder / "result.json").read_text())
    return {
        f"{part}.{key}": value
        for part in ("params", "fitness", "metrics")
        for key, value in result.get(part, {}).items()
    }


@pytest.mark.parametrize("name", JOBS)
def test_a_job_gives_the_numbers_that_it_always_gave(name, tmp_path):
    expected, found = json.loads(GOLDEN.read_text())[name], numbers(name, tmp_path / "job")
    # A fit ends where its solver's tolerance stops it.
    tolerance = 1e-3 if name == "fit" else 1e-7
    assert {key: found.get(key) for key in expected} == pytest.approx(expected, rel=tolerance)
