"""cells.csv: how each cell behind a reported fitness ended."""

from pathlib import Path

from chemoexp.files.writing import write_csv
from chemoexp.simulation.fitness import FATES, Fitness

COLUMNS = ("cell", "division_time", "fitness", "fate", "time", "uptake", "tumbles")


def write_cells(folder: Path, fitness: Fitness) -> None:
    each = zip(
        fitness.division_times.tolist(), fitness.scores.tolist(), fitness.outcomes.tolist(), strict=True
    )
    rows = (
        (index, division_time, score, FATES[fate], time, uptake, tumbles)
        for index, (division_time, score, (time, uptake, fate, tumbles, _)) in enumerate(each)
    )
    write_csv(folder / "cells.csv", COLUMNS, rows)
