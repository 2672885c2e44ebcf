"""report.html and jobs.csv, from the folders of finished jobs."""

from chemoexp.model import PARAMETERS
from chemoexp.storage.files import write_csv
from chemoexp.storage.folders import FINISHED, SweepFolder


def write_report(sweep: SweepFolder, plots: bool) -> None:
    rows = []
    for job in sweep.jobs():
        record = job.record()
        result = job.result() if record["status"] == FINISHED else {}
        fitness, params = result.get("fitness") or {}, result.get("params") or {}
        numbers = [fitness.get("relative"), fitness.get("se"), *map(params.get, PARAMETERS)]
        rows.append([job.path.name, record["name"], record["status"], *numbers])
    write_csv(sweep.path / "jobs.csv", ("job", "name", "status", "fitness", "se", *PARAMETERS), rows)
