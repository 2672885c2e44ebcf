"""The presets of the open questions, shrunken, and their verdicts on synthetic numbers."""

import csv

from helpers import chemoexp

from chemoexp.files.folders import FINISHED, JobFolder
from chemoexp.report.runs import Run
from chemoexp.studies import marine, winners

SMALL = ["optimizer.start=given", "optimizer.max_generations=1", "optimizer.population=4", "replicates=1"]
SMALL += ["fitness.cells=1", "fitness.quota=2", "task.cells=3", "tracking.enabled=false"]


def test_the_three_presets_run_together_and_each_draws_its_figure(tmp_path):
    grid = ["env.T=100", "cell.run_cost=0.05", "strategy=adaptive,speculator"]
    chemoexp(tmp_path, "-m", "experiment=winners,costs,marine", *SMALL, *grid, "hydra.sweep.dir=out")
    for name, rows in (("winners", 10), ("costs", 2), ("marine", 4)):
        with (tmp_path / f"out/figures/{name}.csv").open() as file:
            assert len([float(row["fitness"]) for row in csv.DictReader(file)]) == rows
        assert (tmp_path / f"out/figures/{name}.png").stat().st_size > 5000


def made_up(tmp_path, strategy, fitness, se=0.03):
    record = {"uses": ["strategy", "seed"], "config": {"task": {}, "strategy": {"name": strategy}, "seed": 0}}
    result = {"fitness": {"relative": fitness, "se": se, "cells": 100}}
    return Run("0", JobFolder(tmp_path), FINISHED, "", record, result)


def test_the_map_calls_a_winner_only_beyond_the_noise(tmp_path):
    speculator = {(1e2, 5): 2.5, (1e2, 50): 2.51, (1e4, 5): 3.3, (1e4, 50): 2.0, (1e3, 5): 3.02}
    grid = {}
    for place, fitness in speculator.items():
        grid[*place, "adaptive"] = made_up(tmp_path, "adaptive", 3.0)
        grid[*place, "speculator"] = made_up(tmp_path, "speculator", fitness)
    assert {row[:2]: row[2] for row in winners.standings(grid).rows} == {
        ("100", "5"): "adaptive",
        ("100", "50"): "adaptive",
        ("1e3", "5"): "speculator (too close to call)",
        ("1e4", "5"): "speculator",
        ("1e4", "50"): "adaptive",
    }
    assert {row[0]: row[-1] for row in winners.guess(grid).rows} == {
        "larger T, at L = 5": "yes",
        "larger T, at L = 50": "no",
        "smaller L, at T = 100": "too close to call",
        "smaller L, at T = 1e4": "yes",
    }


def test_the_gain_from_reversing(tmp_path):
    grid = {}
    for strategy, fitness in (("adaptive", 3.2), ("inverted", 2.8), ("speculator", 3.001)):
        grid[100, strategy, 0.5] = made_up(tmp_path, strategy, 3.0)
        grid[100, strategy, 1.0] = made_up(tmp_path, strategy, fitness)
    assert [row[-1] for row in marine.gains(grid).rows] == ["helps", "harms", "too close to call"]
